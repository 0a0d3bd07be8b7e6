/* Memory is freed a segment at a time, from the cheapest source that has any:
 *
 *  1. Expired items, and an index that is being shrunk. These cost nothing to lose.
 *  2. Dead bytes, left by overwrites and deletes, so long as the live items take no more than about
 *     nine tenths of the memory. The segment with the most is compacted: all its items are copied.
 *  3. Live items. The policy judges those in the oldest segment of the queue that it chooses.
 *  4. If the policy keeps so much that 64 rounds in a row free nothing, items are evicted without
 *     being judged: at first only those that are not in their grace, and then whole segments. So
 *     making room always ends. */
#include "cache/reclaim.h"

#include "cache/accounts.h"
#include "cache/evacuate.h"
#include "cache/expiry.h"
#include "cache/flash_threads.h"
#include "cache/uses.h"

#include <math.h>

enum {
    MAX_IDLE_SWEEPS = 16, /* in a row that find too little, before another source has a turn */
    SEARCHED_SEGMENTS = 2048,
    INDEX_STEPS_PER_ROUND = 16,
    SPARING_ROUNDS = 16, /* at the start of step 4 */
};

/* Live data that fits in 90% of the memory is kept, with a margin. */
#define MAX_LIVE_SHARE 0.92
/* With less of the log dead than this, one freed byte would cost dozens of copied ones. */
#define MIN_DEAD_SHARE 0.02f

/* Sizes that differ by more than this many doublings are taken for another workload. */
#define WORKLOAD_CHANGE_BITS 2.0f

bool mlc_live_items_fit(const mlc_group *group) {
    const mlc_pool *pool = &group->pool;
    int64_t live_bytes = pool->live_bytes + pool->items * MLC_CHARGE_BYTES;
    return group->never_evicts || (double)live_bytes <= MAX_LIVE_SHARE * (double)pool->limit_bytes;
}

bool mlc_has_expired_items(const mlc_shard *shard) {
    return mlc_has_expired(atomic_load_explicit(&shard->standing.sweep_at, memory_order_relaxed));
}

float mlc_dead_share(const mlc_shard *shard) {
    return atomic_load_explicit(&shard->standing.dead_share, memory_order_relaxed);
}

bool mlc_should_compact(const mlc_shard *shard) {
    /* With flash an eviction seldom loses the item, so it is not worth much copying to avoid. */
    if (shard->flash)
        return mlc_dead_share(shard) * MLC_DEAD_PARTS >= 1;
    return mlc_dead_share(shard) > MIN_DEAD_SHARE && mlc_live_items_fit(shard->group);
}

/* In a very long log it settles for one that is as dead as most. MLC_NO_SEGMENT if views have
 * pinned all that are worth it. */
static uint32_t deadest_segment(mlc_log *log) {
    uint32_t count = mlc_log_queued_count(log), chosen = MLC_NO_SEGMENT;
    uint64_t most_bytes = 0;
    for (uint32_t seen = 0; seen < count; seen++) {
        if (seen >= SEARCHED_SEGMENTS && most_bytes * count >= log->dead_bytes)
            break;
        uint32_t number = mlc_log_turn_hand(log);
        const mlc_segment *segment = mlc_log_segment(log, number);
        if (mlc_segment_dead_bytes(segment) > most_bytes && !mlc_segment_is_pinned(segment)) {
            chosen = number;
            most_bytes = mlc_segment_dead_bytes(segment);
        }
    }
    return 2 * most_bytes * count >= log->dead_bytes ? chosen : MLC_NO_SEGMENT;
}

static uint32_t oldest_unpinned(const mlc_log *log, unsigned queue) {
    uint32_t number = log->queues[queue].oldest;
    while (number != MLC_NO_SEGMENT && mlc_segment_is_pinned(mlc_log_segment(log, number)))
        number = mlc_log_segment(log, number)->newer;
    return number;
}

/* How many times sooner a segment's leases end. When the size of newcomers has changed severalfold,
 * the workload is not the one that those leases were granted for. */
static float haste_for(const mlc_log *log, const mlc_segment *segment) {
    float drift_bits = fabsf(log->size_bits - segment->size_bits);
    return drift_bits > WORKLOAD_CHANGE_BITS ? exp2f(drift_bits - 1) : 1;
}

static mlc_queue_waits queue_waits(const mlc_shard *shard) {
    const mlc_log *log = &shard->log;
    mlc_queue_waits waits = {0};
    for (unsigned queue = 0; queue < MLC_LEASES; queue++) {
        uint32_t number = oldest_unpinned(log, queue);
        if (number == MLC_NO_SEGMENT)
            continue;
        const mlc_segment *oldest = mlc_log_segment(log, number);
        waits.by_queue[queue] =
            mlc_cache_policy_wait(&shard->policy, oldest->opened_at, oldest->filled_at);
        /* The shorter leases end soon enough by themselves. */
        if (queue == MLC_LEASES - 1)
            waits.by_queue[queue] *= haste_for(log, oldest);
    }
    return waits;
}

/* Items that came together are mostly alike, so this looks only at the first of a segment. */
static bool starts_out_of_grace(const mlc_shard *shard, uint32_t segment) {
    mlc_log_cursor cursor = mlc_log_cursor_at(&shard->log, segment);
    const mlc_segment *description = mlc_log_segment(&shard->log, segment);
    mlc_place place = description->has_live_spiller ? description->spiller : 0;
    if (!place && mlc_log_next_live(&shard->log, &cursor))
        place = cursor.place;
    if (!place || mlc_segment_is_pinned(description))
        return false;
    mlc_subject first = mlc_subject_of(mlc_log_entry(&shard->log, place), 0);
    return !mlc_cache_policy_is_in_grace(&shard->policy, &first);
}

/* MLC_NO_SEGMENT if there is none. */
static uint32_t segment_out_of_grace(const mlc_shard *shard) {
    uint32_t number = MLC_NO_SEGMENT;
    do
        number = mlc_log_segment_after(&shard->log, number);
    while (number != MLC_NO_SEGMENT && !starts_out_of_grace(shard, number));
    return number;
}

/* Each of the next calls is one source, and returns false if it has nothing to give. */

static bool evacuate_if_any(mlc_shard *shard, uint32_t segment, mlc_treatment treatment) {
    if (segment != MLC_NO_SEGMENT)
        mlc_evacuate(shard, segment, treatment);
    return segment != MLC_NO_SEGMENT;
}

static bool take_dead_bytes(mlc_shard *shard) {
    return mlc_should_compact(shard) &&
           evacuate_if_any(shard, deadest_segment(&shard->log), MLC_KEEP_ITEMS);
}

static bool take_live_items(mlc_shard *shard, bool is_forced) {
    bool spares_fresh = is_forced && shard->idle_rounds <= MLC_GATE_MAX_PROMOTIONS + SPARING_ROUNDS;
    if (spares_fresh && evacuate_if_any(shard, segment_out_of_grace(shard), MLC_SPARE_FRESH))
        return true;
    mlc_treatment treatment = is_forced ? MLC_EVICT_ITEMS : MLC_JUDGE_ITEMS;
    int queue = mlc_cache_policy_next_queue(&shard->policy, queue_waits(shard), treatment);
    return queue != MLC_NO_QUEUE &&
           evacuate_if_any(shard, oldest_unpinned(&shard->log, (unsigned)queue), treatment);
}

static bool take_from_index(mlc_shard *shard) {
    mlc_layout layout = mlc_index_layout(&shard->index);
    if (layout.old_count <= layout.count)
        return false;
    for (int steps = 0; steps < INDEX_STEPS_PER_ROUND; steps++)
        mlc_shard_step_index(shard);
    return true;
}

static bool take_expired_items(mlc_shard *shard) {
    if (shard->idle_sweeps >= MAX_IDLE_SWEEPS && !shard->group->never_evicts)
        return false;
    mlc_sweep_result result = mlc_sweep_expired(shard, MLC_SWEEP_FOR_ROOM);
    shard->idle_sweeps = result == MLC_SWEPT_IN_VAIN ? shard->idle_sweeps + 1 : 0;
    return result != MLC_NOTHING_TO_SWEEP;
}

/* An idle sweep has found an expired item, but too few to matter. After many of those, a round may
 * evict whatever its caller expected. */
static bool take_from_cheapest(mlc_shard *shard, bool may_evict) {
    if (take_expired_items(shard) || take_from_index(shard))
        return true;
    if (shard->group->never_evicts)
        return take_dead_bytes(shard);
    bool is_forced = ++shard->idle_rounds > MLC_GATE_MAX_PROMOTIONS;
    may_evict = may_evict || is_forced || shard->idle_sweeps >= MAX_IDLE_SWEEPS;
    shard->idle_sweeps = 0;
    if (!is_forced && take_dead_bytes(shard))
        return true;
    if (may_evict && take_live_items(shard, is_forced))
        return true;
    shard->idle_rounds--;
    return false;
}

static int64_t logged_bytes(const mlc_shard *shard) {
    return (int64_t)(shard->log.live_bytes + shard->log.dead_bytes);
}

/* With the pool's pinned segments, since a round frees nothing by adding to those. */
static int64_t held_bytes(const mlc_shard *shard) {
    const mlc_pool *pool = shard->log.pool;
    return mlc_pool_bytes_of(pool, shard->log.segment_count + pool->pinned_count) +
           shard->accounts.side_bytes;
}

/* Rounds are idle until they have shortened the log by a segment between them. */
static void note_progress(mlc_shard *shard, int64_t gained_bytes) {
    shard->gained_bytes += gained_bytes;
    if (shard->gained_bytes >= mlc_segment_bytes(&shard->log.space)) {
        shard->gained_bytes = 0;
        shard->idle_rounds = 0;
    }
}

mlc_round mlc_reclaim(mlc_shard *shard, mlc_leeway leeway) {
    mlc_shard_lock(shard);
    if (shard->flash && !leeway.outruns_flash && mlc_flash_is_behind(shard->flash)) {
        mlc_shard_unlock(shard);
        return (mlc_round){.blocker = shard};
    }
    int64_t logged_before = logged_bytes(shard), held_before = held_bytes(shard);
    mlc_shard_drain_uses(shard);
    mlc_round round = {.has_worked = take_from_cheapest(shard, leeway.may_evict)};
    note_progress(shard, logged_before - logged_bytes(shard));
    mlc_shard_settle(shard);
    round.freed_bytes = held_before - held_bytes(shard);
    mlc_shard_wake_flash(shard);
    mlc_shard_unlock(shard);
    return round;
}
