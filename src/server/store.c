/* The server takes no lock on an item. An operation that depends on the old value is a loop:
 *
 * 1. Read the item into `thread->item`. An incr or an append uses the item, but only at its first
 *    try, and anything else just peeks.
 * 2. Decide from that what to store, or give up.
 * 3. Store it with srv_swap, which succeeds only if the item still has the version that was read.
 *
 * If step 3 fails, another client has written or the item has left, and the loop starts again.
 * So each operation takes effect at one moment, and a failed try means that something else went
 * ahead. */
#include "server/store.h"

#include "server/monitor/events.h"

/* To the cache, the first matches every item. No item ever has the second. */
#define ANY_VERSION 0
#define NO_ITEMS_VERSION UINT64_MAX

static mlc_cache *cache_of(const srv_thread *thread) {
    return thread->server->cache;
}

static size_t max_value_bytes(const srv_thread *thread, uint64_t own_cas) {
    size_t bytes = (size_t)thread->server->settings.cache.max_value_bytes;
    return own_cas ? bytes - MLC_MIN(bytes, (size_t)SRV_CAS_BYTES) : bytes;
}

/* ---- Reading ---- */

static srv_result finish_read(srv_thread *thread, mlc_status status) {
    if (status == MLC_OK) {
        srv_item_settle(&thread->item);
        return SRV_DONE;
    }
    srv_item_forget(&thread->item);
    return status == MLC_NO_MEMORY ? SRV_NO_MEMORY : SRV_NOT_FOUND;
}

srv_result srv_get(srv_thread *thread, mlc_bytes key) {
    mlc_item *copy = srv_item_release(&thread->item);
    return finish_read(thread, mlc_cache_get(cache_of(thread), key, copy, NULL));
}

srv_result srv_peek(srv_thread *thread, mlc_bytes key) {
    mlc_item *copy = srv_item_release(&thread->item);
    return finish_read(thread, mlc_cache_peek(cache_of(thread), key, copy, NULL));
}

static srv_result use(srv_thread *thread, mlc_bytes key, mlc_update update) {
    mlc_item *copy = srv_item_release(&thread->item);
    return finish_read(thread, mlc_cache_get_to_update(cache_of(thread), key, update, copy, NULL));
}

/* Whether the guard names another CAS value than that of the item just read. */
static bool is_barred(const srv_thread *thread, srv_guard guard) {
    return guard.is_set && guard.cas != thread->item.cas;
}

static mlc_bytes copied_value(const srv_thread *thread) {
    assert(!thread->item.view.length);
    return (mlc_bytes){thread->item.copy.data, thread->item.length};
}

/* ---- Storing ---- */

static bool join(srv_buffer *joined, const srv_version *version) {
    srv_buffer_reset(joined);
    if (!srv_buffer_reserve(joined, version->front.length + version->back.length + SRV_CAS_BYTES))
        return false;
    srv_add(joined, version->front.data, version->front.length);
    srv_add(joined, version->back.data, version->back.length);
    srv_add(joined, &version->cas, version->cas ? SRV_CAS_BYTES : 0);
    return true;
}

/* Gives SRV_EXISTS if the expectation fails. The version is that of `thread->item`. */
static srv_result put(srv_thread *thread, mlc_bytes key, mlc_expectation expects,
                      const srv_version *version) {
    srv_item *item = &thread->item;
    mlc_bytes value = version->front;
    if (value.length + version->back.length > max_value_bytes(thread, version->cas))
        return SRV_TOO_LARGE;
    if (version->back.length || version->cas) {
        if (!join(&thread->joined, version))
            return SRV_NO_MEMORY;
        value = (mlc_bytes){thread->joined.data, thread->joined.length};
    }
    uint64_t flags = (version->flags & ~SRV_HAS_OWN_CAS) | (version->cas ? SRV_HAS_OWN_CAS : 0);
    mlc_cas condition = {expects, item->copy.version, flags, (uint32_t)MLC_MAX(version->ttl, 0),
                         version->ttl == SRV_SAME_TTL};
    srv_item_release(item); /* so that the old value's room can be used */
    mlc_status status = mlc_cache_cas(cache_of(thread), key, value, &condition, NULL);
    if (status != MLC_OK)
        return status == MLC_CONFLICT || status == MLC_NOT_FOUND ? SRV_EXISTS : SRV_NO_MEMORY;
    item->copy.version = condition.version;
    if (!item->hides_cas)
        item->cas = version->cas ? version->cas : condition.version;
    return SRV_DONE;
}

srv_result srv_swap(srv_thread *thread, mlc_bytes key, bool was_found, srv_version version) {
    srv_item *item = &thread->item;
    if (version.ttl != SRV_EXPIRED)
        return put(thread, key, was_found ? MLC_EXPECT_VERSION : MLC_EXPECT_ABSENT, &version);
    /* Storing a value that has already expired comes to the same as deleting the old one. */
    if (was_found)
        return mlc_cache_delete(cache_of(thread), key, item->copy.version, NULL) == MLC_OK
                   ? SRV_DONE
                   : SRV_EXISTS;
    item->copy.version = NO_ITEMS_VERSION;
    item->cas = item->hides_cas ? 0 : NO_ITEMS_VERSION;
    return SRV_DONE;
}

/* Gives SRV_DONE if the write may go ahead, given what was read. */
static srv_result check_write(const srv_thread *thread, const srv_write *write, bool was_found) {
    const srv_item *item = &thread->item;
    if (write->mode == SRV_ADD)
        return was_found ? SRV_NOT_STORED : SRV_DONE;
    if (srv_mode_joins(write->mode) && !was_found)
        return write->creates ? SRV_DONE : SRV_NOT_STORED;
    if (srv_mode_joins(write->mode))
        return is_barred(thread, write->guard) && !item->hides_cas ? SRV_EXISTS : SRV_DONE;
    if (!write->guard.is_set)
        return was_found || write->mode == SRV_SET ? SRV_DONE : SRV_NOT_STORED;
    if (!was_found)
        return SRV_NOT_FOUND;
    bool is_late = write->takes_older && write->guard.cas < item->cas;
    return item->hides_cas || (is_barred(thread, write->guard) && !is_late) ? SRV_EXISTS : SRV_DONE;
}

/* Returns false if memory ran out. */
static bool build_on_old(srv_thread *thread, const srv_write *write, srv_version *version) {
    uint64_t old_flags = thread->item.copy.flags;
    if (srv_mode_joins(write->mode)) {
        if (!srv_item_copy_value(&thread->item))
            return false;
        version->back = write->value;
        *(write->mode == SRV_APPEND ? &version->front : &version->back) = copied_value(thread);
        version->flags = (uint32_t)old_flags;
        version->ttl = SRV_SAME_TTL;
    } else if (is_barred(thread, write->guard)) {
        /* The write is late. Its value is stale, and whoever has won still owes a fresh one. */
        assert(write->takes_older);
        version->flags |= SRV_STALE | (old_flags & SRV_WON);
        version->ttl = SRV_SAME_TTL;
    }
    return true;
}

static srv_version version_of(const srv_write *write) {
    return (srv_version){write->value, .flags = write->flags, .ttl = write->ttl,
                         .cas = write->new_cas};
}

static srv_result read_and_store(srv_thread *thread, srv_write *write) {
    srv_result found = srv_mode_joins(write->mode) ? use(thread, write->key, MLC_UPDATE_APPEND)
                                                   : srv_peek(thread, write->key);
    for (; found != SRV_NO_MEMORY; found = srv_peek(thread, write->key)) {
        srv_version version = version_of(write);
        srv_result result = check_write(thread, write, found == SRV_DONE);
        if (result != SRV_DONE)
            return result;
        if (found == SRV_DONE && !build_on_old(thread, write, &version))
            break;
        result = srv_swap(thread, write->key, found == SRV_DONE, version);
        if (result == SRV_DONE)
            write->stored_bytes = version.front.length + version.back.length;
        if (result != SRV_EXISTS)
            return result == SRV_TOO_LARGE ? SRV_NOT_STORED : result;
    }
    return SRV_NO_MEMORY;
}

/* The usual write needs nothing from the old item, so the cache checks its condition in one
 * call. */
static srv_result store_at_once(srv_thread *thread, const srv_write *write) {
    static const mlc_expectation by_mode[] = {[SRV_SET] = MLC_EXPECT_ANYTHING,
                                              [SRV_ADD] = MLC_EXPECT_ABSENT,
                                              [SRV_REPLACE] = MLC_EXPECT_PRESENT};
    assert(write->mode < MLC_COUNT(by_mode) && write->ttl >= 0);
    srv_version version = version_of(write);
    srv_result result = put(thread, write->key, by_mode[write->mode], &version);
    return result == SRV_EXISTS ? SRV_NOT_STORED : result;
}

/* The cache removes the old value when a new one is too large, which it judges by the length alone.
 * Unlike a delete, that never reads the SSD. */
static void remove_unread(srv_thread *thread, mlc_bytes key) {
    mlc_cache_put(cache_of(thread), key, (mlc_bytes){NULL, max_value_bytes(thread, 0) + 1}, 0,
                  NULL);
}

/* A set that fails was meant to replace the old value, so that must not be served again. */
static srv_result conclude_store(srv_thread *thread, const srv_write *write, srv_result result) {
    if (result == SRV_NO_MEMORY || result == SRV_TOO_LARGE) {
        srv_count(thread, result == SRV_TOO_LARGE ? SRV_store_too_large : SRV_store_no_memory, 1);
        if (srv_is_unconditional(write))
            remove_unread(thread, write->key);
    }
    if (result != SRV_DONE)
        thread->item.cas = 0;
    srv_note_store(thread, write, result);
    return result;
}

srv_result srv_store_expect(srv_thread *thread, srv_write *write, size_t value_bytes,
                            bool is_unwelcome) {
    write->stored_bytes = value_bytes;
    if (value_bytes > max_value_bytes(thread, write->new_cas))
        return conclude_store(thread, write, SRV_TOO_LARGE);
    return is_unwelcome ? conclude_store(thread, write, SRV_NO_MEMORY) : SRV_DONE;
}

static srv_counter cas_counter(srv_result result) {
    if (result == SRV_DONE)
        return SRV_cas_hits;
    return result == SRV_EXISTS ? SRV_cas_badval : SRV_cas_misses;
}

srv_result srv_store(srv_thread *thread, srv_write *write) {
    bool needs_old =
        srv_mode_joins(write->mode) || write->guard.is_set || write->ttl == SRV_EXPIRED;
    write->stored_bytes = write->value.length;
    /* As in memcached, watchers see each write look for the old item. */
    if (MLC_UNLIKELY(srv_log_wants(&thread->server->log, SRV_FETCHERS)))
        srv_log_fetch(thread, write->key, srv_peek(thread, write->key) == SRV_DONE);
    srv_result result = needs_old ? read_and_store(thread, write) : store_at_once(thread, write);
    srv_count(thread, SRV_cmd_set, 1);
    if (srv_is_compare_and_swap(write) && result != SRV_NO_MEMORY)
        srv_count(thread, cas_counter(result), 1);
    return conclude_store(thread, write, result);
}

/* ---- Counters ---- */

/* A number that gets shorter is padded with blanks, as memcached pads it. */
static srv_result store_counter(srv_thread *thread, srv_arithmetic *change, bool was_found) {
    const srv_item *item = &thread->item;
    char text[32];
    memset(text, ' ', sizeof text);
    size_t length = (size_t)(mlc_spell_count(text, change->value) - text);
    if (item->length <= sizeof text)
        length = MLC_MAX(length, item->length);
    change->was_created = !was_found;
    change->ttl_before = item->copy.ttl_seconds;
    return srv_swap(thread, change->key, was_found,
                    (srv_version){{text, length},
                                  .flags = item->copy.flags,
                                  .ttl = was_found ? change->ttl : change->created_ttl,
                                  .cas = change->new_cas});
}

/* As in memcached, an increment wraps round and a decrement stops at 0. */
static srv_result work_out(srv_thread *thread, srv_arithmetic *change) {
    srv_item *item = &thread->item;
    uint64_t old;
    /* Here a guard of 0 is no guard, and an empty value is "not a number" first. */
    if (item->length && change->guard.cas && is_barred(thread, change->guard))
        return SRV_EXISTS;
    if (!srv_item_copy_value(item))
        return SRV_NO_MEMORY;
    if (!srv_parse_unsigned((mlc_text){item->copy.data, item->length}, &old))
        return SRV_NOT_A_NUMBER;
    change->value = change->direction == SRV_DECREMENT ? old - MLC_MIN(old, change->delta)
                                                       : old + change->delta;
    return SRV_DONE;
}

static srv_result count_change(srv_thread *thread, const srv_arithmetic *change,
                               srv_result result) {
    if (change->direction == SRV_DECREMENT)
        srv_count(thread, result == SRV_DONE ? SRV_decr_hits : SRV_decr_misses, 1);
    else
        srv_count(thread, result == SRV_DONE ? SRV_incr_hits : SRV_incr_misses, 1);
    return result;
}

srv_result srv_incr_decr(srv_thread *thread, srv_arithmetic *change) {
    srv_result found = use(thread, change->key, MLC_UPDATE_COUNTER);
    srv_note_request(thread, change->key, SRV_OP_INCR, found == SRV_DONE, SRV_SAME_TTL);
    for (; found != SRV_NO_MEMORY; found = srv_peek(thread, change->key)) {
        if (found == SRV_NOT_FOUND && !change->creates)
            return count_change(thread, change, found);
        change->value = change->initial;
        srv_result result = found == SRV_DONE ? work_out(thread, change) : SRV_DONE;
        if (result != SRV_DONE)
            return result;
        result = store_counter(thread, change, found == SRV_DONE);
        if (result == SRV_DONE)
            return change->was_created ? result : count_change(thread, change, result);
        if (result != SRV_EXISTS)
            break;
    }
    return SRV_NO_MEMORY;
}

/* ---- Deleting and touching ---- */

static srv_result read_and_delete(srv_thread *thread, mlc_bytes key, srv_guard guard) {
    for (;;) {
        srv_result found = srv_peek(thread, key);
        if (found == SRV_DONE && is_barred(thread, guard))
            return SRV_EXISTS;
        /* The policy must hear of a delete even if the key is missing. */
        uint64_t version = found == SRV_DONE ? thread->item.copy.version : NO_ITEMS_VERSION;
        mlc_status status = mlc_cache_delete(cache_of(thread), key, version, NULL);
        if (status != MLC_CONFLICT)
            return status == MLC_OK ? SRV_DONE : SRV_NOT_FOUND;
        if (found == SRV_NO_MEMORY)
            return found;
    }
}

srv_result srv_delete(srv_thread *thread, mlc_bytes key, srv_guard guard, const char *command) {
    srv_result result = SRV_NOT_FOUND;
    if (guard.is_set || srv_log_wants(&thread->server->log, SRV_DELETIONS))
        result = read_and_delete(thread, key, guard);
    else if (mlc_cache_delete(cache_of(thread), key, ANY_VERSION, NULL) == MLC_OK)
        result = SRV_DONE;
    srv_count(thread, result == SRV_DONE ? SRV_delete_hits : SRV_delete_misses, 1);
    srv_note_delete(thread, key, command, result);
    return result;
}

srv_result srv_invalidate(srv_thread *thread, const srv_invalidation *change) {
    srv_result result;
    do {
        result = srv_peek(thread, change->key);
        if (result != SRV_DONE)
            return result;
        if (is_barred(thread, change->guard))
            return SRV_EXISTS;
        if (!change->drops_value && !srv_item_copy_value(&thread->item))
            return SRV_NO_MEMORY;
        srv_version version = {mlc_string(""), .ttl = change->ttl, .cas = change->new_cas};
        if (!change->drops_value) {
            version.front = copied_value(thread);
            version.flags = (uint32_t)thread->item.copy.flags;
            version.flags |= thread->item.copy.was_read ? SRV_WAS_READ : 0;
        }
        /* SRV_WON is cleared, since an earlier winner's data is old too. */
        version.flags |= change->marks_stale ? SRV_STALE : 0;
        result = srv_swap(thread, change->key, true, version);
    } while (result == SRV_EXISTS);
    return result == SRV_TOO_LARGE ? SRV_NO_MEMORY : result;
}

/* Unless `version` is ANY_VERSION, a newer value keeps its own TTL. */
static bool set_ttl(srv_thread *thread, mlc_bytes key, uint64_t version, srv_ttl ttl) {
    assert(ttl != SRV_SAME_TTL);
    if (ttl == SRV_EXPIRED)
        return mlc_cache_delete(cache_of(thread), key, version, NULL) == MLC_OK;
    return mlc_cache_touch(cache_of(thread), key, version, (uint32_t)ttl, NULL) == MLC_OK;
}

static void count_touch(srv_thread *thread, mlc_bytes key, bool is_hit, srv_ttl ttl) {
    srv_count(thread, SRV_cmd_touch, 1);
    srv_count(thread, is_hit ? SRV_touch_hits : SRV_touch_misses, 1);
    srv_note_request(thread, key, SRV_OP_TOUCH, is_hit, ttl);
}

/* The peek gives the item's size, for those who follow the traffic. */
srv_result srv_touch(srv_thread *thread, mlc_bytes key, srv_ttl ttl) {
    bool is_hit = set_ttl(thread, key, ANY_VERSION, ttl);
    if (is_hit)
        srv_peek(thread, key);
    count_touch(thread, key, is_hit, ttl);
    return is_hit ? SRV_DONE : SRV_NOT_FOUND;
}

void srv_finish_get(srv_thread *thread, mlc_bytes key, bool is_hit, srv_ttl ttl) {
    if (ttl == SRV_SAME_TTL) {
        srv_count(thread, SRV_cmd_get, 1);
        srv_count(thread, is_hit ? SRV_get_hits : SRV_get_misses, 1);
        srv_note_request(thread, key, SRV_OP_GET, is_hit, ttl);
        return;
    }
    if (is_hit)
        set_ttl(thread, key, thread->item.copy.version, ttl);
    count_touch(thread, key, is_hit, ttl);
}
