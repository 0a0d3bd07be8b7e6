/* A share of the keys, with its own memory, index, policy and part of the flash file. One writer at
 * a time changes it; README.md has the rules. */
#ifndef MLC_CACHE_SHARD_H
#define MLC_CACHE_SHARD_H

#include "cache/fate.h"
#include "cache/flash/flash.h"
#include "cache/memory/index.h"
#include "cache/plan.h"
#include "cache/recent_misses.h"

#include <pthread.h>

/* The policy is told that an item takes this much beside its entry. That stands for its slot in the
 * index and its share of the ghosts. */
enum { MLC_CHARGE_BYTES = 20 };

typedef struct mlc_flight mlc_flight;

typedef struct mlc_shard {
    /* What readers use without the lock. The fields that they need seldom change. */
    _Alignas(128) _Atomic bool blocks_readers; /* then they must take the lock */
    _Atomic mlc_time now;                      /* the gate's, to the tick */
    /* Where the gate's ghosts were lately. It may be out of date, so it is only for prefetching. */
    const mlc_ghost_set *_Atomic ghost_sets;
    _Atomic uint32_t ghost_set_count;
    bool buffers_uses; /* the policy wants to be told of them */
    unsigned number;
    uint64_t hash_seed;
    mlc_flash *flash; /* NULL without an SSD tier */
    mlc_recent_misses recent_misses;
    mlc_departures departures;
    mlc_index index;
    mlc_log log;

    /* The lock, and what only its holder may use. */
    _Alignas(128) pthread_mutex_t lock;
    uint64_t limit_bytes; /* of memory */
    uint64_t fixed_bytes; /* of this struct, and of the tables that never change their size */
    uint64_t next_version;
    uint32_t sweep_hand; /* the segment that was last searched for expired items */
    mlc_cache_policy policy;
    mlc_flight *flights; /* the loads under way */
    mlc_cache_stats counts;
} mlc_shard;

#ifndef NDEBUG
/* The shard whose lock this thread holds. It never holds two. */
extern _Thread_local const mlc_shard *mlc_locked_shard;
#endif
#define mlc_assert_locked(shard) assert(mlc_locked_shard == (shard))

/* `shard` must be zeroed. Free it afterwards, whatever the result. */
bool mlc_shard_init(mlc_shard *shard, const mlc_cache_plan *plan, unsigned number,
                    mlc_readers *readers, const mlc_flash_file *file);
void mlc_shard_free(mlc_shard *shard);

void mlc_shard_lock(mlc_shard *shard);

static inline bool mlc_shard_try_lock(mlc_shard *shard) {
    assert(!mlc_locked_shard);
    if (pthread_mutex_trylock(&shard->lock) != 0)
        return false;
    MLC_DEBUG_ONLY(mlc_locked_shard = shard);
    return true;
}

static inline void mlc_shard_unlock(mlc_shard *shard) {
    mlc_assert_locked(shard);
    MLC_DEBUG_ONLY(mlc_locked_shard = NULL);
    pthread_mutex_unlock(&shard->lock);
}

/* A put is likely to follow a miss, and will look for the key's ghost. */
static inline void mlc_shard_prefetch_ghost(const mlc_shard *shard, uint64_t hash) {
    const mlc_ghost_set *sets = shard->ghost_sets;
    mlc_ghosts same_size = {.set_count = shard->ghost_set_count};
    if (sets)
        __builtin_prefetch(sets + mlc_ghosts_index(&same_size, hash), 1);
}

/* An item as the policy knows it. */
static inline mlc_subject mlc_subject_of(const mlc_entry_header *entry, uint64_t hash) {
    return (mlc_subject){hash,
                         mlc_entry_bytes(entry) + MLC_CHARGE_BYTES,
                         mlc_entry_history(entry),
                         mlc_entry_expiry(entry),
                         mlc_entry_class(entry),
                         .is_fresh = !mlc_entry_is(entry, MLC_ENTRY_READ)};
}

/* The rest need the lock. */

/* Between these two calls no reader is in the shard. */
void mlc_shard_block_readers(mlc_shard *shard);
void mlc_shard_unblock_readers(mlc_shard *shard);

/* Counts an item out of memory and frees its bytes. The index must no longer lead to it. */
void mlc_shard_free_entry(mlc_shard *shard, mlc_place place);
/* Takes an item out of memory. An evicted one is offered to flash. Any other loses its copy
 * there. */
void mlc_shard_remove(mlc_shard *shard, uint64_t hash, mlc_slot slot, mlc_fate fate);
/* The same, for an item that was found by walking the log. */
void mlc_shard_remove_at(mlc_shard *shard, mlc_place place, mlc_fate fate);

/* All the memory in use apart from the pool's segments. */
uint64_t mlc_shard_side_bytes(const mlc_shard *shard);

/* An entry does not store its hash, which would cost 8 bytes, so this works it out again. */
static inline uint64_t mlc_shard_hash_at(const mlc_shard *shard, mlc_place place) {
    return mlc_hash_bytes(mlc_entry_key(mlc_log_entry(&shard->log, place)), shard->hash_seed);
}

#endif
