#include "cache/evacuate.h"

/* Items are taken this many at a time, so that their buckets and ghosts load side by side. */
enum { BATCH = 16 };

/* With each copy, the size that an item is filed under moves a quarter of the way to that of recent
 * newcomers. So it must survive a few copies to escape haste_for in reclaim.c. */
static float size_bits_after_copy(const mlc_log *log, mlc_place place) {
    return (3 * mlc_segment_at(&log->space, place)->size_bits + log->size_bits) / 4;
}

static void count_copy(mlc_cache_stats *counts, mlc_treatment treatment, uint32_t bytes) {
    if (treatment != MLC_KEEP_ITEMS) {
        counts->promotions++;
        counts->copied_bytes += bytes;
    } else {
        counts->compacted_bytes += bytes;
    }
}

/* Readers go on using the original until the index leads to the copy. */
static void relocate(mlc_shard *shard, mlc_slot slot, mlc_history history, unsigned queue) {
    mlc_log *log = &shard->log;
    mlc_item_metadata metadata = mlc_entry_metadata(mlc_log_entry(log, slot.place));
    mlc_arrival arrival = {.queue = queue,
                           .now = mlc_cache_policy_now(&shard->policy),
                           .history = history,
                           .size_bits = size_bits_after_copy(log, slot.place)};
    mlc_index_repoint(slot, mlc_log_copy(log, &metadata, arrival));
    mlc_log_kill(log, slot.place);
}

static void treat(mlc_shard *shard, mlc_place place, uint64_t hash, unsigned queue,
                  mlc_treatment treatment) {
    mlc_slot slot = mlc_index_slot_of(&shard->index, hash, place);
    mlc_subject item = mlc_subject_of(mlc_log_entry(&shard->log, place), hash);
    if (mlc_has_expired(item.expiry)) {
        mlc_shard_remove(shard, &item, slot, MLC_EXPIRED);
        return;
    }
    bool was_hit = item.history.hits > 0;
    uint32_t entry_bytes = (uint32_t)item.size_bytes - MLC_CHARGE_BYTES;
    int verdict = mlc_cache_policy_treat(&shard->policy, &item, queue, treatment);
    if (verdict == MLC_EVICT || !mlc_log_reserve(&shard->log, entry_bytes)) {
        shard->counts.skipped_promotions += was_hit;
        mlc_shard_remove(shard, &item, slot, MLC_EVICTED);
        return;
    }
    count_copy(&shard->counts, treatment, entry_bytes);
    relocate(shard, slot, item.history, (unsigned)verdict);
}

MLC_INLINE uint64_t hash_and_prefetch(const mlc_shard *shard, mlc_place place) {
    uint64_t hash = mlc_index_hash_at(&shard->index, place);
    __builtin_prefetch(mlc_index_home_bucket(&shard->index, hash), 1);
    if (shard->policy.gate)
        mlc_ghosts_prefetch(&shard->policy.gate->ghosts, hash);
    return hash;
}

void mlc_evacuate(mlc_shard *shard, uint32_t number, mlc_treatment treatment) {
    mlc_assert_locked(shard);
    mlc_log *log = &shard->log;
    mlc_segment *segment = mlc_log_segment(log, number);
    mlc_log_begin_walk(log, number);
    segment->is_open = false;
    /* A value that began in an earlier segment has to go too, or this one could not be freed. */
    if (segment->has_live_spiller)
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
    mlc_log_end_walk(log, number);
}
