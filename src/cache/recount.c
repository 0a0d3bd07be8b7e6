#include "cache/recount.h"

#ifndef NDEBUG

typedef struct totals {
    uint64_t items, item_bytes, entry_bytes;
    uint64_t segments, live_bytes, dead_bytes;
} totals;

/* Every live entry must be the one that its key leads to, and a sweep must come for it. */
static void recount_entries(const mlc_shard *shard, uint32_t segment, totals *found) {
    const mlc_log *log = &shard->log;
    mlc_log_cursor cursor = mlc_log_cursor_at(log, segment);
    while (mlc_log_next_live(log, &cursor)) {
        const mlc_entry_header *entry = mlc_log_entry(log, cursor.place);
        mlc_hashed_key key = {mlc_entry_key(entry), mlc_shard_hash_at(shard, cursor.place)};
        mlc_slot slot = mlc_index_find(&shard->index, log, &key);
        assert(slot.place == cursor.place);
        assert(mlc_entry_expiry(entry) == MLC_NO_EXPIRY ||
               log->segments[segment].sweep_at != MLC_NO_EXPIRY);
        found->items++;
        found->item_bytes += (uint64_t)entry->key_bytes + entry->value_bytes;
        found->entry_bytes += mlc_entry_bytes(entry);
    }
}

static void recount_queue(const mlc_shard *shard, unsigned queue, totals *found) {
    const mlc_log *log = &shard->log;
    uint32_t older = MLC_NO_SEGMENT;
    for (uint32_t number = log->queues[queue].oldest; number != MLC_NO_SEGMENT;
         number = log->segments[number].newer) {
        const mlc_segment *segment = &log->segments[number];
        assert(segment->queue == queue && segment->older == older && !segment->is_pinned);
        assert(segment->live_bytes <= segment->end);
        assert(segment->live_bytes > 0 || segment->is_open);
        assert(log->sweep_at <= segment->sweep_at);
        found->segments++;
        found->live_bytes += segment->live_bytes;
        found->dead_bytes += mlc_segment_dead_bytes(segment);
        recount_entries(shard, number, found);
        older = number;
    }
    assert(log->queues[queue].newest == older);
}

/* Each key adds 1 to the overflow count of every bucket between its home and its slot. */
static void recount_index(const mlc_shard *shard) {
    const mlc_index *index = &shard->index;
    uint64_t keys = 0, overflows = 0, buckets_passed = 0;
    for (uint32_t number = 0; number < index->bucket_count; number++) {
        const mlc_bucket *bucket = mlc_index_bucket(index, &shard->log.pool, number);
        uint32_t free_lanes = mlc_bucket_matches(bucket, MLC_FREE_TAG);
        overflows += mlc_bucket_overflows(bucket);
        for (uint32_t lane = 0; lane < MLC_BUCKET_SLOTS; lane++) {
            mlc_place place = bucket->places[lane];
            assert((place == 0) == (free_lanes >> lane & 1));
            if (!place)
                continue;
            uint32_t home = mlc_index_home(index, mlc_shard_hash_at(shard, place));
            buckets_passed += (number + index->bucket_count - home) % index->bucket_count;
            keys++;
        }
    }
    assert(keys == shard->counts.memory_items);
    assert(overflows == buckets_passed);
}

void mlc_shard_recount(const mlc_shard *shard) {
    mlc_assert_locked(shard);
    const mlc_log *log = &shard->log;
    const mlc_cache_stats *counts = &shard->counts;
    totals found = {0};
    for (unsigned queue = 0; queue < MLC_LEASES; queue++)
        recount_queue(shard, queue, &found);
    assert(found.items == counts->memory_items && found.item_bytes == counts->item_bytes);
    assert(found.entry_bytes == log->live_bytes);
    assert(found.live_bytes == log->live_bytes && found.dead_bytes == log->dead_bytes);
    assert(found.segments + shard->index.page_count == mlc_pool_used(&log->pool));
    recount_index(shard);

    const mlc_gate *gate = shard->policy.gate;
    assert(!gate || gate->residents == found.items);
    assert(!gate || gate->resident_bytes == found.entry_bytes + found.items * MLC_CHARGE_BYTES);

    uint64_t only_on_flash = shard->flash ? mlc_flash_recount(shard->flash) : 0;
    assert(counts->items == found.items + only_on_flash);
    assert(counts->stored ==
           counts->items + counts->replaced + counts->deleted + counts->expired + counts->evicted);
}

void mlc_shard_recount_when_due(const mlc_shard *shard) {
    uint64_t work =
        (uint64_t)shard->index.bucket_count * MLC_BUCKET_SLOTS + shard->counts.flash_items;
    if (shard->counts.stored % mlc_round_up_pow2(2 * work) == 0)
        mlc_shard_recount(shard);
}

#endif
