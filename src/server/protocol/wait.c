#include "server/protocol/wait.h"

#include <stdlib.h>

/* A batch takes no more keys once it reads this much, which is a page for each of the most. */
enum { BATCH_BYTES = SRV_MAX_BATCH_KEYS * 4096 };

static void empty(srv_fetches *fetches) {
    for (size_t i = 0; i < fetches->count; i++)
        mlc_fetch_free(fetches->each[i]);
    free(fetches->reads);
}

/* Returns false if memory ran out. */
static bool list_reads(srv_fetches *fetches, mlc_fetch *fetch) {
    for (mlc_file_read read; mlc_fetch_next_read(fetch, &read);) {
        mlc_file_read *reads = realloc(fetches->reads, (fetches->read_count + 1) * sizeof read);
        if (!reads)
            return false;
        fetches->reads = reads;
        reads[fetches->read_count++] = read;
        fetches->read_bytes += read.bytes;
    }
    return true;
}

static bool begin_fetches(srv_fetches *fetches, mlc_cache *cache, const mlc_bytes *keys,
                          size_t count) {
    while (fetches->key_count < count && fetches->read_bytes < BATCH_BYTES) {
        mlc_fetch *fetch = mlc_cache_begin_fetch(cache, keys[fetches->key_count++]);
        if (!fetch)
            continue;
        fetches->each[fetches->count++] = fetch;
        if (!list_reads(fetches, fetch))
            return false;
    }
    return true;
}

static size_t park(srv_wait *wait, srv_cause cause) {
    wait->cause = cause;
    return 0;
}

/* It reads nothing from the SSD. A value that is lent already costs nothing more. */
static bool needs_room(srv_thread *thread, mlc_bytes key) {
    srv_budget *budget = &thread->server->budget;
    mlc_fetch *fetch = mlc_cache_begin_fetch(thread->server->cache, key);
    if (fetch) {
        size_t bytes = 0;
        for (mlc_file_read read; mlc_fetch_next_read(fetch, &read);)
            bytes += read.bytes;
        mlc_fetch_free(fetch);
        return bytes > SRV_MAX_SMALL_VALUE_BYTES;
    }
    bool is_costly = srv_budget_lends_too_much(budget) && srv_peek(thread, key) == SRV_DONE &&
                     thread->item.length > SRV_MAX_SMALL_VALUE_BYTES &&
                     !srv_budget_has_lent(budget, thread->item.copy.version);
    srv_item_release(&thread->item);
    return is_costly;
}

size_t srv_wait_for_room(srv_wait *wait, srv_thread *thread, const mlc_bytes *keys, size_t count) {
    if (!wait->may_queue || wait->fetches || count == 0)
        return count;
    size_t ready = 0;
    while (ready < count && !needs_room(thread, keys[ready]))
        ready++;
    return ready ? ready : park(wait, SRV_FOR_ROOM);
}

/* Without the memory for fetches, the request goes on and the cache reads for itself. */
static void fetch_if_needed(srv_wait *wait, mlc_cache *cache, const mlc_bytes *keys, size_t count) {
    srv_fetches fetches = {0};
    if (begin_fetches(&fetches, cache, keys, count) && fetches.count > 0 &&
        (wait->fetches = malloc(sizeof fetches)))
        *wait->fetches = fetches;
    else
        empty(&fetches);
}

size_t srv_wait_prepare(srv_wait *wait, mlc_cache *cache, const mlc_bytes *keys, size_t count,
                        srv_need need) {
    assert(wait->cause == SRV_NOT_PARKED && count <= SRV_MAX_BATCH_KEYS);
    if (wait->fetches)
        return MLC_MIN(wait->fetches->key_count, count);
    if (need.reads)
        fetch_if_needed(wait, cache, keys, count);
    size_t bytes = need.new_bytes + (wait->fetches && need.changes ? wait->fetches->read_bytes : 0);
    if (bytes > 0 && !mlc_cache_prepare_write(cache, keys[0], bytes)) {
        srv_wait_release(wait);
        return park(wait, SRV_FOR_WRITES);
    }
    if (!wait->fetches)
        return count;
    if (wait->fetches->read_count > 0)
        return park(wait, SRV_FOR_READS);
    srv_wait_end(wait);
    return wait->fetches->key_count;
}

void srv_wait_end(srv_wait *wait) {
    for (size_t i = 0; wait->fetches && i < wait->fetches->count; i++)
        mlc_fetch_finish(wait->fetches->each[i]);
    wait->cause = SRV_NOT_PARKED;
}

void srv_wait_release(srv_wait *wait) {
    if (wait->fetches)
        empty(wait->fetches);
    free(wait->fetches);
    wait->fetches = NULL;
    wait->cause = SRV_NOT_PARKED;
}
