/* Room comes first from expired items, then from dead bytes, and only then from live items. */
#include "cache/reclaim.h"

#include <math.h>

enum {
    /* Emptying one segment can open a new one in each queue, and spill. */
    SPARE_SEGMENTS = MLC_LEASES + 3,
    /* Dead bytes are compacted once they are one part in this many. Fewer would cost more copying
     * than the room is worth. */
    DEAD_PARTS = 8,
    MAX_SWEEPS = 4, /* that free nothing, for each put */
    BATCH = 16,
};

/* The index is rebuilt for the middle load when it passes either of the others. */
#define LOW_LOAD 0.3
#define PLANNED_LOAD 0.76
#define HIGH_LOAD 0.86

typedef enum treatment { JUDGE, KEEP, EVICT } treatment;

static uint32_t allowed_segments(const mlc_shard *shard) {
    uint64_t side_bytes = MLC_MIN(mlc_shard_side_bytes(shard), shard->limit_bytes);
    return (uint32_t)((shard->limit_bytes - side_bytes) >> shard->log.pool.shift);
}

static void relocate(mlc_shard *shard, mlc_slot slot, mlc_arrival arrival) {
    mlc_log *log = &shard->log;
    if (mlc_entry_bytes(mlc_log_entry(log, slot.place)) <= mlc_segment_bytes(&log->pool)) {
        mlc_index_repoint(&shard->index, &log->pool, slot, mlc_log_copy(log, slot.place, arrival));
        mlc_log_kill(log, slot.place);
        return;
    }
    mlc_shard_block_readers(shard);
    mlc_index_repoint(&shard->index, &log->pool, slot, mlc_log_move(log, slot.place, arrival));
    mlc_shard_unblock_readers(shard);
}

static void treat(mlc_shard *shard, mlc_place place, uint64_t hash, unsigned queue, treatment how) {
    mlc_entry_header *entry = mlc_log_entry(&shard->log, place);
    mlc_slot slot =
        mlc_index_find(&shard->index, &shard->log, &(mlc_hashed_key){.hash = hash}, place);
    if (mlc_has_expired(mlc_entry_expiry(entry))) {
        mlc_shard_remove(shard, hash, slot, MLC_EXPIRED);
        return;
    }
    mlc_subject subject = mlc_subject_of(entry, hash);
    bool was_hit = subject.history.hits;
    int verdict =
        how == JUDGE ? shard->policy.ops->judge(&shard->policy, &subject, queue) : (int)queue;
    if (how == EVICT || verdict == MLC_EVICT || shard->log.pool.free_count < 4) {
        shard->counts.skipped_promotions += was_hit;
        atomic_store_explicit(&entry->history, (mlc_history_word){subject.history}.word,
                              memory_order_relaxed);
        mlc_shard_remove(shard, hash, slot, MLC_EVICTED);
        return;
    }
    shard->counts.promotions += how == JUDGE;
    *(how == JUDGE ? &shard->counts.copied_bytes : &shard->counts.compacted_bytes) +=
        mlc_entry_bytes(entry);
    /* It takes a few promotions for an item to count as part of a new workload; see haste_for. */
    float size_bits =
        (3 * shard->log.segments[mlc_place_offset(place) >> shard->log.pool.shift].size_bits +
         shard->log.size_bits) /
        4;
    relocate(shard, slot,
             (mlc_arrival){(unsigned)verdict, mlc_cache_policy_now(&shard->policy), subject.history,
                           size_bits});
}

static uint64_t hash_and_prefetch(const mlc_shard *shard, mlc_place place) {
    uint64_t hash = mlc_shard_key_at(shard, place).hash;
    __builtin_prefetch(
        mlc_index_bucket(&shard->index, &shard->log.pool, mlc_index_home(&shard->index, hash)), 1);
    if (shard->policy.gate)
        mlc_ghosts_prefetch(&shard->policy.gate->ghosts, hash);
    return hash;
}

static void empty_segment(mlc_shard *shard, uint32_t number, treatment how) {
    mlc_log *log = &shard->log;
    const mlc_segment *segment = &log->segments[number];
    mlc_log_pin(log, number);
    if (segment->spiller)
        treat(shard, segment->spiller, hash_and_prefetch(shard, segment->spiller), segment->queue,
              how);
    for (uint32_t offset = segment->first_entry; offset < segment->end;) {
        mlc_place places[BATCH];
        uint64_t hashes[BATCH];
        size_t count = 0;
        for (; count < BATCH && (places[count] = mlc_log_next_live(log, number, &offset)); count++)
            hashes[count] = hash_and_prefetch(shard, places[count]);
        for (size_t i = 0; i < count; i++)
            treat(shard, places[i], hashes[i], segment->queue, how);
    }
    mlc_log_unpin(log, number);
}

/* Removes what has expired, and plans the next sweep for when an eighth of the segment might have.
 * That is known only to a power of two, so a few more sweeps close in on it. */
static void sweep_segment(mlc_shard *shard, uint32_t number, mlc_uptime now) {
    mlc_log *log = &shard->log;
    mlc_segment *segment = &log->segments[number];
    uint64_t expiring_bytes[32] = {0}, sum = 0;
    mlc_uptime last = 0;
    uint32_t offset = segment->first_entry;
    mlc_log_pin(log, number);
    for (mlc_place place; (place = mlc_log_next_live(log, number, &offset));) {
        mlc_uptime expiry = mlc_entry_expiry(mlc_log_entry(log, place));
        if (expiry <= now) {
            treat(shard, place, mlc_shard_key_at(shard, place).hash, segment->queue, KEEP);
        } else if (expiry != MLC_NO_EXPIRY) {
            expiring_bytes[31 - __builtin_clz(expiry - now)] +=
                mlc_entry_bytes(mlc_log_entry(log, place));
            last = MLC_MAX(last, expiry);
        }
    }
    segment->sweep_at = last ? last : MLC_NO_EXPIRY;
    for (int bits = 0; bits < 32 && sum * DEAD_PARTS < segment->end; bits++)
        if ((sum += expiring_bytes[bits]) * DEAD_PARTS >= segment->end)
            segment->sweep_at = now + (1u << bits);
    mlc_log_unpin(log, number);
    if (segment->end && (segment->end - segment->live_bytes) * DEAD_PARTS >= segment->end)
        empty_segment(shard, number, KEEP);
}

/* False if no segment is due. */
static bool sweep_next(mlc_shard *shard) {
    mlc_log *log = &shard->log;
    if (!mlc_has_expired(log->sweep_at))
        return false;
    mlc_uptime now = mlc_uptime_now(), soonest = MLC_NO_EXPIRY;
    for (uint32_t left = log->pool.count; left; left--) {
        shard->sweep_hand = shard->sweep_hand + 1 == log->pool.count ? 0 : shard->sweep_hand + 1;
        const mlc_segment *segment = &log->segments[shard->sweep_hand];
        if (segment->end && segment->sweep_at <= now) {
            sweep_segment(shard, shard->sweep_hand, now);
            return true;
        }
        soonest = segment->end ? MLC_MIN(soonest, segment->sweep_at) : soonest;
    }
    log->sweep_at = soonest;
    return false;
}

static uint32_t deadest_segment(const mlc_log *log) {
    uint32_t chosen = 0, most = 0;
    for (uint32_t i = 0; i < log->pool.count; i++) {
        uint32_t dead_bytes = log->segments[i].end - log->segments[i].live_bytes;
        chosen = dead_bytes > most ? i : chosen;
        most = MLC_MAX(most, dead_bytes);
    }
    return chosen;
}

/* When newcomers have changed size severalfold, the workload is not the one that a segment's leases
 * were granted for, so its items are judged early. */
static float haste_for(const mlc_log *log, const mlc_segment *segment) {
    float drift_bits = fabsf(log->size_bits - segment->size_bits);
    return drift_bits > 2 ? exp2f(drift_bits - 1) : 1;
}

/* Under `is_forced`, that of the shortest lease. */
static uint32_t overdue_segment(const mlc_shard *shard, bool is_forced) {
    uint32_t chosen = MLC_NO_SEGMENT;
    float highest = 0;
    for (unsigned queue = 0; queue < MLC_LEASES && !(is_forced && highest > 0); queue++) {
        uint32_t oldest = shard->log.queues[queue].oldest;
        if (oldest == MLC_NO_SEGMENT)
            continue;
        const mlc_segment *segment = &shard->log.segments[oldest];
        float overdue =
            mlc_cache_policy_overdue(&shard->policy, queue, segment->opened_at, segment->filled_at);
        overdue *= queue == MLC_LEASES - 1 ? haste_for(&shard->log, segment) : 1;
        chosen = overdue > highest ? oldest : chosen;
        highest = MLC_MAX(highest, overdue);
    }
    return chosen;
}

/* False if there is nothing left to reclaim. `rounds` counts those since one freed a segment. */
static bool reclaim_once(mlc_shard *shard, unsigned rounds) {
    mlc_log *log = &shard->log;
    bool is_forced = rounds >= MLC_GATE_MAX_PROMOTIONS;
    if (!is_forced && log->dead_bytes * (DEAD_PARTS - 1) > log->live_bytes) {
        empty_segment(shard, deadest_segment(log), KEEP);
        return true;
    }
    uint32_t segment = overdue_segment(shard, is_forced);
    if (segment != MLC_NO_SEGMENT)
        empty_segment(shard, segment, is_forced ? EVICT : JUDGE);
    return segment != MLC_NO_SEGMENT;
}

static bool free_segments(mlc_shard *shard, uint32_t wanted) {
    mlc_log *log = &shard->log;
    uint32_t fewest_used = mlc_pool_used(&log->pool), allowed;
    unsigned rounds = 0, idle_sweeps = 0;
    bool has_worked = false;
    while (mlc_pool_used(&log->pool) + wanted + SPARE_SEGMENTS >
           (allowed = allowed_segments(shard))) {
        uint64_t expired = shard->counts.expired;
        has_worked = true;
        if (idle_sweeps < MAX_SWEEPS && sweep_next(shard))
            idle_sweeps += shard->counts.expired == expired;
        else if (!reclaim_once(shard, rounds++))
            break;
        rounds = mlc_pool_used(&log->pool) < fewest_used ? 0 : rounds;
        fewest_used = MLC_MIN(fewest_used, mlc_pool_used(&log->pool));
    }
    mlc_pool_trim(&log->pool, allowed);
    return has_worked;
}

static void rebuild_index(mlc_shard *shard, uint32_t pages) {
    mlc_log *log = &shard->log;
    if (pages > shard->index.page_count)
        free_segments(shard, pages - shard->index.page_count);
    mlc_shard_block_readers(shard);
    mlc_index_reset(&shard->index, &log->pool, pages);
    for (uint32_t segment = 0; segment < log->pool.count; segment++) {
        uint32_t offset = log->segments[segment].first_entry;
        for (mlc_place place; (place = mlc_log_next_live(log, segment, &offset));)
            mlc_index_insert(&shard->index, &log->pool, mlc_shard_key_at(shard, place).hash, place);
    }
    mlc_shard_unblock_readers(shard);
}

/* It doubles, but not past the number of items of today's size that the memory can hold. */
static bool fit_index(mlc_shard *shard) {
    double items = (double)shard->counts.memory_items + 1;
    double slots = (double)shard->index.bucket_count * MLC_BUCKET_SLOTS;
    if (items < HIGH_LOAD * slots && (items > LOW_LOAD * slots || shard->index.page_count < 3))
        return false;
    double fitting = items * (double)shard->policy.capacity_bytes /
                     ((double)shard->log.live_bytes + items * MLC_CHARGE_BYTES);
    /* A cache with room to spare loses nothing by a large index. */
    if (items < HIGH_LOAD * slots && fitting > 2 * items)
        return false;
    double page_slots = slots / shard->index.page_count;
    uint32_t pages =
        (uint32_t)(MLC_CLAMP(fitting, items, 2 * items) / PLANNED_LOAD / page_slots) + 1;
    if (items < HIGH_LOAD * slots && pages >= shard->index.page_count)
        return false;
    rebuild_index(shard, pages);
    return true;
}

bool mlc_make_room(mlc_shard *shard, uint32_t entry_bytes) {
    bool is_rebuilt = fit_index(shard);
    return free_segments(shard, mlc_log_segments_for(&shard->log, entry_bytes) - 1) || is_rebuilt;
}
