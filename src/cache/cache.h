/* What is behind the handle. */
#ifndef MLC_CACHE_CACHE_H
#define MLC_CACHE_CACHE_H

#include "base/random.h"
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
    bool fits = bytes.length >= 1 && bytes.length <= MLC_CACHE_MAX_KEY_BYTES;
    *key = (mlc_hashed_key){bytes, fits ? mlc_hash_bytes(bytes, cache->plan.policy.seed) : 0};
    return MLC_LIKELY(fits) ? MLC_OK : mlc_cache_refuse_key(bytes, error);
}

/* The hash is mixed again. The index and the gate use every part of it as it is, and would be left
 * with unevenly spread bits if some of them had chosen the shard. */
static inline mlc_shard *mlc_cache_shard(const mlc_cache *cache, uint64_t hash) {
    return &cache->shards[mlc_scale64(hash * 0xd6e8feb86659fd93, cache->plan.shards)];
}

MLC_INLINE void mlc_cache_record(const mlc_cache *cache, const mlc_hashed_key *key,
                                 mlc_traced_call call) {
    if (MLC_UNLIKELY(cache->recorder))
        mlc_recorder_add(cache->recorder, key, call);
}

/* The insides of a peek and of a compare-and-swap, for a caller that holds the shard's lock. Both
 * may release the lock for a while, to read from flash. */
mlc_status mlc_cache_peek_locked(mlc_shard *shard, const mlc_hashed_key *key, mlc_item *item);
mlc_status mlc_cache_write_locked(mlc_cache *cache, const mlc_hashed_key *key, mlc_bytes value,
                                  mlc_cas *condition, mlc_error *error);

#endif
