#include "cache/recount.h"

#ifndef NDEBUG

typedef struct totals {
    uint64_t items, item_bytes, entry_bytes;
    uint64_t segments, live_bytes, dead_bytes;
} totals;

/* Every live entry must be the one that its key leads to, and a sweep must come for it. */
static void recount_entries(const mlc_shard *shard, uint32_t segment, totals *found) {
    const mlc_log *log = &shard->log;
    const mlc_uptime *sweep_at = mlc_log_segment(log, segment)->sweep_at;
    mlc_log_cursor cursor = mlc_log_cursor_at(log, segment);
    while (mlc_log_next_live(log, &cursor)) {
        const mlc_entry *entry = mlc_log_entry(log, cursor.place);
        mlc_hashed_key key = {mlc_entry_key(entry), mlc_index_hash_at(&shard->index, cursor.place)};
        assert(mlc_index_find(&shard->index, &key).place == cursor.place);
        assert(mlc_entry_expiry(entry) == MLC_NO_EXPIRY ||
               MLC_MAX(sweep_at[0], sweep_at[1]) != MLC_NO_EXPIRY);
        found->items++;
        found->item_bytes += key.bytes.length + mlc_entry_metadata(entry).value_bytes;
        found->entry_bytes += mlc_entry_bytes(entry);
    }
}

static void recount_queue(const mlc_shard *shard, unsigned queue, totals *found) {
    const mlc_log *log = &shard->log;
    uint32_t older = MLC_NO_SEGMENT;
    for (uint32_t number = log->queues[queue].oldest; number != MLC_NO_SEGMENT;
         number = mlc_log_segment(log, number)->newer) {
        const mlc_segment *segment = mlc_log_segment(log, number);
        assert(segment->queue == queue && segment->older == older && !segment->is_being_walked);
        assert(segment->live_bytes <= segment->end);
        assert(segment->live_bytes > 0 || segment->is_open);
        assert(log->sweep_at[0] <= segment->sweep_at[0] &&
               log->sweep_at[1] <= segment->sweep_at[1]);
        found->segments++;
        found->live_bytes += segment->live_bytes;
        found->dead_bytes += mlc_segment_dead_bytes(segment);
        recount_entries(shard, number, found);
        older = number;
    }
    assert(log->queues[queue].newest == older);
}

/* Each key adds 1 to an overflow count of every bucket between its home and its slot, unless that
 * count is stuck. Returns the number of keys. */
static uint64_t recount_table(const mlc_index *index, bool is_old) {
    mlc_table table = mlc_index_table(index, mlc_index_layout(index), is_old);
    uint64_t keys = 0, overflows = 0, buckets_passed = 0;
    for (uint32_t number = 0; number < table.count; number++) {
        const mlc_bucket *bucket = &table.buckets[number];
        uint32_t free_lanes = mlc_bucket_matches(bucket, MLC_FREE_TAG);
        for (uint32_t route = 0; route < MLC_ROUTES; route++)
            overflows += mlc_bucket_overflows(bucket, route) % MLC_MAX_OVERFLOWS;
        for (uint32_t lane = 0; lane < MLC_BUCKET_SLOTS; lane++) {
            mlc_place place = mlc_bucket_place(bucket, lane);
            assert((place == 0) == (free_lanes >> lane & 1));
            if (!place)
                continue;
            assert(!is_old || number >= index->moved);
            uint64_t hash = mlc_index_hash_at(index, place);
            uint32_t route = mlc_route_of(hash);
            for (uint32_t at = mlc_table_home(table, hash); at != number;
                 at = mlc_table_after(table, at, route))
                buckets_passed +=
                    mlc_bucket_overflows(&table.buckets[at], route) < MLC_MAX_OVERFLOWS;
            keys++;
        }
    }
    assert(overflows == buckets_passed);
    return keys;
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
    assert(found.segments + log->reserved_count == log->segment_count);
    assert(recount_table(&shard->index, false) + recount_table(&shard->index, true) == found.items);

    const mlc_gate *gate = shard->policy.gate;
    assert(!gate || gate->residents == found.items);
    assert(!gate || gate->resident_bytes == found.entry_bytes + found.items * MLC_CHARGE_BYTES);

    uint64_t only_on_flash = shard->flash ? mlc_flash_recount(shard->flash) : 0;
    assert(counts->items == found.items + only_on_flash);
    assert(counts->stored ==
           counts->items + counts->replaced + counts->deleted + counts->expired + counts->evicted);
}

void mlc_shard_recount_when_due(const mlc_shard *shard) {
    uint64_t work = mlc_index_slots(&shard->index) + shard->counts.flash_items;
    if (shard->counts.stored % mlc_round_up_pow2(2 * work) == 0)
        mlc_shard_recount(shard);
}

#endif
