/* The calls that read items.
 *
 * A read guards the entry that it finds (readers.h), and takes no lock. It takes the slow path,
 * under the shard's lock, only if the key is not in memory and may be on flash. */
#include "cache/cache.h"
#include "cache/fetch.h"
#include "cache/uses.h"

#include <stdlib.h>

/* Of keys whose memory is prefetched together. */
enum { BATCH = 16 };

/* A peek is no use of the item, and only a get is counted in the statistics. */
typedef enum purpose { PEEK, UPDATE, GET } purpose;

/* Where the result goes. One of the two is NULL. */
typedef struct target {
    mlc_item *item;
    mlc_view *view;
} target;

/* The buffer doubles, but only up to 1 MiB, so that a large value does not leave as much unused. */
mlc_status mlc_item_set(mlc_item *item, const void *data, size_t length) {
    if (MLC_UNLIKELY(length >= item->capacity)) {
        size_t capacity = MLC_MAX(length + 1, MLC_MIN(2 * item->capacity, (size_t)MLC_MIB));
        char *larger = length < SIZE_MAX ? realloc(item->data, capacity) : NULL;
        if (!larger)
            return MLC_NO_MEMORY;
        item->data = larger;
        item->capacity = capacity;
    }
    if (data)
        memmove(item->data, data, length);
    item->data[length] = '\0';
    item->length = length;
    return MLC_OK;
}

void mlc_item_free(mlc_item *item) {
    free(item->data);
    *item = (mlc_item){0};
}

/* Spares most reads a call, which in a shared library is an indirect one. */
MLC_INLINE mlc_status set_length(mlc_item *item, size_t length) {
    if (MLC_UNLIKELY(length >= item->capacity))
        return mlc_item_set(item, NULL, length);
    item->data[length] = '\0';
    item->length = length;
    return MLC_OK;
}

static void lend(mlc_shard *shard, mlc_place place, mlc_view *view, mlc_view described) {
    mlc_pool_pin(&shard->group->pool, place);
    *view = described;
    view->place = place;
    view->holder = &shard->group->pool;
}

MLC_INLINE mlc_view *view_for(target to, size_t value_bytes) {
    assert(!to.item != !to.view);
    if (to.view)
        return to.view;
    return to.item->view && value_bytes > to.item->max_copied_bytes ? to.item->view : NULL;
}

/* The caller has a guard or the lock. A reader cannot remove an expired item, so that is left for a
 * writer. `used` is NULL, unless this request has marked the entry already. */
MLC_INLINE mlc_status deliver(mlc_shard *shard, mlc_place place, const mlc_whereabouts *used,
                              target to) {
    const mlc_space *space = &shard->index.space;
    mlc_item_metadata found = mlc_entry_metadata(mlc_entry_at(space, place));
    uint64_t version = mlc_shard_public_version(shard, found.version);
    uint64_t flags = used ? used->flags : found.flags;
    bool was_read = used ? used->was_read : found.was_read;
    uint32_t ttl_seconds;
    if (!mlc_ttl_left(found.expiry, &ttl_seconds))
        return MLC_NOT_FOUND;
    mlc_view *view = view_for(to, found.value_bytes);
    assert(to.item || view);
    if (to.item) {
        MLC_TRY(set_length(to.item, view ? 0 : found.value_bytes));
        to.item->version = version;
        to.item->flags = flags;
        to.item->ttl_seconds = ttl_seconds;
        to.item->was_read = was_read;
    }
    if (MLC_LIKELY(to.item && !view))
        mlc_read_value(space, &found, to.item->data);
    else
        lend(shard, place, view,
             (mlc_view){found.value_bytes, version, flags, ttl_seconds, was_read});
    return MLC_OK;
}

static mlc_status deliver_record(const mlc_shard *shard, const mlc_flash_read *record,
                                 mlc_item *item) {
    const mlc_item_metadata *found = &record->metadata;
    MLC_TRY(mlc_item_set(item, record->value, found->value_bytes));
    item->version = mlc_shard_public_version(shard, found->version);
    item->flags = found->flags;
    item->ttl_seconds = mlc_seconds_until(found->expiry, mlc_uptime_now());
    item->was_read = found->was_read;
    return MLC_OK;
}

/* No read waits for a write to flash. If memory could make room only by one, a copy is made
 * straight from the record. A view must lie in memory, so other items are lost for it instead. */
static mlc_status read_locked(mlc_shard *shard, const mlc_hashed_key *key, bool is_use, target to) {
    mlc_whereabouts found =
        mlc_shard_fetch(shard, key, is_use, to.view ? MLC_OUTRUN_FLASH : MLC_GIVE_UP);
    if (mlc_is_on_flash(&found)) {
        assert(to.item);
        mlc_status status = deliver_record(shard, &found.record, to.item);
        mlc_whereabouts_free(&found);
        return status;
    }
    if (!found.slot.place)
        return MLC_NOT_FOUND;
    return deliver(shard, found.slot.place, is_use ? &found : NULL, to);
}

mlc_status mlc_cache_peek_locked(mlc_shard *shard, const mlc_hashed_key *key, mlc_item *item) {
    return read_locked(shard, key, false, (target){item});
}

static mlc_status read_slowly(mlc_shard *shard, const mlc_hashed_key *key, purpose why, target to) {
    mlc_shard_lock(shard);
    mlc_status status = read_locked(shard, key, why != PEEK, to);
    if (why == GET && status == MLC_OK)
        shard->counts.hits++;
    else if (why == GET)
        shard->counts.misses++;
    mlc_shard_unlock(shard);
    mlc_restore_limit(shard);
    return status;
}

MLC_INLINE mlc_status read_item(mlc_cache *cache, const mlc_hashed_key *key, purpose why,
                                target to) {
    mlc_shard *shard = mlc_cache_shard(cache, key->hash);
    mlc_reader reader = {&cache->readers};
    mlc_place place = mlc_index_read(&shard->index, key, &reader);
    if (!place && MLC_UNLIKELY(shard->flash)) {
        mlc_reader_leave(&reader);
        return read_slowly(shard, &(mlc_hashed_key){key->bytes, key->hash}, why, to);
    }
    mlc_status status = place ? deliver(shard, place, NULL, to) : MLC_NOT_FOUND;
    if (why != PEEK && status == MLC_OK) {
        mlc_shard_note_hit(shard, key->hash, mlc_entry_at(&shard->index.space, place));
        mlc_reader_slot_count(&reader.slot->untold_hits);
        if (why == GET)
            mlc_reader_slot_count(&reader.slot->hits);
    } else if (why != PEEK) {
        if (why == GET)
            mlc_reader_slot_count(&mlc_reader_own_slot(&reader)->misses);
        mlc_shard_note_miss(shard, key->hash);
    }
    mlc_reader_leave(&reader);
    return status;
}

/* For the calls that are not worth a specialised copy. */
static mlc_status read_any(mlc_cache *cache, const mlc_hashed_key *key, purpose why, target to) {
    return read_item(cache, key, why, to);
}

/* A view may be left from an earlier read, but then it is of another version. */
static size_t length_given(target to) {
    const mlc_view *view = to.view ? to.view : to.item->view;
    bool is_viewed = to.view || (view && view->holder && view->version == to.item->version);
    return is_viewed ? view->length : to.item->length;
}

static mlc_status read_and_record(mlc_cache *cache, mlc_bytes bytes, uint64_t hash,
                                  mlc_traced_op op, target to) {
    mlc_hashed_key key = {bytes, hash};
    mlc_key_copy copy;
    mlc_key_move_to(&key, &copy);
    mlc_status status = read_any(cache, &key, op == MLC_TRACED_GET ? GET : UPDATE, to);
    /* An append's line adds no bytes, since the write that follows gives the whole size. */
    bool has_size = status == MLC_OK && op != MLC_TRACED_APPEND;
    mlc_cache_record(cache, &key, mlc_traced_use(op, has_size, has_size ? length_given(to) : 0));
    return status;
}

MLC_INLINE mlc_status request(mlc_cache *cache, const mlc_hashed_key *key, mlc_item *item) {
    if (MLC_UNLIKELY(cache->recorder))
        return read_and_record(cache, key->bytes, key->hash, MLC_TRACED_GET, (target){item});
    return read_item(cache, key, GET, (target){item});
}

mlc_status mlc_cache_get(mlc_cache *cache, mlc_bytes key, mlc_item *item, mlc_error *error) {
    mlc_hashed_key hashed;
    MLC_TRY(mlc_cache_hash(cache, key, &hashed, error));
    mlc_status status = request(cache, &hashed, item);
    return status == MLC_NO_MEMORY ? mlc_fail_memory(error) : status;
}

mlc_status mlc_cache_peek(mlc_cache *cache, mlc_bytes key, mlc_item *item, mlc_error *error) {
    mlc_hashed_key hashed;
    MLC_TRY(mlc_cache_hash(cache, key, &hashed, error));
    mlc_status status = read_any(cache, &hashed, PEEK, (target){item});
    return status == MLC_NO_MEMORY ? mlc_fail_memory(error) : status;
}

mlc_status mlc_cache_get_to_update(mlc_cache *cache, mlc_bytes key, mlc_update update,
                                   mlc_item *item, mlc_error *error) {
    mlc_hashed_key hashed;
    MLC_TRY(mlc_cache_hash(cache, key, &hashed, error));
    mlc_traced_op op = update == MLC_UPDATE_APPEND ? MLC_TRACED_APPEND : MLC_TRACED_INCR;
    mlc_status status = read_and_record(cache, key, hashed.hash, op, (target){item});
    return status == MLC_NO_MEMORY ? mlc_fail_memory(error) : status;
}

mlc_status mlc_cache_view(mlc_cache *cache, mlc_bytes key, mlc_view *view, mlc_error *error) {
    mlc_hashed_key hashed;
    *view = (mlc_view){0};
    MLC_TRY(mlc_cache_hash(cache, key, &hashed, error));
    if (cache->recorder)
        return read_and_record(cache, key, hashed.hash, MLC_TRACED_GET, (target){.view = view});
    return read_any(cache, &hashed, GET, (target){.view = view});
}

/* A lookup misses the processor's cache twice, and the first load gives the address of the second.
 * This trusts the first tag that matches, since a wrong guess costs only a useless prefetch. */
static void prefetch(const mlc_cache *cache, const mlc_hashed_key *keys, size_t count) {
    const mlc_bucket *buckets[BATCH];
    for (size_t i = 0; i < count; i++) {
        buckets[i] =
            mlc_index_home_bucket(&mlc_cache_shard(cache, keys[i].hash)->index, keys[i].hash);
        __builtin_prefetch(buckets[i]);
    }
    for (size_t i = 0; i < count; i++) {
        uint32_t lanes = buckets[i] ? mlc_bucket_matches(buckets[i], mlc_tag_of(keys[i].hash)) : 0;
        mlc_place place = lanes ? mlc_bucket_place(buckets[i], (uint32_t)__builtin_ctz(lanes)) : 0;
        if (place)
            mlc_index_prefetch_entry(&mlc_cache_shard(cache, keys[i].hash)->index, place);
    }
}

size_t mlc_cache_get_many(mlc_cache *cache, const mlc_bytes *keys, size_t count, mlc_item *item,
                          mlc_visitor *visit, void *context) {
    for (size_t first = 0; first < count; first += BATCH) {
        mlc_hashed_key hashed[BATCH];
        mlc_status statuses[BATCH];
        size_t size = MLC_MIN(count - first, (size_t)BATCH);
        for (size_t i = 0; i < size; i++)
            statuses[i] = mlc_cache_hash(cache, keys[first + i], &hashed[i], NULL);
        if (size > 1)
            prefetch(cache, hashed, size);
        for (size_t i = 0; i < size; i++) {
            if (statuses[i] == MLC_OK)
                statuses[i] = request(cache, &hashed[i], item);
            if (!visit(context, first + i, statuses[i], item))
                return first + i + 1;
        }
    }
    return count;
}
