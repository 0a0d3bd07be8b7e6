/* A share of the keys, with its own memory, index, gate and part of the flash file. One writer at a
 * time changes it; README.md has the rules. */
#ifndef MLC_CACHE_SHARD_H
#define MLC_CACHE_SHARD_H

#include "cache/flash/flash.h"
#include "cache/memory/index.h"
#include "cache/plan.h"

#include <pthread.h>

/* An item is charged this beside its entry, for its slot in the index and its share of history. */
enum { MLC_CHARGE_BYTES = 20 };

typedef struct mlc_flight mlc_flight;

typedef struct mlc_shard {
    /* What readers use. It seldom changes. */
    _Alignas(128) _Atomic bool blocks_readers; /* readers must take the lock */
    _Atomic mlc_time now;
    /* Where the gate's ghosts were lately. Only for prefetching. */
    const mlc_ghost_set *_Atomic ghost_sets;
    _Atomic uint32_t ghost_set_count;
    bool notes_hits;
    unsigned number;
    uint64_t hash_seed;
    mlc_flash *flash;
    mlc_index index;
    mlc_log log;

    _Alignas(128) pthread_mutex_t lock;
    uint64_t limit_bytes, fixed_bytes;
    uint64_t next_version;
    uint32_t sweep_hand;
    mlc_cache_policy policy;
    mlc_flight *flights;
    mlc_cache_stats counts;
} mlc_shard;

typedef enum mlc_fate { MLC_REPLACED, MLC_DELETED, MLC_EXPIRED, MLC_EVICTED } mlc_fate;

/* `shard` must be zeroed. Free it afterwards, whatever the result. */
bool mlc_shard_init(mlc_shard *shard, const mlc_cache_plan *plan, unsigned number,
                    mlc_readers *readers, const mlc_flash_file *file);
void mlc_shard_free(mlc_shard *shard);

void mlc_shard_lock(mlc_shard *shard);

static inline void mlc_shard_unlock(mlc_shard *shard) {
    pthread_mutex_unlock(&shard->lock);
}

/* A put is likely to follow a miss, and will look for the key's ghost. */
static inline void mlc_shard_prefetch_ghost(const mlc_shard *shard, uint64_t hash) {
    const mlc_ghost_set *sets = shard->ghost_sets;
    if (sets)
        __builtin_prefetch(
            sets + mlc_ghosts_index(&(mlc_ghosts){.set_count = shard->ghost_set_count}, hash), 1);
}

/* The rest need the lock. */

/* Between these two no reader is in the shard. */
void mlc_shard_block_readers(mlc_shard *shard);
void mlc_shard_unblock_readers(mlc_shard *shard);

/* Passes a reader's hits on to the rule. */
void mlc_shard_tell_hits(mlc_shard *shard, mlc_noted_hits *noted);

/* The key's slot in memory. An expired item is removed on the way. */
mlc_slot mlc_shard_find(mlc_shard *shard, const mlc_hashed_key *key);
/* As above, but an item on flash is brought into memory. The lock is let go during the read. */
mlc_slot mlc_shard_fetch(mlc_shard *shard, const mlc_hashed_key *key, bool is_request);

/* Replaces `old`, which is what mlc_shard_find gave, and any copy on flash. */
void mlc_shard_store(mlc_shard *shard, uint64_t hash, mlc_slot old,
                     const mlc_item_metadata *metadata, const void *value);
/* Takes an item out of memory. Unless it is evicted, any copy on flash goes too. */
void mlc_shard_remove(mlc_shard *shard, uint64_t hash, mlc_slot slot, mlc_fate fate);
/* From whichever tier holds it. False if none does. */
bool mlc_shard_delete(mlc_shard *shard, const mlc_hashed_key *key);
void mlc_shard_clear(mlc_shard *shard);

/* All the memory in use apart from the pool's. */
uint64_t mlc_shard_side_bytes(const mlc_shard *shard);

static inline mlc_subject mlc_subject_of(const mlc_entry_header *entry, uint64_t hash) {
    return (mlc_subject){hash, mlc_entry_bytes(entry) + MLC_CHARGE_BYTES, mlc_entry_history(entry)};
}

static inline mlc_hashed_key mlc_shard_key_at(const mlc_shard *shard, mlc_place place) {
    mlc_bytes key = mlc_entry_key(mlc_log_entry(&shard->log, place));
    return (mlc_hashed_key){key, mlc_hash_bytes(key, shard->hash_seed)};
}

#endif
