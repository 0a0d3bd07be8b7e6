/* What is behind the handle. */
#ifndef MLC_CACHE_CACHE_H
#define MLC_CACHE_CACHE_H

#include "base/random.h"
#include "cache/flash_threads.h"
#include "cache/recorder.h"
#include "cache/room.h"
#include "cache/state/state.h"

struct mlc_cache {
    mlc_readers readers;
    mlc_shard *shards;
    mlc_recorder *recorder;
    mlc_cache_plan plan; /* as it was at the start */
    mlc_group *groups;
    uint32_t started_groups, started_shards;
    mlc_own_file flash_file;
    mlc_flash_area flash_area;
    mlc_flash_threads flash_threads;
    mlc_state state;

    _Alignas(128) mlc_background background;
    _Atomic uint64_t memory_limit_bytes;
    /* It is taken before any shard's lock. It covers the next field, and the groups' limits. */
    pthread_mutex_t maintenance_lock;
    uint32_t last_maintained; /* a shard's number */
};

/* A step of the start. It does nothing without an SSD tier. */
mlc_status mlc_cache_start_flash_threads(mlc_cache *cache, mlc_error *error);

mlc_status mlc_cache_refuse_key(mlc_bytes key, mlc_error *error);

MLC_INLINE mlc_status mlc_cache_hash(const mlc_cache *cache, mlc_bytes bytes, mlc_hashed_key *key,
                                     mlc_error *error) {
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

/* Call before a write, with no lock held. After it, unlock the shard and end the promise. */
mlc_room mlc_cache_make_room(mlc_cache *cache, const mlc_hashed_key *key, size_t value_bytes);

/* The insides of a peek and of a compare-and-swap, for a caller that holds the shard's lock. Both
 * may release the lock for a while, to read from flash. */
mlc_status mlc_cache_peek_locked(mlc_shard *shard, const mlc_hashed_key *key, mlc_item *item);
mlc_status mlc_cache_write_locked(mlc_cache *cache, const mlc_hashed_key *key, mlc_bytes value,
                                  mlc_cas *condition, mlc_room *room, mlc_error *error);

#endif
