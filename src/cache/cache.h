/* What is behind the handle. */
#ifndef MLC_CACHE_CACHE_H
#define MLC_CACHE_CACHE_H

#include "cache/recorder.h"
#include "cache/shard.h"

struct mlc_cache {
    mlc_readers readers;
    mlc_cache_plan plan;
    mlc_shard *shards;
    uint32_t started_shards;
    mlc_flash_file file;
    mlc_recorder *recorder;
};

mlc_status mlc_cache_refuse_key(mlc_bytes key, mlc_error *error);

static inline mlc_status mlc_cache_hash(const mlc_cache *cache, mlc_bytes bytes,
                                        mlc_hashed_key *key, mlc_error *error) {
    bool fits = bytes.length - 1 < MLC_CACHE_MAX_KEY_BYTES;
    *key = (mlc_hashed_key){bytes, fits ? mlc_hash_bytes(bytes, cache->plan.policy.seed) : 0};
    return MLC_LIKELY(fits) ? MLC_OK : mlc_cache_refuse_key(bytes, error);
}

/* Stirred, since the index and the gate use every part of the hash as it is. */
static inline mlc_shard *mlc_cache_shard(const mlc_cache *cache, uint64_t hash) {
    return &cache->shards[mlc_scale64(hash * 0xd6e8feb86659fd93, cache->plan.shards)];
}

static inline void mlc_cache_record(const mlc_cache *cache, mlc_traced_op op,
                                    const mlc_hashed_key *key, size_t value_bytes) {
    if (MLC_UNLIKELY(cache->recorder))
        mlc_recorder_add(
            cache->recorder, op, key->hash,
            (uint32_t)(key->bytes.length + sizeof(mlc_entry_header) + MLC_CHARGE_BYTES),
            (uint32_t)value_bytes);
}

/* With the shard's lock. */
mlc_status mlc_cache_read_locked(mlc_shard *shard, const mlc_hashed_key *key, bool is_request,
                                 mlc_item *item);
mlc_status mlc_cache_write_locked(mlc_cache *cache, const mlc_hashed_key *key, mlc_bytes value,
                                  mlc_cas *condition, mlc_error *error);
/* Keeps loads that are under way from storing what may now be stale. A NULL key means all. */
void mlc_flights_overtake(mlc_shard *shard, const mlc_hashed_key *key);

#endif
