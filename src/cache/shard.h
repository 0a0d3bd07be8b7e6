/* A share of the keys, with its own log, index, policy and part of the flash file. One writer at a
 * time changes it; README.md has the rules. */
#ifndef MLC_CACHE_SHARD_H
#define MLC_CACHE_SHARD_H

#include "cache/fate.h"
#include "cache/flash/flash.h"
#include "cache/memory/log.h"
#include "cache/memory/lookup.h"
#include "cache/plan.h"
#include "cache/recent_misses.h"
#include "cache/use_ring.h"

#include <pthread.h>

/* The policy is told that an item takes this much beside its entry. That stands for its slot in the
 * index and its share of the ghosts. */
enum { MLC_CHARGE_BYTES = 12 };
#define MLC_ALL_SAMPLED ((uint64_t)1 << 32)

typedef struct mlc_flight mlc_flight;
typedef struct mlc_shard mlc_shard;
struct mlc_background;

/* Shards that share their memory. A cache has one group, unless it could outgrow one pool. */
typedef struct mlc_group {
    mlc_pool pool;
    mlc_shard *shards;
    uint32_t shard_count;
    bool never_evicts, never_waits;
    pthread_mutex_t room_lock;  /* see room.h */
    int64_t wanted_limit_bytes; /* maintenance brings the pool's limit down to this */
} mlc_group;

/* A shard as it was when it last settled its accounts, for any thread to read. */
typedef struct mlc_standing {
    _Atomic uint32_t segment_count; /* 0 if none of them holds anything */
    _Atomic float dead_share;       /* of the log's bytes */
    _Atomic mlc_uptime sweep_at;
} mlc_standing;

/* What the pool has been told of a shard, and how far that may be out; see accounts.h. */
typedef struct mlc_accounts {
    int64_t side_bytes, live_bytes, items;
    uint32_t segment_count;
    uint64_t unsettled_bytes, max_unsettled_bytes;
} mlc_accounts;

struct mlc_shard {
    /* What readers use without the lock. The fields that they need seldom change. */
    _Alignas(128) _Atomic mlc_time now; /* the gate's, to the tick */
    /* Where the gate's ghosts were lately. It may be out of date, so it is only for prefetching. */
    _Atomic uint32_t ghost_set_count;
    const mlc_ghost_set *_Atomic ghost_sets;
    _Atomic uint64_t sampled_below; /* the policy hears of keys with lower mlc_sampling_bits */
    bool wants_every_hit, stamps_uses;
    uint16_t number, shard_count;
    mlc_group *group;
    mlc_flash *flash; /* NULL without an SSD tier */
    mlc_recent_misses recent_misses;
    mlc_index index;
    mlc_departures departures;

    _Alignas(128) mlc_use_ring uses;
    _Alignas(128) mlc_standing standing;

    /* The lock, and what only its holder may use. */
    _Alignas(128) pthread_mutex_t lock;
    uint64_t next_version;
    mlc_flight *flights; /* the loads under way */
    mlc_accounts accounts;
    mlc_log log;
    mlc_cache_stats counts;
    mlc_losses losses;
    mlc_cache_policy policy;
    uint64_t fixed_bytes; /* of this struct, and of the tables that never change their size */
    uint32_t idle_rounds, idle_sweeps; /* these three are reclaim.c's measure of its progress */
    int64_t gained_bytes;

    /* For the SSD tier. */
    uint64_t planned_capacity_bytes; /* the policy's, before the tier takes its share */
    mlc_fetch *fetches;              /* that are finished, and not yet used */
    struct mlc_background *flash_thread;
    pthread_cond_t flash_has_worked;
};

#ifndef NDEBUG
/* The shard whose lock this thread holds. It never holds two. */
extern _Thread_local const mlc_shard *mlc_locked_shard;
#endif
#define mlc_assert_locked(shard) assert(mlc_locked_shard == (shard))

/* `shard` must be zeroed. Free it afterwards, whatever the result. */
bool mlc_shard_init(mlc_shard *shard, const mlc_cache_plan *plan, unsigned number,
                    mlc_group *group);
/* `area` is that of the first shard. */
bool mlc_shard_add_flash(mlc_shard *shard, const mlc_cache_plan *plan, mlc_flash_area area);
void mlc_shard_free(mlc_shard *shard);

void mlc_shard_lock(mlc_shard *shard);
bool mlc_shard_try_lock(mlc_shard *shard);
/* It first settles the accounts, if they are due. */
void mlc_shard_unlock(mlc_shard *shard);

/* Each shard counts its own stores. Callers see those counts interleaved, so that no two items in a
 * cache have the same version. */
static inline uint64_t mlc_shard_public_version(const mlc_shard *shard, uint64_t version) {
    return (version - 1) * shard->shard_count + shard->number + 1;
}

/* An item as the policy knows it. */
MLC_INLINE mlc_subject mlc_subject_of(const mlc_entry *entry, uint64_t hash) {
    mlc_item_metadata item = mlc_entry_metadata(entry);
    return (mlc_subject){hash,
                         mlc_entry_size(entry, &item) + MLC_CHARGE_BYTES,
                         mlc_entry_history(entry),
                         item.expiry,
                         item.class_id,
                         .is_fresh = !item.was_read};
}

/* The rest need the lock. */

/* Versions run from 1, since 0 means "any version" to a touch or a delete. */
static inline uint64_t mlc_shard_take_version(mlc_shard *shard) {
    uint64_t version = shard->next_version;
    shard->next_version = version == MLC_ENTRY_MAX_VERSION ? 1 : version + 1;
    return version;
}

/* Counts an item out of memory and frees its bytes. The index must no longer lead to it. */
void mlc_shard_free_entry(mlc_shard *shard, mlc_place place);
/* Takes an item out of memory. An evicted one is offered to flash. Any other loses its copy
 * there. */
void mlc_shard_remove(mlc_shard *shard, const mlc_subject *item, mlc_slot slot, mlc_fate fate);

#endif
