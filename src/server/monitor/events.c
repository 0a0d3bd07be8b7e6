#include "server/monitor/events.h"

#include "server/monitor/escape.h"

_Static_assert((int)SRV_OP_GET == MLC_KV_GET && (int)SRV_OP_TOUCH == MLC_KV_TOUCH &&
                   (int)SRV_OP_INCR == MLC_KV_INCR,
               "the requests have the same numbers");

static srv_traffic traffic_of(mlc_kv_op op, size_t value_bytes, srv_ttl ttl) {
    if (ttl == SRV_EXPIRED)
        return (srv_traffic){MLC_KV_DELETE};
    return (srv_traffic){op, .has_ttl = ttl != SRV_SAME_TTL, .value_bytes = (uint32_t)value_bytes,
                         .ttl_seconds = (uint32_t)MLC_MAX(ttl, 0)};
}

static void explain_miss(srv_thread *thread, mlc_bytes key, srv_op op) {
    mlc_cache *cache = thread->server->cache;
    mlc_absence absence = MLC_NEVER_STORED;
    uint32_t weight = mlc_cache_why_absent(cache, key, &absence);
    srv_namespaces_count_miss(&thread->namespaces, cache, key, op, absence, weight);
    if (absence == MLC_HAS_EXPIRED)
        srv_count(thread, SRV_get_expired, weight);
    else if (absence == MLC_WAS_CLEARED)
        srv_count(thread, SRV_get_flushed, weight);
}

void srv_log_fetch(srv_thread *thread, mlc_bytes key, bool is_hit) {
    srv_escaped_key escaped;
    srv_log_write(&thread->server->log, SRV_FETCHERS,
                  "type=item_get key=%s status=%s clsid=%d cfd=%d size=%zu",
                  srv_escape_key(key, &escaped), is_hit ? "found" : "not_found", is_hit,
                  thread->client_fd, is_hit ? thread->item.length : 0);
}

void srv_note_request(srv_thread *thread, mlc_bytes key, srv_op op, bool is_hit, srv_ttl ttl) {
    srv_server *server = thread->server;
    size_t value_bytes = is_hit ? thread->item.length : 0;
    if (is_hit)
        srv_namespaces_count(&thread->namespaces, server->cache, key, op);
    else
        explain_miss(thread, key, op);
    if (op != SRV_OP_INCR)
        srv_prefixes_count(&server->prefixes, key, is_hit ? SRV_PREFIX_HITS : SRV_PREFIX_MISSES);
    if (MLC_UNLIKELY(srv_log_wants(&server->log, SRV_FETCHERS)))
        srv_log_fetch(thread, key, is_hit);
    srv_traffic traffic = traffic_of((mlc_kv_op)op, value_bytes, ttl);
    traffic.has_missed = !is_hit;
    if (is_hit && !traffic.has_ttl)
        traffic.ttl_seconds = thread->item.copy.ttl_seconds;
    srv_sizing_see(&server->sizing, key, traffic);
}

static void log_store(srv_thread *thread, const srv_write *write, srv_result result) {
    static const char *const commands[] = {"set", "add", "replace", "append", "prepend"};
    static const char *const statuses[] = {
        [SRV_DONE] = "stored",         [SRV_NOT_STORED] = "not_stored",
        [SRV_EXISTS] = "exists",       [SRV_NOT_FOUND] = "not_found",
        [SRV_NO_MEMORY] = "no_memory", [SRV_TOO_LARGE] = "too_large"};
    srv_escaped_key escaped;
    srv_log_write(&thread->server->log, SRV_MUTATIONS,
                  "type=item_store key=%s status=%s cmd=%s ttl=%lld clsid=1 cfd=%d size=%zu",
                  srv_escape_key(write->key, &escaped), statuses[result],
                  srv_is_compare_and_swap(write) ? "cas" : commands[write->mode],
                  (long long)MLC_MAX(write->ttl, 0), thread->client_fd, write->stored_bytes);
}

void srv_note_store(srv_thread *thread, const srv_write *write, srv_result result) {
    srv_server *server = thread->server;
    srv_namespaces_count(&thread->namespaces, server->cache, write->key, SRV_OP_SET);
    srv_prefixes_count(&server->prefixes, write->key, SRV_PREFIX_SETS);
    if (MLC_UNLIKELY(srv_log_wants(&server->log, SRV_MUTATIONS)))
        log_store(thread, write, result);
    srv_ttl ttl = srv_mode_joins(write->mode) ? SRV_SAME_TTL : write->ttl;
    if (result == SRV_DONE)
        srv_sizing_see(&server->sizing, write->key,
                       traffic_of(MLC_KV_SET, write->stored_bytes, ttl));
}

void srv_note_delete(srv_thread *thread, mlc_bytes key, const char *command, srv_result result) {
    srv_server *server = thread->server;
    srv_escaped_key escaped;
    srv_namespaces_count(&thread->namespaces, server->cache, key, SRV_OP_DELETE);
    srv_prefixes_count(&server->prefixes, key, SRV_PREFIX_DELETES);
    if (result == SRV_DONE && srv_log_wants(&server->log, SRV_DELETIONS))
        srv_log_write(&server->log, SRV_DELETIONS, "type=deleted key=%s cmd=%s clsid=1 size=%zu",
                      srv_escape_key(key, &escaped), command, thread->item.length);
    if (result != SRV_EXISTS)
        srv_sizing_see(&server->sizing, key, (srv_traffic){MLC_KV_DELETE});
}

void srv_note_loss(void *context, mlc_absence cause, const mlc_key_info *info) {
    srv_server *server = context;
    bool is_evicted = cause == MLC_WAS_EVICTED;
    bool was_read = info->was_read || info->flags & SRV_WAS_READ;
    if (!was_read)
        srv_count_shared(server, is_evicted ? SRV_evicted_unfetched : SRV_expired_unfetched);
    if (!is_evicted || info->key.length == 0)
        return;
    uint32_t idle_seconds = mlc_idle_seconds(info->flags);
    if (atomic_load_explicit(&server->evicted_idle_seconds, memory_order_relaxed) != idle_seconds)
        server->evicted_idle_seconds = idle_seconds;
    srv_escaped_key escaped;
    if (srv_log_wants(&server->log, SRV_EVICTIONS))
        srv_log_write(&server->log, SRV_EVICTIONS,
                      "type=eviction key=%s fetch=%s ttl=%lld la=%u clsid=1 size=%zu",
                      srv_escape_key(info->key, &escaped), was_read ? "yes" : "no",
                      info->ttl_seconds ? (long long)info->ttl_seconds : -1, idle_seconds,
                      srv_value_bytes(info->length, info->flags));
}
