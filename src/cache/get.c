#include "cache/cache.h"

#include <stdlib.h>

enum { BATCH = 16 };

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

/* From a reader, or with the lock. */
MLC_INLINE mlc_status copy_out(mlc_shard *shard, mlc_place place, bool is_request, mlc_item *item) {
    mlc_entry_header *entry = mlc_log_entry(&shard->log, place);
    mlc_item_metadata metadata = mlc_entry_metadata(entry);
    if (!mlc_ttl_left(metadata.expiry, &item->ttl_seconds))
        return MLC_NOT_FOUND;
    MLC_TRY(mlc_item_set(item, NULL, metadata.value_bytes));
    mlc_log_read_value(&shard->log, place, item->data);
    item->version = metadata.version;
    item->flags = metadata.flags;
    item->was_read = metadata.was_read;
    if (is_request)
        mlc_entry_touch(entry, atomic_load_explicit(&shard->now, memory_order_relaxed));
    return MLC_OK;
}

mlc_status mlc_cache_read_locked(mlc_shard *shard, const mlc_hashed_key *key, bool is_request,
                                 mlc_item *item) {
    mlc_place place = mlc_shard_find(shard, key).place;
    bool is_in_memory = place != 0;
    if (!is_in_memory)
        place = mlc_shard_fetch(shard, key, is_request).place;
    if (!place)
        return MLC_NOT_FOUND;
    /* To memory, what came from flash is a newcomer and not a hit. */
    MLC_TRY(copy_out(shard, place, is_request && is_in_memory, item));
    if (is_request)
        atomic_fetch_or(&mlc_log_entry(&shard->log, place)->marks, MLC_ENTRY_READ);
    return MLC_OK;
}

static mlc_status read_slowly(mlc_shard *shard, const mlc_hashed_key *key, bool is_request,
                              mlc_item *item) {
    mlc_shard_lock(shard);
    mlc_status status = mlc_cache_read_locked(shard, key, is_request, item);
    if (is_request)
        ++*(status == MLC_OK ? &shard->counts.hits : &shard->counts.misses);
    mlc_shard_unlock(shard);
    return status;
}

/* A full batch is handed over if the lock happens to be free. Otherwise this hit goes untold. */
MLC_INLINE void note_hit(mlc_shard *shard, mlc_noted_hits *noted, mlc_subject hit) {
    if (MLC_UNLIKELY(noted->count == MLC_NOTED_HITS)) {
        if (pthread_mutex_trylock(&shard->lock) != 0)
            return;
        mlc_shard_tell_hits(shard, noted);
        mlc_shard_unlock(shard);
    }
    noted->hashes[noted->count] = hit.hash;
    noted->sizes_bytes[noted->count++] = (uint32_t)hit.size_bytes;
}

MLC_INLINE mlc_status read_item(mlc_cache *cache, const mlc_hashed_key *key, bool is_request,
                                mlc_item *item) {
    mlc_shard *shard = mlc_cache_shard(cache, key->hash);
    mlc_reader_slot *reader = mlc_readers_enter(&cache->readers, shard->number);
    bool is_open = !atomic_load_explicit(&shard->blocks_readers, memory_order_acquire);
    mlc_place place = is_open ? mlc_index_find(&shard->index, &shard->log, key, 0).place : 0;
    if (MLC_UNLIKELY(!is_open || (!place && shard->flash))) {
        mlc_reader_slot_leave(reader);
        return read_slowly(shard, key, is_request, item);
    }
    if (!place)
        mlc_shard_prefetch_ghost(shard, key->hash);
    mlc_status status = place ? copy_out(shard, place, is_request, item) : MLC_NOT_FOUND;
    if (is_request)
        mlc_reader_slot_count(status == MLC_OK ? &reader->hits : &reader->misses);
    if (is_request && status == MLC_OK && shard->notes_hits)
        note_hit(shard, &reader->noted[shard->number],
                 mlc_subject_of(mlc_log_entry(&shard->log, place), key->hash));
    mlc_reader_slot_leave(reader);
    return status;
}

static mlc_status request(mlc_cache *cache, const mlc_hashed_key *key, mlc_item *item) {
    mlc_status status = read_item(cache, key, true, item);
    mlc_cache_record(cache, MLC_TRACED_GET, key, status == MLC_OK ? item->length : 0);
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
    mlc_status status = read_item(cache, &hashed, false, item);
    return status == MLC_NO_MEMORY ? mlc_fail_memory(error) : status;
}

/* First the key's bucket, and once that has had time to arrive, the entry that it points to. */
static void prefetch(mlc_cache *cache, uint64_t hash, bool follows) {
    mlc_shard *shard = mlc_cache_shard(cache, hash);
    mlc_reader_slot *reader = mlc_readers_enter(&cache->readers, shard->number);
    if (!atomic_load_explicit(&shard->blocks_readers, memory_order_acquire)) {
        const mlc_bucket *bucket =
            mlc_index_bucket(&shard->index, &shard->log.pool, mlc_index_home(&shard->index, hash));
        uint32_t bits = follows ? mlc_bucket_matches(bucket, mlc_index_tag(hash)) : 0;
        mlc_place place =
            bits ? atomic_load_explicit(&bucket->places[__builtin_ctz(bits)], memory_order_relaxed)
                 : 0;
        const char *line =
            place ? (const char *)mlc_log_entry(&shard->log, place) : (const char *)bucket;
        __builtin_prefetch(line);
        __builtin_prefetch(place ? line + 64 : line);
    }
    mlc_reader_slot_leave(reader);
}

size_t mlc_cache_get_many(mlc_cache *cache, const mlc_bytes *keys, size_t count, mlc_item *item,
                          mlc_visitor *visit, void *context) {
    for (size_t first = 0; first < count; first += BATCH) {
        mlc_hashed_key hashed[BATCH];
        mlc_status statuses[BATCH];
        size_t size = MLC_MIN(count - first, (size_t)BATCH);
        for (size_t i = 0; i < size; i++)
            statuses[i] = mlc_cache_hash(cache, keys[first + i], &hashed[i], NULL);
        for (int follows = 0; size > 1 && follows < 2; follows++)
            for (size_t i = 0; i < size; i++)
                prefetch(cache, hashed[i].hash, follows);
        for (size_t i = 0; i < size; i++)
            if (!visit(context, first + i,
                       statuses[i] ? statuses[i] : request(cache, &hashed[i], item), item))
                return first + i + 1;
    }
    return count;
}
