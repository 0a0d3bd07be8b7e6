#include "cache/evacuate.h"

enum {
    /* With fewer free segments than this, an item is evicted and not copied. Moving one can take
     * three, and one more stays for the put that is waiting. */
    MIN_FREE_TO_COPY = 4,
    /* Items are taken this many at a time, so that their buckets and ghosts load side by side. */
    BATCH = 16,
};

/* An ordinary item is copied while readers go on using the original. There may be no room for two
 * copies of one that is larger than a segment, so that is moved piece by piece, with readers
 * blocked. */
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

/* With each copy, the size that an item is filed under moves a quarter of the way to that of recent
 * newcomers. So it must survive a few copies to escape haste_for in reclaim.c. */
static float size_bits_after_copy(const mlc_log *log, mlc_place place) {
    return (3 * mlc_log_segment_at(log, place)->size_bits + log->size_bits) / 4;
}

static void count_copy(mlc_cache_stats *counts, mlc_treatment treatment, uint32_t bytes) {
    if (treatment != MLC_KEEP_ITEMS) {
        counts->promotions++;
        counts->copied_bytes += bytes;
    } else {
        counts->compacted_bytes += bytes;
    }
}

static void treat(mlc_shard *shard, mlc_place place, uint64_t hash, unsigned queue,
                  mlc_treatment treatment) {
    mlc_log *log = &shard->log;
    mlc_entry_header *entry = mlc_log_entry(log, place);
    mlc_slot slot = mlc_index_slot_of(&shard->index, log, hash, place);
    if (mlc_has_expired(mlc_entry_expiry(entry))) {
        mlc_shard_remove(shard, hash, slot, MLC_EXPIRED);
        return;
    }
    mlc_subject subject = mlc_subject_of(entry, hash);
    bool was_hit = subject.history.hits > 0;
    int verdict = mlc_cache_policy_treat(&shard->policy, &subject, queue, treatment);
    if (verdict == MLC_EVICT || log->pool.free_count < MIN_FREE_TO_COPY) {
        if (was_hit)
            shard->counts.skipped_promotions++;
        /* The ghost is made from the entry, and must have the history as the policy left it. */
        mlc_entry_set_history(entry, subject.history);
        mlc_shard_remove(shard, hash, slot, MLC_EVICTED);
        return;
    }
    count_copy(&shard->counts, treatment, mlc_entry_bytes(entry));
    relocate(shard, slot,
             (mlc_arrival){.queue = (unsigned)verdict,
                           .now = mlc_cache_policy_now(&shard->policy),
                           .history = subject.history,
                           .size_bits = size_bits_after_copy(log, place)});
}

static uint64_t hash_and_prefetch(const mlc_shard *shard, mlc_place place) {
    uint64_t hash = mlc_shard_hash_at(shard, place);
    __builtin_prefetch(mlc_index_home_bucket(&shard->index, &shard->log.pool, hash), 1);
    if (shard->policy.gate)
        mlc_ghosts_prefetch(&shard->policy.gate->ghosts, hash);
    return hash;
}

void mlc_evacuate(mlc_shard *shard, uint32_t number, mlc_treatment treatment) {
    mlc_assert_locked(shard);
    mlc_log *log = &shard->log;
    const mlc_segment *segment = &log->segments[number];
    mlc_log_pin(log, number);
    /* A value that began in an earlier segment has to go too, or this one could not be freed. */
    if (segment->spiller)
        treat(shard, segment->spiller, hash_and_prefetch(shard, segment->spiller), segment->queue,
              treatment);
    mlc_log_cursor cursor = mlc_log_cursor_at(log, number);
    size_t count;
    do {
        mlc_place places[BATCH];
        uint64_t hashes[BATCH];
        for (count = 0; count < BATCH && mlc_log_next_live(log, &cursor); count++) {
            places[count] = cursor.place;
            hashes[count] = hash_and_prefetch(shard, cursor.place);
        }
        for (size_t i = 0; i < count; i++)
            treat(shard, places[i], hashes[i], segment->queue, treatment);
    } while (count == BATCH);
    assert(segment->live_bytes == 0);
    mlc_log_unpin(log, number);
}
