/* The figures of the `stats` command. `stats reset` clears nothing, since only a thread itself
 * may write its counts. It notes the totals, and later reports subtract them. */
#include "server/stats.h"

#include "server/words.h"

#include <event2/event.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/resource.h>
#include <unistd.h>

typedef struct sink {
    srv_stat_writer *write;
    void *context;
} sink;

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

static void put(sink to, const char *name, const char *value) {
    to.write(to.context, name, value);
}

static void put_count(sink to, const char *name, uint64_t count) {
    char text[24];
    snprintf(text, sizeof text, "%" PRIu64, count);
    put(to, name, text);
}

static void put_real(sink to, const char *name, double value) {
    char text[40];
    snprintf(text, sizeof text, "%.6f", value);
    put(to, name, text);
}

static uint64_t total(const srv_server *server, size_t counter) {
    uint64_t sum = 0;
    for (size_t i = 0; i <= server->settings.threads; i++)
        sum += atomic_load_explicit(&server->threads[i].counts[counter], memory_order_relaxed);
    return sum;
}

static uint64_t field_of(const mlc_cache_stats *stats, const cache_stat *stat) {
    return *(const uint64_t *)((const char *)stats + stat->offset);
}

static void put_process(const srv_server *server, sink to) {
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    put_count(to, "pid", (uint64_t)getpid());
    put_count(to, "uptime", (uint64_t)MLC_MAX(time(NULL) - server->started_at, 0));
    put_count(to, "time", (uint64_t)time(NULL));
    put(to, "version", SRV_VERSION);
    put(to, "mlclock_version", MLC_VERSION);
    put(to, "libevent", event_get_version());
    put_count(to, "pointer_size", 8 * sizeof(void *));
    put_real(to, "rusage_user",
             (double)usage.ru_utime.tv_sec + (double)usage.ru_utime.tv_usec / 1e6);
    put_real(to, "rusage_system",
             (double)usage.ru_stime.tv_sec + (double)usage.ru_stime.tv_usec / 1e6);
    put_count(to, "max_connections", server->settings.max_connections);
    put_count(to, "curr_connections", server->connections);
    put_count(to, "connection_structures", server->connections);
    put_count(to, "limit_maxbytes", server->settings.cache.memory_bytes);
    put_count(to, "threads", server->settings.threads);
    /* Monitoring asks for these. Listening never stops, and there is no authentication. */
    put_count(to, "accepting_conns", 1);
    put_count(to, "listen_disabled_num", 0);
    put_count(to, "auth_cmds", 0);
    put_count(to, "auth_errors", 0);
}

static void put_general(srv_server *server, sink to) {
    mlc_cache_stats stats;
    put_process(server, to);
    pthread_mutex_lock(&server->lock);
    mlc_cache_get_stats(server->cache, &stats);
    for (size_t i = 0; i < SRV_COUNTER_COUNT; i++)
        put_count(to, counter_names[i], total(server, i) - server->counts_at_reset[i]);
    for (const cache_stat *stat = cache_stats; stat < cache_stats + MLC_COUNT(cache_stats); stat++)
        put_count(to, stat->name,
                  field_of(&stats, stat) -
                      (stat->is_total ? field_of(&server->cache_at_reset, stat) : 0));
    pthread_mutex_unlock(&server->lock);
    put_real(to, "gate_rent", stats.gate_rent);
    put_real(to, "gate_toll", stats.gate_toll);
    put_real(to, "gate_caution", stats.gate_caution);
}

static void put_settings(const srv_server *server, sink to) {
    static const char *const protocols[] = {"auto-negotiate", "ascii", "binary"};
    const srv_settings *settings = &server->settings;
    put_count(to, "maxbytes", settings->cache.memory_bytes);
    put_count(to, "maxconns", settings->max_connections);
    put_count(to, "tcpport", settings->tcp_port);
    put_count(to, "udpport", settings->udp_port);
    put_count(to, "verbosity", server->verbosity);
    put(to, "evictions", "on");
    put_count(to, "num_threads", settings->threads);
    put(to, "cas_enabled", "yes");
    put_count(to, "tcp_backlog", settings->backlog);
    put(to, "binding_protocol", protocols[settings->protocol]);
    put_count(to, "item_size_max", settings->cache.max_value_bytes);
    put(to, "flush_enabled", settings->refuses_flush ? "no" : "yes");
    put_count(to, "idle_timeout", settings->idle_seconds);
    put(to, "policy", settings->cache.policy);
    put_count(to, "flash_maxbytes", settings->cache.flash_bytes);
    put(to, "warm_restart", settings->cache.state_path ? "yes" : "no");
    put_count(to, "flash_writes", settings->cache.flash_write_bytes_per_second);
    put(to, "flash_reads", server->flash_reader_name ? server->flash_reader_name : "none");
}

/* As in `stats items`, each name starts with the number of its row. */
static void put_row_count(sink to, size_t row, const char *name, uint64_t count) {
    char full_name[48];
    snprintf(full_name, sizeof full_name, "%zu:%s", row, name);
    put_count(to, full_name, count);
}

/* A row that has counted nothing is left out, and takes no number. */
static void put_namespace(sink to, size_t *row, const char *name, const srv_namespace_total *total,
                          bool shows_id) {
    static const char *const count_names[SRV_NAMESPACE_COUNTS] = {
        "gets",           "touches",        "incrs",
        "sets",           "deletes",        "get_misses",
        "touch_misses",   "incr_misses",    "misses_never_stored",
        "misses_evicted", "misses_expired", "misses_deleted"};
    if (srv_namespace_sum(total, 0, SRV_OPS) == 0)
        return;
    char label[48];
    snprintf(label, sizeof label, "%zu:namespace", ++*row);
    put(to, label, name);
    if (shows_id)
        put_row_count(to, *row, "recorded_id", total->name.recorded_id);
    put_row_count(to, *row, "requests", srv_namespace_sum(total, 0, SRV_REQUEST_OPS));
    put_row_count(to, *row, "misses",
                  srv_namespace_sum(total, SRV_FIRST_MISS_COUNT, SRV_REQUEST_OPS));
    for (size_t i = 0; i < SRV_NAMESPACE_COUNTS; i++)
        put_row_count(to, *row, count_names[i], total->counts[i]);
}

static void put_namespaces(srv_server *server, sink to) {
    srv_namespace_report report = {0};
    for (size_t i = 0; i < server->settings.threads; i++)
        srv_namespace_report_add(&report, &server->threads[i].namespaces);
    srv_namespace_report_finish(&report);
    /* The ids come from the secret seed of the hash, so they are shown only where they help. */
    bool is_recording = server->settings.cache.trace_path != NULL;
    size_t row = 0;
    for (size_t i = 0; i < report.named_count; i++)
        put_namespace(to, &row, report.named[i].name.text, &report.named[i], is_recording);
    put_namespace(to, &row, "(none)", &report.unnamed, false);
    put_namespace(to, &row, "(others)", &report.others, false);
}

/* There are no slab classes, so their groups are as those of an empty memcached. */
bool srv_stats_write(srv_server *server, mlc_text group, srv_stat_writer *write, void *context) {
    sink to = {write, context};
    if (group.length == 0) {
        put_general(server, to);
    } else if (srv_word_is(group, "settings")) {
        put_settings(server, to);
    } else if (srv_word_is(group, "namespaces")) {
        put_namespaces(server, to);
    } else if (srv_word_is(group, "slabs")) {
        mlc_cache_stats stats;
        mlc_cache_get_stats(server->cache, &stats);
        put_count(to, "active_slabs", 0);
        put_count(to, "total_malloced", stats.memory_bytes);
    } else if (srv_word_is(group, "sizes")) {
        put(to, "sizes_status", "disabled");
    } else {
        return srv_word_is(group, "items") || srv_word_is(group, "conns");
    }
    return true;
}

void srv_stats_reset(srv_server *server) {
    pthread_mutex_lock(&server->lock);
    for (size_t i = 0; i < SRV_COUNTER_COUNT; i++)
        server->counts_at_reset[i] = total(server, i);
    mlc_cache_get_stats(server->cache, &server->cache_at_reset);
    for (size_t i = 0; i < server->settings.threads; i++)
        server->threads[i].namespaces.must_clear = true;
    pthread_mutex_unlock(&server->lock);
}
