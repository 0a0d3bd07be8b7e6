/* The calls that read items.
 *
 * A read holds a reader slot (readers.h) and no lock. It takes the slow path, under the shard's
 * lock, only if a writer has blocked readers, or if the key is not in memory and may be on
 * flash. */
#include "cache/cache.h"
#include "cache/items.h"
#include "cache/uses.h"

#include <stdlib.h>

/* Of keys whose memory is prefetched together. */
enum { BATCH = 16 };

/* A peek is no use of the item, and only a get is counted in the statistics. */
typedef enum purpose { PEEK, UPDATE, GET } purpose;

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

/* The caller holds a reader slot or the lock. A reader cannot remove an expired item, so that is
 * left for a writer. */
MLC_INLINE mlc_status copy_out(mlc_shard *shard, mlc_place place, mlc_item *item) {
    const mlc_entry_header *entry = mlc_log_entry(&shard->log, place);
    mlc_item_metadata metadata = mlc_entry_metadata(entry);
    if (!mlc_ttl_left(metadata.expiry, &item->ttl_seconds))
        return MLC_NOT_FOUND;
    MLC_TRY(mlc_item_set(item, NULL, metadata.value_bytes));
    mlc_log_read_value(&shard->log, place, item->data);
    item->version = metadata.version;
    item->flags = metadata.flags;
    item->was_read = metadata.was_read;
    return MLC_OK;
}

mlc_status mlc_cache_peek_locked(mlc_shard *shard, const mlc_hashed_key *key, mlc_item *item) {
    mlc_place place = mlc_shard_fetch(shard, key, false).place;
    return place ? copy_out(shard, place, item) : MLC_NOT_FOUND;
}

static mlc_status use_locked(mlc_shard *shard, const mlc_hashed_key *key, mlc_item *item) {
    bool was_read;
    mlc_place place = mlc_shard_use(shard, key, &was_read);
    if (!place)
        return MLC_NOT_FOUND;
    MLC_TRY(copy_out(shard, place, item));
    item->was_read = was_read;
    return MLC_OK;
}

static mlc_status read_slowly(mlc_shard *shard, const mlc_hashed_key *key, purpose why,
                              mlc_item *item) {
    mlc_shard_lock(shard);
    mlc_status status =
        why == PEEK ? mlc_cache_peek_locked(shard, key, item) : use_locked(shard, key, item);
    if (why == GET && status == MLC_OK)
        shard->counts.hits++;
    else if (why == GET)
        shard->counts.misses++;
    mlc_shard_unlock(shard);
    return status;
}

MLC_INLINE void note_hit(mlc_shard *shard, mlc_reader_slot *reader, uint64_t hash,
                         mlc_place place) {
    mlc_entry_header *entry = mlc_log_entry(&shard->log, place);
    mlc_entry_touch(entry, atomic_load_explicit(&shard->now, memory_order_relaxed));
    if (shard->buffers_uses)
        mlc_shard_buffer_use(shard, reader, mlc_hit_on(entry, hash));
}

MLC_INLINE void note_miss(mlc_shard *shard, mlc_reader_slot *reader, uint64_t hash) {
    mlc_shard_prefetch_ghost(shard, hash);
    mlc_misses_add(&shard->recent_misses, hash);
    if (shard->buffers_uses)
        mlc_shard_buffer_use(shard, reader, mlc_miss_of(hash));
}

MLC_INLINE bool blocks_readers(const mlc_shard *shard) {
    return atomic_load_explicit(&shard->blocks_readers, memory_order_acquire);
}

MLC_INLINE mlc_status read_item(mlc_cache *cache, const mlc_hashed_key *key, purpose why,
                                mlc_item *item) {
    mlc_shard *shard = mlc_cache_shard(cache, key->hash);
    mlc_reader_slot *reader = mlc_readers_enter(&cache->readers, shard->number);
    bool is_blocked = blocks_readers(shard);
    mlc_place place = is_blocked ? 0 : mlc_index_find(&shard->index, &shard->log, key).place;
    if (MLC_UNLIKELY(is_blocked || (!place && shard->flash))) {
        mlc_reader_slot_leave(reader);
        return read_slowly(shard, key, why, item);
    }
    mlc_status status = place ? copy_out(shard, place, item) : MLC_NOT_FOUND;
    if (why != PEEK && status == MLC_OK)
        note_hit(shard, reader, key->hash, place);
    else if (why != PEEK)
        note_miss(shard, reader, key->hash);
    if (why == GET)
        mlc_reader_slot_count(status == MLC_OK ? &reader->hits : &reader->misses);
    mlc_reader_slot_leave(reader);
    return status;
}

static mlc_status request(mlc_cache *cache, const mlc_hashed_key *key, mlc_item *item) {
    mlc_status status = read_item(cache, key, GET, item);
    mlc_cache_record(cache, key, mlc_traced_use(MLC_TRACED_GET, status == MLC_OK, item->length));
    return status;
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
    mlc_status status = read_item(cache, &hashed, PEEK, item);
    return status == MLC_NO_MEMORY ? mlc_fail_memory(error) : status;
}

mlc_status mlc_cache_get_to_update(mlc_cache *cache, mlc_bytes key, mlc_update update,
                                   mlc_item *item, mlc_error *error) {
    mlc_hashed_key hashed;
    MLC_TRY(mlc_cache_hash(cache, key, &hashed, error));
    mlc_status status = read_item(cache, &hashed, UPDATE, item);
    /* An append's line adds no bytes, since the write that follows gives the whole size. */
    if (update == MLC_UPDATE_APPEND)
        mlc_cache_record(cache, &hashed, mlc_traced_use(MLC_TRACED_APPEND, false, 0));
    else
        mlc_cache_record(cache, &hashed,
                         mlc_traced_use(MLC_TRACED_INCR, status == MLC_OK, item->length));
    return status == MLC_NO_MEMORY ? mlc_fail_memory(error) : status;
}

/* A lookup misses the processor's cache twice, and the first load gives the address of the
 * second. */
typedef enum prefetch_stage { PREFETCH_BUCKET, PREFETCH_ENTRY } prefetch_stage;

/* It trusts the first tag that matches, since a wrong guess costs only a useless prefetch. */
static void prefetch_entry(const mlc_shard *shard, const mlc_bucket *bucket, uint64_t hash) {
    uint32_t lanes = mlc_bucket_matches(bucket, mlc_index_tag(hash));
    if (!lanes)
        return;
    mlc_place place =
        atomic_load_explicit(&bucket->places[__builtin_ctz(lanes)], memory_order_relaxed);
    if (!place)
        return;
    const char *entry = (const char *)mlc_log_entry(&shard->log, place);
    __builtin_prefetch(entry);
    __builtin_prefetch(entry + 64); /* the next cache line */
}

static void prefetch(mlc_cache *cache, const mlc_hashed_key *keys, size_t count,
                     prefetch_stage stage) {
    for (size_t i = 0; i < count; i++) {
        const mlc_shard *shard = mlc_cache_shard(cache, keys[i].hash);
        mlc_reader_slot *reader = mlc_readers_enter(&cache->readers, shard->number);
        if (!blocks_readers(shard)) {
            const mlc_bucket *bucket =
                mlc_index_home_bucket(&shard->index, &shard->log.pool, keys[i].hash);
            if (stage == PREFETCH_BUCKET)
                __builtin_prefetch(bucket);
            else
                prefetch_entry(shard, bucket, keys[i].hash);
        }
        mlc_reader_slot_leave(reader);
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
        if (size > 1) {
            prefetch(cache, hashed, size, PREFETCH_BUCKET);
            prefetch(cache, hashed, size, PREFETCH_ENTRY);
        }
        for (size_t i = 0; i < size; i++) {
            if (statuses[i] == MLC_OK)
                statuses[i] = request(cache, &hashed[i], item);
            if (!visit(context, first + i, statuses[i], item))
                return first + i + 1;
        }
    }
    return count;
}
