/* Memory is freed a segment at a time, from the cheapest source that has any:
 *
 *  1. Expired items, which cost nothing to lose.
 *  2. Dead bytes, left by overwrites and deletes, so long as the live items take no more than about
 *     nine tenths of the memory. The segment with the most is compacted: all its items are copied.
 *  3. Live items. The policy judges those in the oldest segment of the queue that it chooses.
 *  4. If the policy keeps so much that 64 rounds in a row free nothing, items are evicted without
 *     being judged: at first only those that are not in their grace, and then whole segments. So
 *     making room always ends.
 *
 * The index lives in segments too, and grows or shrinks here with the number of items. */
#include "cache/reclaim.h"

#include "cache/evacuate.h"
#include "cache/expiry.h"

#include <math.h>

enum {
    /* Kept free, since emptying one segment can open a new one in each queue, and spill beyond. */
    SPARE_SEGMENTS = MLC_LEASES + 3,
    MAX_IDLE_SWEEPS = 4, /* that find nothing expired, for each put */
    SPARING_ROUNDS = 16, /* at the start of step 4 */
    MIN_PAGES_TO_SHRINK = 3,
};

/* The index is rebuilt for the middle load when it passes either of the others. */
#define LOW_LOAD 0.3
#define PLANNED_LOAD 0.76
#define HIGH_LOAD 0.86

/* Live data that fits in 90% of the memory is kept. A shard allows a little more, since the keys
 * are not spread quite evenly. */
#define MAX_LIVE_SHARE 0.92
/* With less of the log dead than this, one freed byte would cost dozens of copied ones. */
#define MIN_DEAD_SHARE 0.02

/* Sizes that differ by more than this many doublings are taken for another workload. */
#define WORKLOAD_CHANGE_BITS 2.0f

/* What is left of the limit after the policy's history and the other tables, which can grow. */
static uint32_t allowed_segments(const mlc_shard *shard) {
    uint64_t growth_bytes = mlc_cache_policy_growth_bytes(&shard->policy) +
                            (shard->flash ? mlc_flash_growth_bytes(shard->flash) : 0);
    uint64_t side_bytes = MLC_MIN(mlc_shard_side_bytes(shard) + growth_bytes, shard->limit_bytes);
    return (uint32_t)((shard->limit_bytes - side_bytes) >> shard->log.pool.shift);
}

static bool should_compact(const mlc_shard *shard) {
    const mlc_log *log = &shard->log;
    uint64_t all_bytes = log->live_bytes + log->dead_bytes;
    /* With flash an eviction seldom loses the item, so it is not worth much copying to avoid. */
    if (shard->flash)
        return log->dead_bytes > 0 && mlc_is_worth_compacting(log->dead_bytes, all_bytes);
    if ((double)log->dead_bytes <= MIN_DEAD_SHARE * (double)all_bytes)
        return false;
    uint64_t live_bytes = log->live_bytes + shard->counts.memory_items * MLC_CHARGE_BYTES;
    return (double)live_bytes <= MAX_LIVE_SHARE * (double)shard->limit_bytes;
}

static uint32_t deadest_segment(const mlc_log *log) {
    uint32_t chosen = 0, most_bytes = 0;
    for (uint32_t i = 0; i < log->pool.count; i++) {
        uint32_t dead_bytes = mlc_segment_dead_bytes(&log->segments[i]);
        if (dead_bytes > most_bytes) {
            chosen = i;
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
        const mlc_segment *oldest = &log->segments[log->queues[queue].oldest];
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
    mlc_place place = shard->log.segments[segment].spiller;
    if (!place && mlc_log_next_live(&shard->log, &cursor))
        place = cursor.place;
    if (!place)
        return false;
    mlc_subject first = mlc_subject_of(mlc_log_entry(&shard->log, place), 0);
    return !mlc_cache_policy_is_in_grace(&shard->policy, &first);
}

/* From the shortest lease and the oldest segment on. MLC_NO_SEGMENT if there is none. */
static uint32_t segment_out_of_grace(const mlc_shard *shard) {
    const mlc_log *log = &shard->log;
    for (unsigned queue = 0; queue < MLC_LEASES; queue++)
        for (uint32_t segment = log->queues[queue].oldest; segment != MLC_NO_SEGMENT;
             segment = log->segments[segment].newer)
            if (starts_out_of_grace(shard, segment))
                return segment;
    return MLC_NO_SEGMENT;
}

/* Steps 2 to 4. Returns false if the log is empty. */
static bool reclaim_once(mlc_shard *shard, unsigned idle_rounds) {
    const mlc_log *log = &shard->log;
    bool is_forced = idle_rounds >= MLC_GATE_MAX_PROMOTIONS;
    if (!is_forced && should_compact(shard)) {
        mlc_evacuate(shard, deadest_segment(log), MLC_KEEP_ITEMS);
        return true;
    }
    bool spares_fresh = is_forced && idle_rounds < MLC_GATE_MAX_PROMOTIONS + SPARING_ROUNDS;
    uint32_t segment = spares_fresh ? segment_out_of_grace(shard) : MLC_NO_SEGMENT;
    if (segment != MLC_NO_SEGMENT) {
        mlc_evacuate(shard, segment, MLC_SPARE_FRESH);
        return true;
    }
    mlc_treatment treatment = is_forced ? MLC_EVICT_ITEMS : MLC_JUDGE_ITEMS;
    int queue = mlc_cache_policy_next_queue(&shard->policy, queue_waits(shard), treatment);
    if (queue == MLC_NO_QUEUE)
        return false;
    mlc_evacuate(shard, log->queues[queue].oldest, treatment);
    return true;
}

/* Reclaims until `wanted` more segments would fit. Returns true if it had anything to do. */
static bool free_segments(mlc_shard *shard, uint32_t wanted) {
    mlc_pool *pool = &shard->log.pool;
    uint32_t allowed = allowed_segments(shard), fewest_used = mlc_pool_used(pool);
    unsigned idle_rounds = 0, idle_sweeps = 0;
    bool has_worked = false;
    while (mlc_pool_used(pool) + wanted + SPARE_SEGMENTS > allowed) {
        uint64_t expired_before = shard->counts.expired;
        has_worked = true;
        if (idle_sweeps < MAX_IDLE_SWEEPS && mlc_sweep_expired(shard)) {
            if (shard->counts.expired == expired_before)
                idle_sweeps++;
        } else if (reclaim_once(shard, idle_rounds)) {
            idle_rounds++;
        } else {
            break;
        }
        if (mlc_pool_used(pool) < fewest_used) {
            fewest_used = mlc_pool_used(pool);
            idle_rounds = 0;
        }
        /* An eviction can enlarge the ghosts or the flash index. */
        allowed = allowed_segments(shard);
    }
    mlc_pool_trim(pool, allowed);
    return has_worked;
}

/* The log has every key, so the old table is not needed, and two are never held at once. */
static void rebuild_index(mlc_shard *shard, uint32_t pages) {
    mlc_log *log = &shard->log;
    if (pages > shard->index.page_count)
        free_segments(shard, pages - shard->index.page_count);
    mlc_shard_block_readers(shard);
    mlc_index_reset(&shard->index, &log->pool, pages);
    for (uint32_t segment = 0; segment < log->pool.count; segment++) {
        mlc_log_cursor cursor = mlc_log_cursor_at(log, segment);
        while (mlc_log_next_live(log, &cursor))
            mlc_index_insert(&shard->index, &log->pool, mlc_shard_hash_at(shard, cursor.place),
                             cursor.place);
    }
    mlc_shard_unblock_readers(shard);
}

/* Rebuilds the index if it is too full or too empty, and returns true if so. It doubles, but not
 * past the number of items of the present size that the memory can hold. */
static bool fit_index(mlc_shard *shard) {
    const mlc_index *index = &shard->index;
    double items = (double)shard->counts.memory_items + 1; /* with the one that is coming */
    double slots = (double)index->bucket_count * MLC_BUCKET_SLOTS;
    bool is_too_full = items >= HIGH_LOAD * slots;
    bool is_too_empty = items <= LOW_LOAD * slots && index->page_count >= MIN_PAGES_TO_SHRINK;
    if (!is_too_full && !is_too_empty)
        return false;

    /* How many items the memory would hold when full, if their mean size stayed as it is. */
    double charged_bytes = (double)shard->log.live_bytes + items * MLC_CHARGE_BYTES;
    double fitting_items = items * (double)shard->policy.capacity_bytes / charged_bytes;
    double planned_items = MLC_CLAMP(fitting_items, items, 2 * items);
    double slots_per_page = slots / index->page_count;
    uint32_t pages = (uint32_t)(planned_items / PLANNED_LOAD / slots_per_page) + 1;
    /* It shrinks only if that frees a page which the items need. A cache that is under half full
     * loses nothing by a large index. */
    if (is_too_empty && (fitting_items > 2 * items || pages >= index->page_count))
        return false;
    rebuild_index(shard, pages);
    return true;
}

bool mlc_make_room(mlc_shard *shard, uint32_t entry_bytes) {
    mlc_assert_locked(shard);
    bool has_rebuilt = fit_index(shard);
    bool has_reclaimed = free_segments(shard, mlc_log_segments_for(&shard->log, entry_bytes));
    return has_rebuilt || has_reclaimed;
}
