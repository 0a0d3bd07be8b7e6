#include "cache/items.h"

#include "cache/reclaim.h"
#include "cache/recount.h"
#include "cache/uses.h"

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

static mlc_place append(mlc_shard *shard, mlc_item_metadata metadata, const void *value,
                        unsigned queue, const mlc_subject *item) {
    shard->counts.item_bytes += metadata.key.length + metadata.value_bytes;
    shard->counts.memory_items++;
    metadata.class_id = item->class_id;
    mlc_arrival arrival = {.queue = queue,
                           .now = mlc_cache_policy_now(&shard->policy),
                           .history = item->history,
                           .size_bits = shard->log.size_bits};
    return mlc_log_append(&shard->log, &metadata, value, arrival);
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

/* Tells the policy of a write, and returns the item as the policy knows it. */
static mlc_subject announce(mlc_shard *shard, uint64_t hash, const mlc_item_metadata *metadata,
                            mlc_write_kind kind) {
    mlc_subject item = {hash, mlc_entry_bytes_for(metadata) + MLC_CHARGE_BYTES,
                        .expiry = metadata->expiry};
    mlc_cache_policy_hear_write(&shard->policy, &item, metadata->key, kind);
    return item;
}

/* The key must not be in memory, and room must have been made. */
static void insert(mlc_shard *shard, mlc_subject newcomer, const mlc_item_metadata *metadata,
                   const void *value) {
    assert(
        !mlc_index_find(&shard->index, &shard->log, &(mlc_hashed_key){metadata->key, newcomer.hash})
             .place);
    unsigned queue = (unsigned)mlc_cache_policy_admit(&shard->policy, &newcomer, false);
    publish_gate(shard);
    follow_sizes(shard, (uint32_t)newcomer.size_bytes);
    mlc_place place = append(shard, *metadata, value, queue, &newcomer);
    mlc_index_insert(&shard->index, &shard->log.pool, newcomer.hash, place);
}

/* The new value inherits the queue and the history, since it is the key that is popular. A reader
 * finds either the old entry or the new one, and both are whole. */
static void overwrite(mlc_shard *shard, mlc_slot slot, mlc_subject item,
                      const mlc_item_metadata *metadata, const void *value) {
    mlc_log *log = &shard->log;
    mlc_subject old = mlc_subject_of(mlc_log_entry(log, slot.place), item.hash);
    unsigned queue = mlc_log_segment_at(log, slot.place)->queue;
    if (shard->policy.gate)
        mlc_gate_overwrite(shard->policy.gate, &item, &old);
    else
        item.history = old.history;
    publish_gate(shard);
    mlc_place place = append(shard, *metadata, value, queue, &item);
    mlc_index_repoint(&shard->index, &log->pool, slot, place);
    mlc_shard_free_entry(shard, slot.place);
    mlc_count_fate(&shard->counts, &shard->departures, item.hash, old.expiry, MLC_REPLACED);
}

mlc_write_kind mlc_shard_store(mlc_shard *shard, uint64_t hash, mlc_slot old,
                               const mlc_item_metadata *metadata, const void *value) {
    mlc_assert_locked(shard);
    mlc_shard_drain_own_uses(shard);
    mlc_write_kind kind = MLC_WRITE_UPDATE;
    if (!old.place)
        kind = mlc_shard_take_miss(shard, hash) ? MLC_WRITE_FILL : MLC_WRITE_BLIND;
    mlc_subject item = announce(shard, hash, metadata, kind);

    bool items_have_moved = mlc_make_room(shard, mlc_entry_bytes_for(metadata));
    if (items_have_moved && old.place)
        old = mlc_index_find(&shard->index, &shard->log, &(mlc_hashed_key){metadata->key, hash});
    /* This comes after making room, which may have sent the old value to flash. */
    if (shard->flash)
        mlc_flash_forget(shard->flash, hash, MLC_REPLACED);
    if (old.place)
        overwrite(shard, old, item, metadata, value);
    else
        insert(shard, item, metadata, value);
    shard->counts.stored++;
    shard->counts.items++;
    MLC_DEBUG_ONLY(mlc_shard_recount_when_due(shard));
    return kind;
}

/* Another thread may change the key while the lock is released, so after each read it starts again.
 * Unless that happens, one read is enough: it brings the item into memory, or drops the record. */
mlc_slot mlc_shard_fetch(mlc_shard *shard, const mlc_hashed_key *key, bool is_use) {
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
        /* To memory, what comes from flash is a miss and its fill. */
        if (mlc_flash_end_read(shard->flash, &read, is_use)) {
            if (is_use)
                mlc_cache_policy_see(&shard->policy, mlc_miss_of(key->hash));
            insert(shard, announce(shard, key->hash, &read.metadata, MLC_WRITE_FILL),
                   &read.metadata, read.value);
        }
        free(read.record);
    }
}

mlc_place mlc_shard_use(mlc_shard *shard, const mlc_hashed_key *key, bool *was_read) {
    mlc_shard_drain_own_uses(shard);
    mlc_place place = mlc_shard_find(shard, key).place;
    bool is_in_memory = place != 0;
    if (!is_in_memory)
        place = mlc_shard_fetch(shard, key, true).place;
    if (!place) {
        mlc_shard_report_miss(shard, key->hash);
        return 0;
    }
    mlc_entry_header *entry = mlc_log_entry(&shard->log, place);
    *was_read = mlc_entry_is(entry, MLC_ENTRY_READ);
    mlc_entry_mark(entry, MLC_ENTRY_READ);
    if (is_in_memory) {
        mlc_entry_touch(entry, mlc_cache_policy_now(&shard->policy));
        mlc_cache_policy_see(&shard->policy, mlc_hit_on(entry, key->hash));
    }
    return place;
}

void mlc_shard_set_expiry(mlc_shard *shard, uint64_t hash, mlc_place place, mlc_uptime expiry) {
    mlc_assert_locked(shard);
    if (place)
        mlc_log_set_expiry(&shard->log, place, expiry);
    mlc_cache_policy_hear_expiry(&shard->policy, hash, expiry);
    if (shard->flash)
        mlc_flash_set_expiry(shard->flash, hash, expiry);
}

/* The shadow caches may hold a key that neither tier does, so they hear of every delete. */
bool mlc_shard_delete(mlc_shard *shard, const mlc_hashed_key *key) {
    mlc_shard_drain_own_uses(shard);
    mlc_slot slot = mlc_shard_find(shard, key);
    bool was_held = slot.place != 0;
    if (was_held)
        mlc_shard_remove(shard, key->hash, slot, MLC_DELETED);
    else if (shard->flash)
        was_held = mlc_flash_forget(shard->flash, key->hash, MLC_DELETED);
    if (!was_held)
        mlc_departures_delete(&shard->departures, key->hash);
    mlc_shard_set_expiry(shard, key->hash, 0, MLC_EXPIRED_NOW);
    return was_held;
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
    mlc_shard_drain_own_uses(shard);
    mlc_cache_policy_hear_flush(&shard->policy);
    mlc_departures_delete_all(&shard->departures);
    if (shard->flash)
        mlc_flash_clear(shard->flash);
    assert(shard->counts.items == 0);
}
