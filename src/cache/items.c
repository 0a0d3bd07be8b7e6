#include "cache/items.h"

#include "cache/reclaim.h"
#include "cache/recount.h"

#include <stdlib.h>

/* The log's mean size follows newcomers over one part in this many of a turnover. */
enum { SIZE_SMOOTHING_PARTS = 8 };

mlc_slot mlc_shard_find(mlc_shard *shard, const mlc_hashed_key *key) {
    mlc_assert_locked(shard);
    mlc_slot slot = mlc_index_find(&shard->index, &shard->log, key);
    if (!slot.place || !mlc_has_expired(mlc_entry_expiry(mlc_log_entry(&shard->log, slot.place))))
        return slot;
    mlc_shard_remove(shard, key->hash, slot, MLC_EXPIRED);
    return (mlc_slot){0};
}

static mlc_place append(mlc_shard *shard, const mlc_item_metadata *metadata, const void *value,
                        unsigned queue, mlc_history history) {
    shard->counts.item_bytes += metadata->key.length + metadata->value_bytes;
    shard->counts.memory_items++;
    mlc_arrival arrival = {.queue = queue,
                           .now = mlc_cache_policy_now(&shard->policy),
                           .history = history,
                           .size_bits = shard->log.size_bits};
    return mlc_log_append(&shard->log, metadata, value, arrival);
}

/* Copies what readers need of the gate to where they can read it. They use only the tick, so their
 * cache line is left alone until that changes. */
static void publish_gate(mlc_shard *shard) {
    const mlc_gate *gate = shard->policy.gate;
    mlc_time published = atomic_load_explicit(&shard->now, memory_order_relaxed);
    if (!gate || mlc_tick_of(mlc_gate_now(gate)) == mlc_tick_of(published))
        return;
    shard->now = mlc_gate_now(gate);
    shard->ghost_sets = gate->ghosts.sets.data;
    shard->ghost_set_count = gate->ghosts.set_count;
}

/* Keeps the mean size of recent newcomers, by which reclaim.c notices a change of workload. */
static void follow_sizes(mlc_shard *shard, uint32_t size_bytes) {
    float *mean_bits = &shard->log.size_bits;
    float weight = 1;
    if (*mean_bits > 0)
        weight =
            SIZE_SMOOTHING_PARTS * (float)size_bytes / (float)(int64_t)shard->policy.capacity_bytes;
    *mean_bits += MLC_MIN(weight, 1.0f) * ((float)mlc_bit_length(size_bytes) - *mean_bits);
}

/* The policy takes the arrival of a key for a miss. This thread's buffered hits came before it, so
 * they go first, and the shadow cache sees the requests in order. */
static void report_miss(mlc_shard *shard, mlc_subject newcomer) {
    mlc_reader_slot *reader = mlc_readers_enter(shard->log.pool.readers, shard->number);
    mlc_shard_drain_hits(shard, &reader->hit_buffers[shard->number]);
    mlc_reader_slot_leave(reader);
    mlc_cache_policy_see(&shard->policy, newcomer.hash, (uint32_t)newcomer.size_bytes, true);
}

/* The key must not be in memory, and room must have been made. */
static void insert(mlc_shard *shard, uint64_t hash, const mlc_item_metadata *metadata,
                   const void *value, bool is_request) {
    assert(
        !mlc_index_find(&shard->index, &shard->log, &(mlc_hashed_key){metadata->key, hash}).place);
    mlc_subject newcomer = {hash, mlc_entry_bytes_for(metadata) + MLC_CHARGE_BYTES};
    if (is_request && shard->buffers_hits)
        report_miss(shard, newcomer);
    unsigned queue = (unsigned)mlc_cache_policy_admit(&shard->policy, &newcomer, false);
    publish_gate(shard);
    follow_sizes(shard, (uint32_t)newcomer.size_bytes);
    mlc_place place = append(shard, metadata, value, queue, newcomer.history);
    mlc_index_insert(&shard->index, &shard->log.pool, hash, place);
}

/* The new value inherits the queue and the history, since it is the key that is popular. A reader
 * finds either the old entry or the new one, and both are whole. */
static void overwrite(mlc_shard *shard, mlc_slot old, const mlc_item_metadata *metadata,
                      const void *value) {
    mlc_log *log = &shard->log;
    const mlc_entry_header *entry = mlc_log_entry(log, old.place);
    if (shard->policy.gate)
        mlc_gate_resize(shard->policy.gate, mlc_entry_bytes(entry), mlc_entry_bytes_for(metadata));
    unsigned queue = mlc_log_segment_at(log, old.place)->queue;
    mlc_place place = append(shard, metadata, value, queue, mlc_entry_history(entry));
    mlc_index_repoint(&shard->index, &log->pool, old, place);
    mlc_shard_free_entry(shard, old.place);
    mlc_count_fate(&shard->counts, MLC_REPLACED);
}

void mlc_shard_store(mlc_shard *shard, uint64_t hash, mlc_slot old,
                     const mlc_item_metadata *metadata, const void *value) {
    mlc_assert_locked(shard);
    bool items_have_moved = mlc_make_room(shard, mlc_entry_bytes_for(metadata));
    if (items_have_moved && old.place)
        old = mlc_index_find(&shard->index, &shard->log, &(mlc_hashed_key){metadata->key, hash});
    /* This comes after making room, which may have sent the old value to flash. */
    if (shard->flash) {
        bool was_only_on_flash = mlc_flash_forget(shard->flash, hash, MLC_REPLACED);
        if (!was_only_on_flash && !old.place)
            mlc_flash_see_miss(shard->flash, hash, metadata);
    }
    if (old.place)
        overwrite(shard, old, metadata, value);
    else
        insert(shard, hash, metadata, value, true);
    shard->counts.stored++;
    shard->counts.items++;
    MLC_DEBUG_ONLY(mlc_shard_recount_when_due(shard));
}

/* Another thread may change the key while the lock is released, so after each read it starts again.
 * Unless that happens, one read is enough: it brings the item into memory, or drops the record. */
mlc_slot mlc_shard_fetch(mlc_shard *shard, const mlc_hashed_key *key, bool is_request) {
    for (;;) {
        mlc_flash_read read;
        mlc_slot slot = mlc_shard_find(shard, key);
        if (slot.place || !shard->flash || !mlc_flash_begin_read(shard->flash, key, &read))
            return slot;
        mlc_shard_unlock(shard);
        mlc_flash_do_read(&read);
        mlc_shard_lock(shard);
        /* Making room may move or drop the record, so it comes before the check. */
        if (read.is_sound)
            mlc_make_room(shard, mlc_entry_bytes_for(&read.metadata));
        if (mlc_flash_end_read(shard->flash, &read, is_request))
            insert(shard, key->hash, &read.metadata, read.value, is_request);
        free(read.record);
    }
}

bool mlc_shard_delete(mlc_shard *shard, const mlc_hashed_key *key) {
    mlc_slot slot = mlc_shard_find(shard, key);
    if (slot.place) {
        mlc_shard_remove(shard, key->hash, slot, MLC_DELETED);
        return true;
    }
    return shard->flash && mlc_flash_forget(shard->flash, key->hash, MLC_DELETED);
}

static void clear_segment(mlc_shard *shard, uint32_t segment) {
    mlc_log *log = &shard->log;
    mlc_log_pin(log, segment);
    mlc_log_cursor cursor = mlc_log_cursor_at(log, segment);
    while (mlc_log_next_live(log, &cursor))
        mlc_shard_remove_at(shard, cursor.place, MLC_DELETED);
    mlc_log_unpin(log, segment);
}

void mlc_shard_clear(mlc_shard *shard) {
    mlc_assert_locked(shard);
    for (uint32_t segment = 0; segment < shard->log.pool.count; segment++)
        if (mlc_segment_is_in_log(&shard->log.segments[segment]))
            clear_segment(shard, segment);
    if (shard->flash)
        mlc_flash_clear(shard->flash);
    assert(shard->counts.items == 0);
}
