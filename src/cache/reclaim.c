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
#include "cache/uses.h"

#include <math.h>

enum {
    MAX_IDLE_SWEEPS = 16, /* in a row that find too little, before another source has a turn */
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

static uint32_t deadest_segment(const mlc_log *log) {
    uint32_t chosen = 0, most_bytes = 0;
    MLC_FOR_EACH_SEGMENT (number, log) {
        uint32_t dead_bytes = mlc_segment_dead_bytes(mlc_log_segment(log, number));
        if (dead_bytes > most_bytes) {
            chosen = number;
            most_bytes = dead_bytes;
        }
    }
    assert(most_bytes > 0);
    return chosen;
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
        if (log->queues[queue].oldest == MLC_NO_SEGMENT)
            continue;
        const mlc_segment *oldest = mlc_log_segment(log, log->queues[queue].oldest);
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
    if (!place)
        return false;
    mlc_subject first = mlc_subject_of(mlc_log_entry(&shard->log, place), 0);
    return !mlc_cache_policy_is_in_grace(&shard->policy, &first);
}

/* MLC_NO_SEGMENT if there is none. */
static uint32_t segment_out_of_grace(const mlc_shard *shard) {
    MLC_FOR_EACH_SEGMENT (number, &shard->log)
        if (starts_out_of_grace(shard, number))
            return number;
    return MLC_NO_SEGMENT;
}

/* Steps 3 and 4. */
static void take_live_items(mlc_shard *shard, bool is_forced) {
    bool spares_fresh = is_forced && shard->idle_rounds < MLC_GATE_MAX_PROMOTIONS + SPARING_ROUNDS;
    uint32_t segment = spares_fresh ? segment_out_of_grace(shard) : MLC_NO_SEGMENT;
    if (segment != MLC_NO_SEGMENT) {
        mlc_evacuate(shard, segment, MLC_SPARE_FRESH);
        return;
    }
    mlc_treatment treatment = is_forced ? MLC_EVICT_ITEMS : MLC_JUDGE_ITEMS;
    int queue = mlc_cache_policy_next_queue(&shard->policy, queue_waits(shard), treatment);
    if (queue != MLC_NO_QUEUE)
        mlc_evacuate(shard, shard->log.queues[queue].oldest, treatment);
}

/* Returns false unless the index is on its way to a smaller table. */
static bool take_from_index(mlc_shard *shard) {
    mlc_layout layout = mlc_index_layout(&shard->index);
    if (layout.old_count <= layout.count)
        return false;
    for (int steps = 0; steps < INDEX_STEPS_PER_ROUND; steps++)
        mlc_shard_step_index(shard);
    return true;
}

/* Step 1. Returns false if it was passed over. */
static bool take_expired_items(mlc_shard *shard) {
    if (shard->idle_sweeps >= MAX_IDLE_SWEEPS && !shard->group->never_evicts)
        return false;
    mlc_sweep_result result = mlc_sweep_expired(shard, MLC_SWEEP_FOR_ROOM);
    shard->idle_sweeps = result == MLC_SWEPT_IN_VAIN ? shard->idle_sweeps + 1 : 0;
    return result != MLC_NOTHING_TO_SWEEP;
}

static void reclaim_once(mlc_shard *shard, bool may_evict) {
    if (take_expired_items(shard) || take_from_index(shard))
        return;
    bool is_forced = !shard->group->never_evicts && shard->idle_rounds >= MLC_GATE_MAX_PROMOTIONS;
    bool is_crowded_by_sweeps = shard->idle_sweeps >= MAX_IDLE_SWEEPS;
    if (!is_forced && mlc_should_compact(shard) && shard->log.dead_bytes > 0)
        mlc_evacuate(shard, deadest_segment(&shard->log), MLC_KEEP_ITEMS);
    else if (!shard->group->never_evicts && (may_evict || is_forced || is_crowded_by_sweeps))
        take_live_items(shard, is_forced);
    shard->idle_sweeps = 0;
    shard->idle_rounds++;
}

/* A round that frees nothing may open a segment, which the next one then frees. So progress is
 * counted from the last time that there was any. */
static void note_progress(mlc_shard *shard, int32_t freed_segments) {
    shard->added_segments -= freed_segments;
    if (shard->added_segments < 0) {
        shard->added_segments = 0;
        shard->idle_rounds = 0;
    }
}

static int32_t queued_segments(const mlc_log *log) {
    return (int32_t)(log->segment_count - log->reserved_count);
}

/* With the pool's pinned segments, since a round frees nothing by adding to those. */
static int64_t held_bytes(const mlc_shard *shard) {
    const mlc_pool *pool = shard->log.pool;
    return mlc_pool_bytes_of(pool, shard->log.segment_count + pool->pinned_count) +
           shard->accounts.side_bytes;
}

int64_t mlc_reclaim(mlc_shard *shard, bool may_evict) {
    const mlc_log *log = &shard->log;
    mlc_shard_lock(shard);
    int32_t queued = queued_segments(log);
    int64_t bytes_before = held_bytes(shard);
    mlc_shard_drain_uses(shard);
    reclaim_once(shard, may_evict);
    note_progress(shard, queued - queued_segments(log));
    mlc_shard_settle(shard);
    int64_t freed_bytes = bytes_before - held_bytes(shard);
    mlc_shard_unlock(shard);
    return freed_bytes;
}
