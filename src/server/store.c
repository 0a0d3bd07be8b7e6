/* The server takes no lock on an item. An operation that depends on the old value is a loop:
 *
 * 1. Copy the item to `thread->item`. An incr or an append uses the item, but only at its first
 * try, and anything else just peeks.
 * 2. Decide from that copy what to store, or give up.
 * 3. Store it with srv_swap, which succeeds only if the item still has the version that was
 *    read.
 *
 * If step 3 fails, another client has written or the item has left, and the loop starts again.
 * So each operation takes effect at one moment, and a failed try means that something else went
 * ahead. */
#include "server/store.h"

/* To the cache, the first matches every item. No item ever has the second. */
#define ANY_VERSION 0
#define NO_ITEMS_VERSION UINT64_MAX

static mlc_cache *cache_of(const srv_thread *thread) {
    return thread->server->cache;
}

static void count_op(srv_thread *thread, mlc_bytes key, srv_op op, bool missed) {
    srv_namespaces_count(&thread->namespaces, cache_of(thread), key, op, missed);
}

static srv_result read_result(mlc_status status) {
    if (status == MLC_OK)
        return SRV_DONE;
    return status == MLC_NO_MEMORY ? SRV_NO_MEMORY : SRV_NOT_FOUND;
}

static srv_result peek(srv_thread *thread, mlc_bytes key) {
    return read_result(mlc_cache_peek(cache_of(thread), key, &thread->item, NULL));
}

static srv_result use(srv_thread *thread, mlc_bytes key, mlc_update update) {
    return read_result(mlc_cache_get_to_update(cache_of(thread), key, update, &thread->item, NULL));
}

/* The result of a write that named a version. */
static srv_result guarded_result(mlc_status status) {
    if (status == MLC_OK)
        return SRV_DONE;
    return status == MLC_CONFLICT ? SRV_EXISTS : SRV_NOT_FOUND;
}

/* Whether the guard names another version than that of the item just read. */
static bool is_barred(const srv_thread *thread, srv_guard guard) {
    return guard.is_set && guard.version != thread->item.version;
}

bool srv_swap(srv_thread *thread, mlc_bytes key, bool was_found, mlc_bytes value, uint64_t flags,
              srv_ttl ttl) {
    if (!was_found)
        thread->item.version = NO_ITEMS_VERSION;
    /* Storing a value that has already expired comes to the same as deleting the old one. */
    if (ttl == SRV_EXPIRED)
        return !was_found ||
               mlc_cache_delete(cache_of(thread), key, thread->item.version, NULL) == MLC_OK;
    mlc_cas condition = {was_found ? MLC_EXPECT_VERSION : MLC_EXPECT_ABSENT, thread->item.version,
                         flags, (uint32_t)MLC_MAX(ttl, 0), ttl == SRV_SAME_TTL};
    mlc_status status = mlc_cache_cas(cache_of(thread), key, value, &condition, NULL);
    thread->item.version = condition.version;
    /* Only a lost race is worth another try. */
    return status != MLC_CONFLICT && status != MLC_NOT_FOUND;
}

bool srv_store_fits(srv_thread *thread, const srv_write *write, size_t value_bytes) {
    if (value_bytes <= thread->server->settings.cache.max_value_bytes)
        return true;
    /* The cache refuses it by its length alone. Unlike a delete, that never reads the SSD. */
    if (write->mode == SRV_SET && !write->guard.is_set)
        mlc_cache_put(cache_of(thread), write->key, (mlc_bytes){NULL, value_bytes}, 0, NULL);
    srv_count(thread, SRV_store_too_large, 1);
    return false;
}

/* Gives SRV_DONE if the write may go ahead, given what the peek found. */
static srv_result check_write(const srv_thread *thread, const srv_write *write, bool was_found) {
    if (write->mode == SRV_ADD)
        return was_found ? SRV_NOT_STORED : SRV_DONE;
    bool joins = srv_mode_joins(write->mode);
    if (!was_found && write->guard.is_set && !joins)
        return SRV_NOT_FOUND;
    if (!was_found)
        return write->mode == SRV_SET ? SRV_DONE : SRV_NOT_STORED;
    if (is_barred(thread, write->guard) &&
        (joins || !write->takes_older || write->guard.version > thread->item.version))
        return SRV_EXISTS;
    bool fits = !joins || thread->item.length + write->value.length <=
                              thread->server->settings.cache.max_value_bytes;
    return fits ? SRV_DONE : SRV_NOT_STORED;
}

static bool join(srv_thread *thread, const srv_write *write, mlc_bytes *value) {
    mlc_bytes old = {thread->item.data, thread->item.length};
    mlc_bytes front = write->mode == SRV_PREPEND ? write->value : old;
    mlc_bytes back = write->mode == SRV_PREPEND ? old : write->value;
    thread->joined.length = 0;
    if (!srv_buffer_reserve(&thread->joined, front.length + back.length))
        return false;
    srv_add(&thread->joined, front.data, front.length);
    srv_add(&thread->joined, back.data, back.length);
    *value = (mlc_bytes){thread->joined.data, thread->joined.length};
    return true;
}

static srv_result read_and_store(srv_thread *thread, srv_write *write) {
    srv_result found = srv_mode_joins(write->mode) ? use(thread, write->key, MLC_UPDATE_APPEND)
                                                   : peek(thread, write->key);
    for (;; found = peek(thread, write->key)) {
        if (found == SRV_NO_MEMORY)
            return found;
        bool was_found = found == SRV_DONE;
        srv_result result = check_write(thread, write, was_found);
        if (result != SRV_DONE)
            return result;

        mlc_bytes value = write->value;
        uint64_t flags = write->flags;
        srv_ttl ttl = write->ttl;
        if (srv_mode_joins(write->mode)) {
            if (!join(thread, write, &value))
                return SRV_NO_MEMORY;
            flags = (uint32_t)thread->item.flags;
            ttl = SRV_SAME_TTL;
        } else if (was_found && is_barred(thread, write->guard)) {
            /* The write is late. Its value is stale, and whoever has won still owes a fresh one. */
            assert(write->takes_older);
            flags |= SRV_STALE | (thread->item.flags & SRV_WON);
            ttl = SRV_SAME_TTL;
        }
        if (srv_swap(thread, write->key, was_found, value, flags, ttl)) {
            write->version = thread->item.version;
            return SRV_DONE;
        }
    }
}

/* The usual write needs nothing from the old item, so the cache checks its condition in one
 * call. */
static srv_result store_at_once(srv_thread *thread, srv_write *write) {
    static const mlc_expectation by_mode[] = {[SRV_SET] = MLC_EXPECT_ANYTHING,
                                              [SRV_ADD] = MLC_EXPECT_ABSENT,
                                              [SRV_REPLACE] = MLC_EXPECT_PRESENT};
    assert(write->mode < MLC_COUNT(by_mode) && write->ttl >= 0);
    bool is_guarded = write->guard.is_set && write->mode != SRV_ADD;
    mlc_cas condition = {is_guarded ? MLC_EXPECT_VERSION : by_mode[write->mode],
                         write->guard.version, write->flags, (uint32_t)write->ttl};
    mlc_status status = mlc_cache_cas(cache_of(thread), write->key, write->value, &condition, NULL);
    write->version = status == MLC_OK ? condition.version : 0;
    if (status == MLC_NO_MEMORY)
        return SRV_NO_MEMORY;
    if (is_guarded)
        return guarded_result(status);
    return status == MLC_OK ? SRV_DONE : SRV_NOT_STORED;
}

static srv_counter cas_counter(srv_result result) {
    if (result == SRV_DONE)
        return SRV_cas_hits;
    return result == SRV_EXISTS ? SRV_cas_badval : SRV_cas_misses;
}

srv_result srv_store(srv_thread *thread, srv_write *write) {
    bool is_plain =
        !srv_mode_joins(write->mode) && write->ttl != SRV_EXPIRED && !write->takes_older;
    srv_result result = is_plain ? store_at_once(thread, write) : read_and_store(thread, write);
    srv_count(thread, SRV_cmd_set, 1);
    count_op(thread, write->key, SRV_OP_SET, false);
    if (result == SRV_NO_MEMORY)
        srv_count(thread, SRV_store_no_memory, 1);
    if (write->guard.is_set && (write->mode == SRV_SET || write->mode == SRV_REPLACE))
        srv_count(thread, cas_counter(result), 1);
    return result;
}

/* A number that gets shorter is padded with blanks, as memcached pads it. */
static bool store_counter(srv_thread *thread, srv_arithmetic *change, bool was_found) {
    char text[32];
    memset(text, ' ', sizeof text);
    size_t length = (size_t)(mlc_spell_count(text, change->value) - text);
    if (was_found && thread->item.length <= sizeof text)
        length = MLC_MAX(length, thread->item.length);
    change->was_created = !was_found;
    change->ttl_before = was_found ? thread->item.ttl_seconds : 0;
    bool is_done =
        srv_swap(thread, change->key, was_found, (mlc_bytes){text, length},
                 was_found ? thread->item.flags : 0, was_found ? change->ttl : change->created_ttl);
    change->version = thread->item.version;
    return is_done;
}

/* As in memcached, an increment wraps round and a decrement stops at 0. */
static uint64_t changed_value(const srv_arithmetic *change, uint64_t old) {
    if (change->direction == SRV_DECREMENT)
        return old - MLC_MIN(old, change->delta);
    return old + change->delta;
}

static void count_change(srv_thread *thread, const srv_arithmetic *change, bool is_hit) {
    if (change->direction == SRV_DECREMENT)
        srv_count(thread, is_hit ? SRV_decr_hits : SRV_decr_misses, 1);
    else
        srv_count(thread, is_hit ? SRV_incr_hits : SRV_incr_misses, 1);
}

srv_result srv_incr_decr(srv_thread *thread, srv_arithmetic *change) {
    const mlc_item *item = &thread->item;
    srv_result found = use(thread, change->key, MLC_UPDATE_COUNTER);
    count_op(thread, change->key, SRV_OP_INCR, found == SRV_NOT_FOUND);
    for (;; found = peek(thread, change->key)) {
        if (found == SRV_NO_MEMORY)
            return found;
        if (found == SRV_DONE) {
            uint64_t old;
            /* Here a guard of 0 is no guard, and an empty value is "not a number" first. */
            if (item->length && change->guard.version && is_barred(thread, change->guard))
                return SRV_EXISTS;
            if (!srv_parse_unsigned((mlc_text){item->data, item->length}, &old))
                return SRV_NOT_A_NUMBER;
            change->value = changed_value(change, old);
        } else if (change->creates) {
            change->value = change->initial;
        } else {
            break;
        }
        if (store_counter(thread, change, found == SRV_DONE))
            break;
    }
    if (change->was_created)
        return SRV_DONE;
    count_change(thread, change, found == SRV_DONE);
    return found;
}

srv_result srv_delete(srv_thread *thread, mlc_bytes key, srv_guard guard) {
    uint64_t version = ANY_VERSION;
    if (guard.is_set)
        version = guard.version ? guard.version : NO_ITEMS_VERSION;
    mlc_status status = mlc_cache_delete(cache_of(thread), key, version, NULL);
    srv_count(thread, status == MLC_OK ? SRV_delete_hits : SRV_delete_misses, 1);
    count_op(thread, key, SRV_OP_DELETE, false);
    return guarded_result(status);
}

srv_result srv_invalidate(srv_thread *thread, mlc_bytes key, srv_guard guard, srv_ttl ttl) {
    const mlc_item *item = &thread->item;
    for (;;) {
        srv_result found = peek(thread, key);
        if (found != SRV_DONE)
            return found;
        if (is_barred(thread, guard))
            return SRV_EXISTS;
        /* Clearing SRV_WON lets the next reader win, since an earlier winner's data is old too. */
        if (srv_swap(thread, key, true, (mlc_bytes){item->data, item->length},
                     (item->flags & ~SRV_WON) | SRV_STALE, ttl))
            return SRV_DONE;
    }
}

/* Unless `version` is ANY_VERSION, a newer value keeps its own TTL. */
static bool set_ttl(srv_thread *thread, mlc_bytes key, uint64_t version, srv_ttl ttl) {
    assert(ttl != SRV_SAME_TTL);
    if (ttl == SRV_EXPIRED)
        return mlc_cache_delete(cache_of(thread), key, version, NULL) == MLC_OK;
    return mlc_cache_touch(cache_of(thread), key, version, (uint32_t)ttl, NULL) == MLC_OK;
}

static void count_touch(srv_thread *thread, mlc_bytes key, bool is_hit) {
    srv_count(thread, SRV_cmd_touch, 1);
    srv_count(thread, is_hit ? SRV_touch_hits : SRV_touch_misses, 1);
    count_op(thread, key, SRV_OP_TOUCH, !is_hit);
}

srv_result srv_touch(srv_thread *thread, mlc_bytes key, srv_ttl ttl) {
    bool is_hit = set_ttl(thread, key, ANY_VERSION, ttl);
    count_touch(thread, key, is_hit);
    return is_hit ? SRV_DONE : SRV_NOT_FOUND;
}

void srv_finish_get(srv_thread *thread, mlc_bytes key, bool is_hit, srv_ttl ttl) {
    if (ttl == SRV_SAME_TTL) {
        srv_count(thread, SRV_cmd_get, 1);
        srv_count(thread, is_hit ? SRV_get_hits : SRV_get_misses, 1);
        count_op(thread, key, SRV_OP_GET, !is_hit);
        return;
    }
    if (is_hit)
        set_ttl(thread, key, thread->item.version, ttl);
    count_touch(thread, key, is_hit);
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

/* A delayed flush needs no timer: the first request after its time carries it out. Every other
 * thread waits here until that is done, so none serves a flushed item or loses a newer one. */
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
