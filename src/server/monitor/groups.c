/* The groups of `stats`, apart from the general one. */
#include "server/monitor/sink.h"

#include <stdio.h>
#include <sys/un.h>

static void put_switch(srv_sink to, const char *name, bool is_on) {
    srv_put(to, name, is_on ? "yes" : "no");
}

static void put_string(srv_sink to, const char *name, const char *text) {
    srv_put(to, name, text ? text : "NULL");
}

static void put_access_settings(const srv_settings *settings, srv_sink to) {
    const srv_tls_settings *tls = &settings->tls;
    char version[16];
    snprintf(version, sizeof version, "tlsv1.%u", tls->min_version);
    put_switch(to, "auth_enabled_sasl", settings->passwords_path);
    put_switch(to, "auth_enabled_ascii", settings->passwords_path);
    put_switch(to, "ssl_enabled", tls->is_on);
    put_string(to, "ssl_chain_cert", tls->chain_path);
    put_string(to, "ssl_key", tls->key_path);
    srv_put_count(to, "ssl_keyformat", tls->key_is_der ? 2 : 1);
    srv_put_count(to, "ssl_verify_mode", tls->verification);
    put_string(to, "ssl_ca_cert", tls->authority_path);
    put_string(to, "ssl_ciphers", tls->ciphers);
    put_switch(to, "ssl_session_cache", tls->resumes_sessions);
    srv_put(to, "ssl_min_version", version);
}

void srv_put_settings(srv_server *server, const srv_totals *totals, srv_sink to) {
    static const char *const protocols[] = {"auto-negotiate", "ascii", "binary"};
    const srv_settings *settings = &server->settings;
    srv_put_count(to, "maxbytes", totals->cache.memory_limit_bytes);
    srv_put_count(to, "maxconns", settings->max_connections);
    srv_put_count(to, "tcpport", settings->tcp_port);
    srv_put_count(to, "udpport", settings->udp_port);
    put_string(to, "domain_socket", settings->socket_path);
    srv_put_count(to, "verbosity", server->verbosity);
    srv_put(to, "evictions", settings->cache.never_evicts ? "off" : "on");
    srv_put_count(to, "num_threads", settings->threads);
    put_switch(to, "cas_enabled", !settings->hides_cas);
    srv_put_count(to, "tcp_backlog", settings->backlog);
    srv_put(to, "binding_protocol", protocols[settings->protocol]);
    srv_put_count(to, "item_size_max", settings->cache.max_value_bytes);
    put_switch(to, "flush_enabled", !settings->refuses_flush);
    put_switch(to, "dump_enabled", !settings->refuses_dumps);
    put_switch(to, "shutdown_command", settings->allows_shutdown);
    put_switch(to, "detail_enabled", server->prefixes.is_on);
    srv_put(to, "stat_key_prefix", (char[]){settings->prefix_delimiter, 0});
    srv_put_count(to, "idle_timeout", settings->idle_seconds);
    srv_put_count(to, "read_buf_mem_limit", server->budget.limit_bytes);
    srv_put_count(to, "watcher_logbuf_size", settings->watcher_buffer_bytes);
    put_access_settings(settings, to);
    srv_put(to, "policy", settings->cache.policy);
    srv_put_count(to, "flash_maxbytes", settings->cache.flash_bytes);
    put_switch(to, "warm_restart", settings->cache.state_path);
    srv_put_count(to, "flash_writes", settings->cache.flash_write_bytes_per_second);
    srv_put(to, "flash_reads", server->flash_reader_name ? server->flash_reader_name : "none");
}

/* A row that has counted nothing is left out, and takes no number. */
static void put_namespace(srv_sink to, size_t *row, const char *name,
                          const srv_namespace_total *total, bool shows_id) {
    static const char *const count_names[SRV_NAMESPACE_COUNTS] = {
        "gets",           "touches",        "incrs",
        "sets",           "deletes",        "get_misses",
        "touch_misses",   "incr_misses",    "misses_never_stored",
        "misses_evicted", "misses_expired", "misses_deleted"};
    if (srv_namespace_sum(total, 0, SRV_OPS) == 0)
        return;
    to = srv_sink_for_row(to, ++*row);
    srv_put(to, "namespace", name);
    if (shows_id)
        srv_put_count(to, "recorded_id", total->name.recorded_id);
    srv_put_count(to, "requests", srv_namespace_sum(total, 0, SRV_REQUEST_OPS));
    srv_put_count(to, "misses", srv_namespace_sum(total, SRV_FIRST_MISS_COUNT, SRV_REQUEST_OPS));
    for (size_t i = 0; i < SRV_NAMESPACE_COUNTS; i++)
        srv_put_count(to, count_names[i], total->counts[i]);
}

void srv_put_namespaces(srv_server *server, const srv_totals *totals, srv_sink to) {
    (void)totals;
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

static void put_size(srv_sink to, double factor, const srv_totals *totals, double miss_ratio) {
    snprintf(to.prefix, sizeof to.prefix, "%gx:", factor);
    srv_put_count(to, "maxbytes", (uint64_t)((double)totals->cache.memory_limit_bytes * factor));
    srv_put_real(to, "miss_ratio", MLC_CLAMP(miss_ratio, 0, 1));
}

void srv_put_sizing(srv_server *server, const srv_totals *totals, srv_sink to) {
    const uint64_t *n = totals->counts;
    uint64_t misses =
        n[SRV_get_misses] + n[SRV_touch_misses] + n[SRV_incr_misses] + n[SRV_decr_misses];
    uint64_t requests =
        misses + n[SRV_get_hits] + n[SRV_touch_hits] + n[SRV_incr_hits] + n[SRV_decr_hits];
    srv_forecast forecast = srv_sizing_report(&server->sizing, false);
    srv_put(to, "sizing_status", server->settings.predicts_sizes ? "enabled" : "disabled");
    if (!server->settings.predicts_sizes)
        return;
    srv_put_count(to, "requests", requests);
    srv_put_count(to, "sampled_requests", forecast.sampled_requests);
    srv_put_real(to, "sample_rate", forecast.share);
    for (size_t size = 0; size < SRV_SIZES; size++) {
        double added = requests ? forecast.added_misses[size] / (double)requests : 0;
        if (size == SRV_SIZES / 2)
            put_size(to, 1, totals, mlc_ratio(misses, requests));
        put_size(to, srv_size_factors[size], totals, mlc_ratio(misses, requests) + added);
    }
}

static void put_client(const srv_client *client, srv_sink to) {
    char address[sizeof(struct sockaddr_un) + 8];
    time_t idle_seconds = time(NULL) - client->active_at;
    to = srv_sink_for_row(to, (size_t)client->fd);
    srv_spell_address(client, address, sizeof address);
    srv_put(to, "addr", address);
    if (client->listener) {
        srv_spell_address(client->listener, address, sizeof address);
        srv_put(to, "listen_addr", address);
    }
    srv_put(to, "state", client->state);
    srv_put_count(to, "secs_since_last_cmd", (uint64_t)MLC_MAX(idle_seconds, 0));
}

/* The listeners are the acceptor's, and come first. */
void srv_put_connections(srv_server *server, const srv_totals *totals, srv_sink to) {
    (void)totals;
    for (size_t i = server->settings.threads + 1; i-- > 0;) {
        srv_clients *clients = &server->threads[i].clients;
        pthread_mutex_lock(&clients->lock);
        for (const srv_client *client = clients->first; client; client = client->next)
            put_client(client, to);
        pthread_mutex_unlock(&clients->lock);
    }
}

/* There are no slab classes. Tools find the keys and the evictions by class, so the next two show
 * the whole cache as class 1. */

void srv_put_items(srv_server *server, const srv_totals *totals, srv_sink to) {
    if (totals->cache.items == 0 && totals->cache.stored == 0)
        return;
    strcpy(to.prefix, "items:1:");
    srv_put_count(to, "number", totals->cache.items);
    srv_put_count(to, "age", server->evicted_idle_seconds);
    srv_put_count(to, "mem_requested", totals->cache.item_bytes);
    srv_put_count(to, "evicted", totals->cache.evicted);
    srv_put_count(to, "evicted_time", server->evicted_idle_seconds);
    srv_put_count(to, "outofmemory", totals->counts[SRV_store_no_memory]);
    srv_put_count(to, "reclaimed", totals->cache.expired);
    srv_put_count(to, "expired_unfetched", totals->counts[SRV_expired_unfetched]);
    srv_put_count(to, "evicted_unfetched", totals->counts[SRV_evicted_unfetched]);
}

/* A chunk is an item of the mean size, and a page is a MiB. */
static void put_slab_class(const mlc_cache_stats *cache, srv_sink to) {
    uint64_t chunk_bytes = cache->item_bytes / cache->memory_items;
    uint64_t free_bytes =
        cache->memory_limit_bytes - MLC_MIN(cache->memory_bytes, cache->memory_limit_bytes);
    uint64_t free_chunks = cache->evicted ? 0 : free_bytes / chunk_bytes;
    srv_put_count(to, "chunk_size", chunk_bytes);
    srv_put_count(to, "chunks_per_page", MLC_MAX(MLC_MIB / chunk_bytes, 1u));
    srv_put_count(to, "total_pages", (cache->memory_bytes + MLC_MIB - 1) / MLC_MIB);
    srv_put_count(to, "total_chunks", cache->memory_items + free_chunks);
    srv_put_count(to, "used_chunks", cache->memory_items);
    srv_put_count(to, "free_chunks", free_chunks);
}

void srv_put_slabs(srv_server *server, const srv_totals *totals, srv_sink to) {
    (void)server;
    if (totals->cache.memory_items)
        put_slab_class(&totals->cache, srv_sink_for_row(to, 1));
    srv_put_count(to, "active_slabs", totals->cache.memory_items > 0);
    srv_put_count(to, "total_malloced", totals->cache.memory_bytes);
}

void srv_put_sizes(srv_server *server, const srv_totals *totals, srv_sink to) {
    (void)server, (void)totals;
    srv_put(to, "sizes_status", "disabled");
}
