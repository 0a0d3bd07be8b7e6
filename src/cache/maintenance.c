/* The work that no request waits for, and the two calls that leave much of it. */
#include "cache/accounts.h"
#include "cache/cache.h"
#include "cache/expiry.h"
#include "cache/flights.h"
#include "cache/items.h"
#include "cache/room.h"
#include "cache/uses.h"

#include <inttypes.h>

/* Giving back this little costs about as much as starting a thread for it. */
#define FEW_BYTES (8 * MLC_MIB)

enum { INDEX_STEPS = 8, FEW_STEPS = 64 };

static bool maintain_shard(mlc_shard *shard) {
    bool has_worked = false;
    mlc_shard_lock(shard);
    mlc_shard_drain_uses(shard);
    for (int steps = 0; steps < INDEX_STEPS && mlc_shard_step_index(shard); steps++)
        has_worked = true;
    has_worked = has_worked || mlc_shard_step_policies(shard) ||
                 mlc_sweep_expired(shard, MLC_SWEEP_TO_TIDY) != MLC_NOTHING_TO_SWEEP;
    mlc_shard_settle(shard);
    /* Settling may have started to shrink the index. */
    has_worked = has_worked || mlc_index_has_work(&shard->index);
    mlc_shard_unlock(shard);
    return has_worked;
}

static bool maintain_pools(mlc_cache *cache) {
    for (mlc_group *group = cache->groups; group < cache->groups + cache->plan.groups; group++)
        if (mlc_pool_trim(&group->pool) || mlc_approach_limit(group))
            return true;
    return false;
}

/* Shards take turns, so that none is locked twice in a row while others have work. */
static bool maintain_shards(mlc_cache *cache) {
    for (uint32_t left = cache->plan.shards; left; left--) {
        cache->last_maintained = (cache->last_maintained + 1) % cache->plan.shards;
        if (maintain_shard(&cache->shards[cache->last_maintained]))
            return true;
    }
    return false;
}

bool mlc_cache_maintain(mlc_cache *cache) {
    pthread_mutex_lock(&cache->maintenance_lock);
    bool has_worked = maintain_pools(cache) || maintain_shards(cache);
    pthread_mutex_unlock(&cache->maintenance_lock);
    return has_worked;
}

static uint64_t warm_bytes(const mlc_cache *cache) {
    uint64_t segments = 0;
    for (uint32_t i = 0; i < cache->plan.groups; i++)
        segments += cache->groups[i].pool.warm_count;
    return segments << cache->plan.segment_shift;
}

/* If the system refuses a thread, later writes and calls of mlc_cache_maintain do the work. */
void mlc_cache_clear(mlc_cache *cache) {
    mlc_cache_record(cache, &(mlc_hashed_key){0}, (mlc_traced_call){MLC_TRACED_FLUSH});
    for (mlc_shard *shard = cache->shards; shard < cache->shards + cache->plan.shards; shard++) {
        mlc_shard_lock(shard);
        mlc_flights_invalidate(shard, NULL);
        mlc_shard_clear(shard);
        mlc_shard_unlock(shard);
    }
    for (uint32_t i = 0; i < cache->plan.groups; i++)
        cache->groups[i].pool.is_emptying = true;
    /* A thread that is there already may hold the maintenance lock while it waits for flash. */
    bool is_small_job = !cache->background.stays && warm_bytes(cache) <= FEW_BYTES;
    for (int steps = is_small_job ? FEW_STEPS : 0; steps; steps--)
        if (!mlc_cache_maintain(cache))
            return;
    mlc_background_wake(&cache->background);
}

/* A higher limit holds at once. Returns true if there is a lower one to approach. */
static bool replan(mlc_cache *cache, uint64_t memory_bytes) {
    mlc_cache_plan plan = cache->plan;
    bool is_lower = false;
    mlc_cache_plan_share_out(&plan, memory_bytes);
    cache->memory_limit_bytes = memory_bytes;
    for (mlc_group *group = cache->groups; group < cache->groups + plan.groups; group++) {
        group->wanted_limit_bytes = (int64_t)(plan.shard_bytes * group->shard_count);
        if (group->wanted_limit_bytes >= group->pool.limit_bytes)
            group->pool.limit_bytes = group->wanted_limit_bytes;
        else
            is_lower = true;
    }
    for (mlc_shard *shard = cache->shards; shard < cache->shards + plan.shards; shard++) {
        mlc_shard_lock(shard);
        shard->planned_capacity_bytes = plan.policy.capacity_bytes;
        mlc_cache_policy_resize(&shard->policy, &plan.policy);
        if (shard->flash)
            mlc_flash_replan(shard->flash, &plan);
        mlc_shard_settle(shard);
        mlc_shard_wake_flash(shard);
        mlc_shard_unlock(shard);
    }
    return is_lower;
}

mlc_status mlc_cache_set_memory_limit(mlc_cache *cache, uint64_t memory_bytes, mlc_error *error) {
    const mlc_cache_plan *plan = &cache->plan;
    if (memory_bytes < plan->min_memory_bytes || memory_bytes > plan->max_memory_bytes)
        return mlc_fail(error, MLC_BAD_ARGUMENT,
                        "the memory limit is %" PRIu64
                        " bytes, and for this cache must be from %" PRIu64 " to %" PRIu64,
                        memory_bytes, plan->min_memory_bytes, plan->max_memory_bytes);
    pthread_mutex_lock(&cache->maintenance_lock);
    bool is_lower = replan(cache, memory_bytes);
    pthread_mutex_unlock(&cache->maintenance_lock);
    /* Writes alone would never get there, so without a thread this one does the work. */
    if (is_lower && mlc_background_wake(&cache->background) != 0)
        while (mlc_cache_maintain(cache)) {
        }
    return MLC_OK;
}
