#include "cache/room.h"

#include "cache/flash_threads.h"
#include "cache/lock.h"
#include "cache/reclaim.h"

#include <sched.h>

/* A cache that never evicts leaves one part in this many of its memory for dead bytes. That is more
 * than compaction needs, so replacing items does not take it past its limit. */
enum { DEAD_RESERVE_PARTS = 32 };

static uint32_t segment_count_of(const mlc_shard *shard) {
    return atomic_load_explicit(&shard->standing.segment_count, memory_order_relaxed);
}

static bool has_its_share(const mlc_shard *shard) {
    const mlc_group *group = shard->group;
    return (uint64_t)segment_count_of(shard) * group->shard_count >= group->pool.used_count;
}

typedef struct victim {
    mlc_shard *shard; /* NULL if none will do */
    bool may_evict;
} victim;

static mlc_shard *shard_with_expired_items(const mlc_group *group) {
    for (mlc_shard *shard = group->shards; shard < group->shards + group->shard_count; shard++)
        if (mlc_has_expired_items(shard))
            return shard;
    return NULL;
}

/* A shard that can free memory and lose nothing, at the least cost in copying. Or else one that has
 * at least its share. */
static victim choose_victim(mlc_shard *own) {
    const mlc_group *group = own->group;
    mlc_shard *expired = shard_with_expired_items(group), *fullest = own, *deadest = own;
    if (expired)
        return (victim){expired};
    for (mlc_shard *shard = group->shards; shard < group->shards + group->shard_count; shard++) {
        if (segment_count_of(shard) > segment_count_of(fullest))
            fullest = shard;
        if (mlc_dead_share(shard) > mlc_dead_share(deadest))
            deadest = shard;
    }
    if (mlc_should_compact(deadest))
        return (victim){deadest};
    if (group->never_evicts || segment_count_of(fullest) == 0)
        return (victim){0};
    return (victim){has_its_share(own) && segment_count_of(own) ? own : fullest, true};
}

/* The chosen shard may turn out to have nothing, because its standing was out of date or views have
 * pinned its segments. It is then chosen again, and after that any shard will do. */
static mlc_round reclaim_somewhere(mlc_shard *own, bool outruns_flash) {
    const mlc_group *group = own->group;
    mlc_round round = {0};
    victim last = {0}, next = choose_victim(own);
    for (uint32_t tries = 0; next.shard && tries <= group->shard_count; tries++) {
        round = mlc_reclaim(next.shard, (mlc_leeway){next.may_evict, outruns_flash});
        if (round.has_worked || round.blocker)
            return round;
        last = next;
        next = choose_victim(own);
        if (next.shard == last.shard && next.may_evict == last.may_evict)
            break;
    }
    for (uint32_t i = 0; next.shard && i < group->shard_count; i++) {
        round = mlc_reclaim(&group->shards[(own->number + i) % group->shard_count],
                            (mlc_leeway){true, outruns_flash});
        if (round.has_worked || round.blocker)
            break;
    }
    return round;
}

/* One try at making room. */
typedef struct attempt {
    mlc_shard *own;
    bool outruns_flash;
    mlc_shard *blocker; /* whose SSD tier has stopped it */
} attempt;

/* Other writers may take the room as it is made, so this stops once it has freed what was lacking.
 * They then make up for it. Returns false if nothing more can be freed. */
static bool free_up(attempt *try, int64_t wanted_bytes) {
    const mlc_pool *pool = &try->own->group->pool;
    int64_t lacking_bytes = wanted_bytes - mlc_pool_room_bytes(pool);
    while (lacking_bytes > 0 && mlc_pool_room_bytes(pool) < wanted_bytes) {
        mlc_round round = reclaim_somewhere(try->own, try->outruns_flash);
        try->blocker = round.blocker;
        if (!round.has_worked)
            return false;
        lacking_bytes -= round.freed_bytes;
    }
    return true;
}

void mlc_restore_limit_slowly(mlc_shard *shard) {
    const mlc_pool *pool = &shard->group->pool;
    free_up(&(attempt){shard}, -mlc_pool_bytes_of(pool, pool->spare_count) - pool->promised_bytes);
}

/* A writer keeps to its own shard here, and leaves the work to another if that is better placed. */
static void work_ahead(mlc_shard *shard) {
    bool must_evict = shard->flash || !mlc_live_items_fit(shard->group);
    if (must_evict && has_its_share(shard))
        mlc_reclaim(shard, (mlc_leeway){.may_evict = true});
    else if (mlc_has_expired_items(shard) ||
             (mlc_should_compact(shard) && choose_victim(shard).shard == shard))
        mlc_reclaim(shard, (mlc_leeway){0});
}

/* This goes by live bytes and not by segments, so that a delete makes room at once. */
static bool may_grow_without_evicting(const mlc_group *group, uint32_t entry_bytes) {
    const mlc_pool *pool = &group->pool;
    uint32_t idle_segments = group->shard_count * (MLC_LEASES + 1) + pool->spare_count;
    uint32_t live_segments = (uint32_t)(pool->live_bytes >> pool->space.shift);
    int64_t kept_bytes = pool->limit_bytes / DEAD_RESERVE_PARTS +
                         mlc_pool_bytes_of(pool, idle_segments) +
                         live_segments * (int64_t)sizeof(mlc_segment);
    return pool->promised_bytes + pool->live_bytes + entry_bytes + pool->side_bytes + kept_bytes <=
           pool->limit_bytes;
}

/* Expired items count as live until they are swept. */
static bool sweep_until_it_fits(const mlc_group *group, uint32_t entry_bytes) {
    uint32_t sweeps = MLC_DEAD_PARTS * ((entry_bytes >> group->pool.space.shift) + 2);
    for (; !may_grow_without_evicting(group, entry_bytes); sweeps--) {
        mlc_shard *expired = shard_with_expired_items(group);
        if (!expired || sweeps == 0)
            return false;
        mlc_reclaim(expired, (mlc_leeway){0});
    }
    return true;
}

/* What is promised to other writers will soon be items, which can be evicted. */
static bool free_up_patiently(attempt *try, int64_t wanted_bytes) {
    const mlc_group *group = try->own->group;
    for (;; sched_yield()) {
        bool has_hope = group->pool.promised_bytes > 0 && !group->never_evicts;
        if (free_up(try, wanted_bytes))
            return true;
        if (!has_hope || try->blocker)
            return false;
    }
}

static bool find_room(attempt *try, uint32_t entry_bytes) {
    const mlc_group *group = try->own->group;
    const mlc_pool *pool = &group->pool;
    int64_t wanted_bytes = mlc_room_for(pool, entry_bytes);
    int64_t left_bytes = mlc_pool_room_bytes(pool) - wanted_bytes;
    if (left_bytes >= 0 && left_bytes < mlc_pool_bytes_of(pool, MLC_SEGMENTS_AHEAD))
        work_ahead(try->own);
    if (left_bytes < 0 && !free_up_patiently(try, wanted_bytes))
        return false;
    return !group->never_evicts || sweep_until_it_fits(group, entry_bytes);
}

/* A replacement adds only dead bytes. It is allowed even over the limit, unless those are piling up
 * in segments that views have pinned. */
static bool may_replace(const mlc_pool *pool) {
    int64_t idle_bytes = mlc_pool_bytes_of(pool, pool->used_count) - pool->live_bytes;
    return mlc_pool_room_bytes(pool) >= 0 ||
           idle_bytes * DEAD_RESERVE_PARTS <= 2 * MLC_MAX(pool->limit_bytes, pool->live_bytes);
}

static mlc_room try_for_room(attempt *try, uint32_t entry_bytes) {
    mlc_group *group = try->own->group;
    if (!mlc_needs_promise(group, entry_bytes))
        return (mlc_room){find_room(try, entry_bytes)};
    mlc_lock(&group->room_lock);
    mlc_room room = {find_room(try, entry_bytes)};
    room.may_replace = may_replace(&group->pool);
    room.promised_bytes = room.fits ? entry_bytes : 0;
    group->pool.promised_bytes += room.promised_bytes;
    pthread_mutex_unlock(&group->room_lock);
    return room;
}

mlc_room mlc_make_room_slowly(mlc_shard *shard, uint32_t entry_bytes, mlc_patience patience) {
    if (patience == MLC_WAIT_FOR_FLASH && shard->group->never_waits)
        patience = MLC_OUTRUN_FLASH;
    for (;;) {
        attempt try = {shard, patience == MLC_OUTRUN_FLASH};
        mlc_room room = try_for_room(&try, entry_bytes);
        room.has_given_up = try.blocker != NULL;
        if (!try.blocker || patience == MLC_GIVE_UP)
            return room;
        mlc_shard_await_flash(try.blocker, mlc_flash_is_behind);
    }
}

/* The items in memory should not pay for an index that is still too large. */
static bool await_smaller_index(const mlc_group *group) {
    for (mlc_shard *shard = group->shards; shard < group->shards + group->shard_count; shard++)
        if (shard->flash && mlc_shard_await_flash(shard, mlc_flash_is_oversized))
            return true;
    return false;
}

/* The limit follows the memory in use down, so that no write finds a great lack of room. If nothing
 * more can be freed, it drops the rest of the way, and writes are refused. */
bool mlc_approach_limit(mlc_group *group) {
    mlc_pool *pool = &group->pool;
    if (pool->limit_bytes <= group->wanted_limit_bytes)
        return false;
    mlc_round round = {.has_worked = true};
    if (mlc_pool_room_bytes(pool) < pool->limit_bytes - group->wanted_limit_bytes &&
        !await_smaller_index(group))
        round = reclaim_somewhere(group->shards, false);
    if (round.blocker)
        mlc_shard_await_flash(round.blocker, mlc_flash_is_behind);
    bool is_stuck = !round.has_worked && !round.blocker;
    int64_t room_bytes = mlc_pool_room_bytes(pool);
    int64_t used_bytes = is_stuck ? 0 : pool->limit_bytes - MLC_MAX(room_bytes, 0);
    pool->limit_bytes = MLC_MAX(used_bytes, group->wanted_limit_bytes);
    return true;
}
