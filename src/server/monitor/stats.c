/* The figures of the `stats` command. `stats reset` clears nothing, since only a thread itself
 * may write its counts. It notes the totals, and later reports subtract them. */
#include "server/monitor/sink.h"
#include "server/words.h"

#include <event2/event.h>
#include <sys/resource.h>
#include <unistd.h>

typedef struct cache_stat {
    const char *name;
    size_t offset;
    bool is_total; /* which `stats reset` starts again */
} cache_stat;

#define AT(field) offsetof(mlc_cache_stats, field)
static const cache_stat cache_stats[] = {
    {"bytes", AT(memory_bytes)},
    {"curr_items", AT(items)},
    {"total_items", AT(stored), true},
    {"evictions", AT(evicted), true},
    {"reclaimed", AT(expired), true},
    {"item_bytes", AT(item_bytes)},
    {"promotions", AT(promotions), true},
    {"promotions_skipped", AT(skipped_promotions), true},
    {"bytes_copied", AT(copied_bytes), true},
    {"bytes_compacted", AT(compacted_bytes), true},
    {"flash_items", AT(flash_items)},
    {"flash_memory_bytes", AT(flash_memory_bytes)},
    {"flash_busy", AT(flash_busy_shards)},
    {"flash_hits", AT(flash_hits), true},
    {"flash_bytes_written", AT(flash_written_bytes), true},
    {"flash_bytes_rewritten", AT(flash_rewritten_bytes), true},
    {"flash_declined", AT(flash_declined), true},
    {"flash_read_errors", AT(flash_read_errors), true},
    {"flash_write_errors", AT(flash_write_errors), true},
    {"trace_records", AT(trace_records), true},
    {"trace_drops", AT(trace_drops), true},
};

#define NAME(name) #name,
static const char *const counter_names[] = {SRV_COUNTERS(NAME)};

static uint64_t *field_of(mlc_cache_stats *stats, const cache_stat *stat) {
    return (uint64_t *)((char *)stats + stat->offset);
}

static srv_totals totals_of(srv_server *server) {
    srv_totals totals;
    pthread_mutex_lock(&server->lock);
    mlc_cache_get_stats(server->cache, &totals.cache);
    for (size_t i = 0; i < SRV_COUNTER_COUNT; i++)
        totals.counts[i] = srv_total(server, i) - server->counts_at_reset[i];
    for (const cache_stat *stat = cache_stats; stat < cache_stats + MLC_COUNT(cache_stats); stat++)
        if (stat->is_total)
            *field_of(&totals.cache, stat) -= *field_of(&server->cache_at_reset, stat);
    pthread_mutex_unlock(&server->lock);
    return totals;
}

static void put_process(const srv_server *server, uint64_t memory_limit_bytes, srv_sink to) {
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    srv_put_count(to, "pid", (uint64_t)getpid());
    srv_put_count(to, "uptime", (uint64_t)MLC_MAX(time(NULL) - server->started_at, 0));
    srv_put_count(to, "time", (uint64_t)time(NULL));
    srv_put(to, "version", SRV_VERSION);
    srv_put(to, "mlclock_version", MLC_VERSION);
    srv_put(to, "libevent", event_get_version());
    srv_put_count(to, "pointer_size", 8 * sizeof(void *));
    srv_put_real(to, "rusage_user",
                 (double)usage.ru_utime.tv_sec + (double)usage.ru_utime.tv_usec / 1e6);
    srv_put_real(to, "rusage_system",
                 (double)usage.ru_stime.tv_sec + (double)usage.ru_stime.tv_usec / 1e6);
    srv_put_count(to, "max_connections", server->settings.max_connections);
    srv_put_count(to, "curr_connections", server->connections);
    srv_put_count(to, "connection_structures", server->connections);
    srv_put_count(to, "limit_maxbytes", memory_limit_bytes);
    srv_put_count(to, "threads", server->settings.threads);
    /* Monitoring asks for these. Listening never stops. */
    srv_put_count(to, "accepting_conns", 1);
    srv_put_count(to, "listen_disabled_num", 0);
}

static void put_connection_state(const srv_server *server, srv_sink to) {
    srv_put_count(to, "read_buf_bytes", server->budget.used_bytes);
    srv_put_count(to, "read_buf_mem_limit", server->budget.limit_bytes);
    srv_put_count(to, "read_buf_waiting", server->budget.waiting_count);
    srv_put_count(to, "pinned_bytes", server->budget.lent_bytes);
    srv_put_count(to, "log_watchers", server->log.watcher_count);
    srv_put_count(to, "log_watcher_sent", server->log.sent_count);
    srv_put_count(to, "log_watcher_skipped", server->log.skipped_count);
    if (server->tls) {
        time_t age_seconds = time(NULL) - srv_tls_loaded_at(server->tls);
        srv_put_count(to, "time_since_server_cert_refresh", (uint64_t)MLC_MAX(age_seconds, 0));
    }
}

static void put_general(srv_server *server, const srv_totals *totals, srv_sink to) {
    mlc_cache_stats cache = totals->cache;
    put_process(server, cache.memory_limit_bytes, to);
    put_connection_state(server, to);
    for (size_t i = 0; i < SRV_COUNTER_COUNT; i++)
        srv_put_count(to, counter_names[i], totals->counts[i]);
    for (const cache_stat *stat = cache_stats; stat < cache_stats + MLC_COUNT(cache_stats); stat++)
        srv_put_count(to, stat->name, *field_of(&cache, stat));
    srv_put_count(to, "evicted_time", server->evicted_idle_seconds);
    srv_put_real(to, "gate_rent", cache.gate_rent);
    srv_put_real(to, "gate_toll", cache.gate_toll);
    srv_put_real(to, "gate_caution", cache.gate_caution);
}

bool srv_stats_write(srv_server *server, mlc_text group, srv_stat_writer *write, void *context) {
    static const struct {
        const char *name;
        srv_stats_group *put;
    } groups[] = {{"", put_general},          {"settings", srv_put_settings},
                  {"sizing", srv_put_sizing}, {"namespaces", srv_put_namespaces},
                  {"items", srv_put_items},   {"conns", srv_put_connections},
                  {"slabs", srv_put_slabs},   {"sizes", srv_put_sizes}};
    for (size_t i = 0; i < MLC_COUNT(groups); i++) {
        if (srv_word_is(group, groups[i].name)) {
            srv_totals totals = totals_of(server);
            groups[i].put(server, &totals, (srv_sink){write, context});
            return true;
        }
    }
    return false;
}

void srv_stats_reset(srv_server *server) {
    pthread_mutex_lock(&server->lock);
    for (size_t i = 0; i < SRV_COUNTER_COUNT; i++)
        server->counts_at_reset[i] = srv_total(server, i);
    mlc_cache_get_stats(server->cache, &server->cache_at_reset);
    for (size_t i = 0; i < server->settings.threads; i++)
        server->threads[i].namespaces.must_clear = true;
    srv_prefixes_clear(&server->prefixes);
    srv_sizing_report(&server->sizing, true);
    pthread_mutex_unlock(&server->lock);
}
