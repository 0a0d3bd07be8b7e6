#include "cache/accounts.h"

#include "cache/uses.h"

/* Shares of the index's slots that are in use, in hundredths. It is sized for the first, and takes
 * no more keys at the last. Beside long entries an index takes little, so there it is given the
 * room that makes it quicker. */
enum { PLANNED_LOAD = 84, PLANNED_LOAD_IF_LONG = 66, MAX_LOAD = 97 };
/* It shrinks if it has this many times the slots that it needs. */
#define OVERSIZE 1.25

enum {
    SETTLEMENTS_PER_SEGMENT = 2,
    LONG_ENTRY_BYTES = 8 * MLC_CACHE_LINE_BYTES,
    MAX_SHRINKING = 4,
    TRIMS_PER_SETTLEMENT = 8,
};

/* A cache that never evicts must know of each byte, to tell whether a put fits. */
void mlc_shard_open_accounts(mlc_shard *shard) {
    if (!shard->group->never_evicts)
        shard->accounts.max_unsettled_bytes =
            mlc_segment_bytes(&shard->log.space) / SETTLEMENTS_PER_SEGMENT;
    mlc_shard_settle(shard);
}

uint64_t mlc_shard_side_bytes(const mlc_shard *shard) {
    mlc_assert_locked(shard);
    uint64_t flash_bytes = shard->flash ? mlc_flash_memory_bytes(shard->flash) : 0;
    return shard->fixed_bytes + mlc_index_bytes(&shard->index) +
           mlc_cache_policy_bytes(&shard->policy) + flash_bytes;
}

/* How many items the memory would hold when full, if their mean size stayed as it is. */
static double fitting_items(const mlc_shard *shard) {
    double items = (double)shard->counts.memory_items + 1;
    return items * (double)shard->policy.capacity_bytes /
           ((double)shard->log.live_bytes + items * MLC_CHARGE_BYTES);
}

/* The index doubles, but not past what the memory can hold. */
static uint64_t wanted_slots(const mlc_shard *shard) {
    double items = (double)shard->counts.memory_items + 1, fitting = fitting_items(shard);
    int load = shard->index.has_long_entries ? PLANNED_LOAD_IF_LONG : PLANNED_LOAD;
    return (uint64_t)(MLC_CLAMP(fitting, items, 2 * items) * 100 / load);
}

bool mlc_shard_grow_index(mlc_shard *shard) {
    mlc_assert_locked(shard);
    if (mlc_index_is_moving(&shard->index))
        mlc_shard_step_index(shard);
    else
        mlc_index_resize(&shard->index, wanted_slots(shard));
    return 100 * shard->counts.memory_items < MAX_LOAD * mlc_index_slots(&shard->index);
}

/* A cache that is under half full loses nothing by a large index. The new table must have room for
 * the keys that come during the move, so it is not much smaller than the old one. */
static void shrink_index_if_oversized(mlc_shard *shard) {
    uint64_t slots = mlc_index_slots(&shard->index);
    if (!mlc_index_is_moving(&shard->index) &&
        fitting_items(shard) <= 2 * (double)shard->counts.memory_items &&
        OVERSIZE * (double)wanted_slots(shard) < (double)slots)
        mlc_index_resize(&shard->index, MLC_MAX(wanted_slots(shard), slots / MAX_SHRINKING));
}

bool mlc_shard_step_policies(mlc_shard *shard) {
    mlc_assert_locked(shard);
    return mlc_cache_policy_step(&shard->policy) ||
           (shard->flash && mlc_flash_step_policy(shard->flash));
}

static void restate(_Atomic int64_t *total, int64_t *stated, uint64_t actual) {
    if ((int64_t)actual != *stated)
        *total += (int64_t)actual - *stated;
    *stated = (int64_t)actual;
}

static void publish_standing(mlc_shard *shard) {
    const mlc_log *log = &shard->log;
    mlc_standing *standing = &shard->standing;
    uint32_t count = mlc_log_queued_count(log) ? log->segment_count : 0;
    float dead_share = (float)mlc_ratio(log->dead_bytes, log->live_bytes + log->dead_bytes);
    atomic_store_explicit(&standing->segment_count, count, memory_order_relaxed);
    atomic_store_explicit(&standing->dead_share, dead_share, memory_order_relaxed);
    atomic_store_explicit(&standing->sweep_at, log->sweep_at[MLC_SWEEP_FOR_ROOM],
                          memory_order_relaxed);
}

static void publish_entry_size(mlc_shard *shard) {
    bool is_long = shard->log.live_bytes > shard->counts.memory_items * LONG_ENTRY_BYTES;
    if (is_long != shard->index.has_long_entries)
        shard->index.has_long_entries = is_long;
}

/* The flash index may come to take most of the memory, and the policy must know what is left. */
static void follow_flash(mlc_shard *shard) {
    mlc_cache_policy planned = shard->policy;
    uint64_t all_bytes = shard->planned_capacity_bytes;
    uint64_t flash_bytes =
        mlc_flash_memory_bytes(shard->flash) + mlc_flash_growth_bytes(shard->flash);
    planned.capacity_bytes = all_bytes - MLC_MIN(flash_bytes, all_bytes / 8 * 7);
    mlc_cache_policy_follow(&shard->policy, &planned);
}

/* A policy's tables grow in the middle of a call, so they are charged for in advance. */
void mlc_shard_settle(mlc_shard *shard) {
    mlc_pool *pool = shard->log.pool;
    mlc_accounts *accounts = &shard->accounts;
    if (shard->flash)
        follow_flash(shard);
    mlc_shard_step_policies(shard);
    shrink_index_if_oversized(shard);
    uint64_t growth_bytes = mlc_cache_policy_growth_bytes(&shard->policy) +
                            (shard->flash ? mlc_flash_growth_bytes(shard->flash) : 0);
    restate(&pool->side_bytes, &accounts->side_bytes, mlc_shard_side_bytes(shard) + growth_bytes);
    restate(&pool->live_bytes, &accounts->live_bytes, shard->log.live_bytes);
    restate(&pool->items, &accounts->items, shard->counts.memory_items);
    accounts->segment_count = shard->log.segment_count;
    accounts->unsettled_bytes = 0;
    publish_standing(shard);
    publish_entry_size(shard);
    mlc_shard_publish_policy(shard);
    for (int trims = 0; trims < TRIMS_PER_SETTLEMENT && mlc_pool_trim(pool); trims++) {
    }
}
