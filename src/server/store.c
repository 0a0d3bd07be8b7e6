#include "server/store.h"

/* To the cache, version 0 means any. This one means none. */
#define NO_ITEMS_VERSION UINT64_MAX

static mlc_cache *cache_of(const srv_thread *thread) {
    return thread->server->cache;
}

static srv_result peek(srv_thread *thread, mlc_bytes key) {
    mlc_status status = mlc_cache_peek(cache_of(thread), key, &thread->item, NULL);
    return status == MLC_OK ? SRV_DONE : status == MLC_NO_MEMORY ? SRV_NO_MEMORY : SRV_NOT_FOUND;
}

static bool is_barred(const srv_thread *thread, srv_guard guard) {
    return guard.is_set && guard.version != thread->item.version;
}

bool srv_swap(srv_thread *thread, mlc_bytes key, bool was_found, mlc_bytes value, uint64_t flags,
              srv_ttl ttl) {
    thread->item.version = was_found ? thread->item.version : NO_ITEMS_VERSION;
    if (ttl == SRV_EXPIRED)
        return !was_found ||
               mlc_cache_delete(cache_of(thread), key, thread->item.version, NULL) == MLC_OK;
    mlc_cas condition = {was_found ? MLC_EXPECT_VERSION : MLC_EXPECT_ABSENT, thread->item.version,
                         flags, (uint32_t)MLC_MAX(ttl, 0), ttl == SRV_SAME_TTL};
    mlc_status status = mlc_cache_cas(cache_of(thread), key, value, &condition, NULL);
    thread->item.version = condition.version;
    return status != MLC_CONFLICT && status != MLC_NOT_FOUND;
}

bool srv_store_fits(srv_thread *thread, const srv_write *write, size_t value_bytes) {
    if (value_bytes <= thread->server->settings.cache.max_value_bytes)
        return true;
    if (write->mode == SRV_SET && !write->guard.is_set)
        mlc_cache_delete(cache_of(thread), write->key, 0, NULL);
    srv_count(thread, SRV_store_too_large, 1);
    return false;
}

static srv_result check_write(const srv_thread *thread, const srv_write *write, bool was_found) {
    if (write->mode == SRV_ADD)
        return was_found ? SRV_NOT_STORED : SRV_DONE;
    bool joins = write->mode >= SRV_APPEND;
    if (!was_found)
        return write->guard.is_set && !joins ? SRV_NOT_FOUND
               : write->mode == SRV_SET      ? SRV_DONE
                                             : SRV_NOT_STORED;
    if (is_barred(thread, write->guard) &&
        (joins || !write->takes_older || write->guard.version > thread->item.version))
        return SRV_EXISTS;
    bool fits = !joins || thread->item.length + write->value.length <=
                              thread->server->settings.cache.max_value_bytes;
    return fits ? SRV_DONE : SRV_NOT_STORED;
}

static bool join(srv_thread *thread, const srv_write *write, mlc_bytes *value) {
    mlc_bytes parts[] = {{thread->item.data, thread->item.length}, write->value};
    thread->joined.length = 0;
    if (!srv_buffer_reserve(&thread->joined, parts[0].length + parts[1].length))
        return false;
    for (int i = 0, first = write->mode == SRV_PREPEND; i < 2; i++)
        srv_add(&thread->joined, parts[i ^ first].data, parts[i ^ first].length);
    *value = (mlc_bytes){thread->joined.data, thread->joined.length};
    return true;
}

static srv_result read_and_store(srv_thread *thread, srv_write *write) {
    for (;;) {
        srv_result found = peek(thread, write->key);
        srv_result result =
            found == SRV_NO_MEMORY ? found : check_write(thread, write, found == SRV_DONE);
        if (result != SRV_DONE)
            return result;
        mlc_bytes value = write->value;
        bool joins = write->mode >= SRV_APPEND;
        bool is_late = found == SRV_DONE && is_barred(thread, write->guard);
        if (joins && !join(thread, write, &value))
            return SRV_NO_MEMORY;
        uint64_t flags =
            joins ? (uint32_t)thread->item.flags
                  : write->flags | (is_late ? SRV_STALE | (thread->item.flags & SRV_WON) : 0);
        if (srv_swap(thread, write->key, found == SRV_DONE, value, flags,
                     joins || is_late ? SRV_SAME_TTL : write->ttl)) {
            write->version = thread->item.version;
            return SRV_DONE;
        }
    }
}

static srv_result store_at_once(srv_thread *thread, srv_write *write) {
    bool is_guarded = write->guard.is_set && write->mode != SRV_ADD;
    static const mlc_expectation by_mode[] = {MLC_EXPECT_ANYTHING, MLC_EXPECT_ABSENT,
                                              MLC_EXPECT_PRESENT};
    mlc_cas condition = {is_guarded ? MLC_EXPECT_VERSION : by_mode[write->mode],
                         write->guard.version, write->flags, (uint32_t)write->ttl};
    mlc_status status = mlc_cache_cas(cache_of(thread), write->key, write->value, &condition, NULL);
    write->version = status == MLC_OK ? condition.version : 0;
    if (status == MLC_OK || !is_guarded)
        return status == MLC_OK ? SRV_DONE : SRV_NOT_STORED;
    return status == MLC_CONFLICT ? SRV_EXISTS : SRV_NOT_FOUND;
}

srv_result srv_store(srv_thread *thread, srv_write *write) {
    bool is_plain = write->mode < SRV_APPEND && write->ttl != SRV_EXPIRED && !write->takes_older;
    srv_result result = is_plain ? store_at_once(thread, write) : read_and_store(thread, write);
    srv_count(thread, SRV_cmd_set, 1);
    srv_count(thread, SRV_store_no_memory, result == SRV_NO_MEMORY);
    if (write->guard.is_set && (write->mode == SRV_SET || write->mode == SRV_REPLACE))
        srv_count(thread,
                  result == SRV_DONE     ? SRV_cas_hits
                  : result == SRV_EXISTS ? SRV_cas_badval
                                         : SRV_cas_misses,
                  1);
    return result;
}

/* A number that gets shorter is padded with blanks, as memcached pads it. */
static bool store_sum(srv_thread *thread, srv_arithmetic *sum, bool was_found) {
    char text[32];
    memset(text, ' ', sizeof text);
    size_t length = (size_t)(mlc_spell_count(text, sum->value) - text);
    if (was_found && thread->item.length <= sizeof text)
        length = MLC_MAX(length, thread->item.length);
    sum->was_created = !was_found;
    sum->ttl_before = was_found ? thread->item.ttl_seconds : 0;
    bool is_done =
        srv_swap(thread, sum->key, was_found, (mlc_bytes){text, length},
                 was_found ? thread->item.flags : 0, was_found ? sum->ttl : sum->created_ttl);
    sum->version = thread->item.version;
    return is_done;
}

srv_result srv_incr_decr(srv_thread *thread, srv_arithmetic *sum) {
    srv_result found;
    do {
        uint64_t old = 0;
        found = peek(thread, sum->key);
        if (found == SRV_NO_MEMORY)
            return found;
        if (found == SRV_NOT_FOUND && !sum->creates)
            break;
        if (found == SRV_DONE && thread->item.length && sum->guard.version &&
            is_barred(thread, sum->guard))
            return SRV_EXISTS;
        if (found == SRV_DONE &&
            !srv_parse_unsigned((mlc_text){thread->item.data, thread->item.length}, &old))
            return SRV_NOT_A_NUMBER;
        sum->value = found != SRV_DONE   ? sum->initial
                     : sum->is_decrement ? old - MLC_MIN(old, sum->delta)
                                         : old + sum->delta;
    } while (!store_sum(thread, sum, found == SRV_DONE));
    if (!sum->was_created)
        srv_count(thread,
                  found == SRV_DONE ? (sum->is_decrement ? SRV_decr_hits : SRV_incr_hits)
                                    : (sum->is_decrement ? SRV_decr_misses : SRV_incr_misses),
                  1);
    return sum->was_created ? SRV_DONE : found;
}

srv_result srv_delete(srv_thread *thread, mlc_bytes key, srv_guard guard) {
    uint64_t version = !guard.is_set ? 0 : guard.version ? guard.version : NO_ITEMS_VERSION;
    mlc_status status = mlc_cache_delete(cache_of(thread), key, version, NULL);
    srv_count(thread, status == MLC_OK ? SRV_delete_hits : SRV_delete_misses, 1);
    return status == MLC_OK ? SRV_DONE : status == MLC_CONFLICT ? SRV_EXISTS : SRV_NOT_FOUND;
}

srv_result srv_invalidate(srv_thread *thread, mlc_bytes key, srv_guard guard, srv_ttl ttl) {
    const mlc_item *item = &thread->item;
    for (;;) {
        srv_result found = peek(thread, key);
        if (found != SRV_DONE || is_barred(thread, guard))
            return found != SRV_DONE ? found : SRV_EXISTS;
        if (srv_swap(thread, key, true, (mlc_bytes){item->data, item->length},
                     (item->flags & ~SRV_WON) | SRV_STALE, ttl))
            return SRV_DONE;
    }
}

/* Unless `version` is 0, a newer value keeps its own TTL. */
static bool set_ttl(srv_thread *thread, mlc_bytes key, uint64_t version, srv_ttl ttl) {
    return MLC_OK == (ttl == SRV_EXPIRED
                          ? mlc_cache_delete(cache_of(thread), key, version, NULL)
                          : mlc_cache_touch(cache_of(thread), key, version, (uint32_t)ttl, NULL));
}

srv_result srv_touch(srv_thread *thread, mlc_bytes key, srv_ttl ttl) {
    bool is_hit = set_ttl(thread, key, 0, ttl);
    srv_count(thread, SRV_cmd_touch, 1);
    srv_count(thread, is_hit ? SRV_touch_hits : SRV_touch_misses, 1);
    return is_hit ? SRV_DONE : SRV_NOT_FOUND;
}

void srv_finish_get(srv_thread *thread, mlc_bytes key, bool is_hit, srv_ttl ttl) {
    bool touches = ttl != SRV_SAME_TTL;
    if (touches && is_hit)
        set_ttl(thread, key, thread->item.version, ttl);
    srv_count(thread, touches ? SRV_cmd_touch : SRV_cmd_get, 1);
    srv_count(thread,
              is_hit ? (touches ? SRV_touch_hits : SRV_get_hits)
                     : (touches ? SRV_touch_misses : SRV_get_misses),
              1);
}

void srv_flush(srv_thread *thread, srv_ttl delay) {
    srv_server *server = thread->server;
    srv_count(thread, SRV_cmd_flush, 1);
    pthread_mutex_lock(&server->lock);
    server->flush_at = delay > 0 ? time(NULL) + delay : 0;
    if (delay <= 0)
        mlc_cache_clear(server->cache);
    pthread_mutex_unlock(&server->lock);
}

/* Every thread waits here until it is done, so none serves a flushed item or loses a newer one. */
void srv_flush_if_due(srv_server *server) {
    time_t due = server->flush_at;
    if (!due || time(NULL) < due)
        return;
    pthread_mutex_lock(&server->lock);
    if (server->flush_at == due) {
        mlc_cache_clear(server->cache);
        server->flush_at = 0;
    }
    pthread_mutex_unlock(&server->lock);
}
