#include "cache/items.h"

#include "cache/accounts.h"
#include "cache/flash_threads.h"
#include "cache/recount.h"
#include "cache/uses.h"

/* The log's mean size follows newcomers over one part in this many of a turnover. */
enum { SIZE_SMOOTHING_PARTS = 8 };

static void remove_item(mlc_shard *shard, uint64_t hash, mlc_slot slot, mlc_fate fate) {
    mlc_subject item = mlc_subject_of(mlc_log_entry(&shard->log, slot.place), hash);
    mlc_shard_remove(shard, &item, slot, fate);
}

mlc_slot mlc_shard_find(mlc_shard *shard, const mlc_hashed_key *key) {
    mlc_assert_locked(shard);
    mlc_slot slot = mlc_index_find(&shard->index, key);
    if (!slot.place || !mlc_has_expired(mlc_entry_expiry(mlc_log_entry(&shard->log, slot.place))))
        return slot;
    remove_item(shard, key->hash, slot, MLC_EXPIRED);
    return (mlc_slot){0};
}

static mlc_arrival arrival_now(const mlc_shard *shard, unsigned queue, mlc_history history) {
    return (mlc_arrival){queue, mlc_cache_policy_now(&shard->policy), history,
                         shard->log.size_bits};
}

MLC_INLINE mlc_place append(mlc_shard *shard, mlc_item_metadata *metadata, const void *value,
                            const mlc_subject *item, mlc_arrival arrival) {
    shard->counts.item_bytes += metadata->key.length + metadata->value_bytes;
    shard->counts.memory_items++;
    shard->accounts.unsettled_bytes += item->size_bytes;
    metadata->class_id = item->class_id;
    return mlc_log_append(&shard->log, metadata, value, arrival);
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
MLC_INLINE mlc_subject announce(mlc_shard *shard, uint64_t hash, const mlc_item_metadata *metadata,
                                mlc_write_kind kind) {
    mlc_subject item = {hash, mlc_entry_bytes_for(metadata) + MLC_CHARGE_BYTES,
                        .expiry = metadata->expiry};
    mlc_cache_policy_hear_write(&shard->policy, &item, metadata->key, kind);
    return item;
}

/* Takes what a store needs from the pool and the index, so that it cannot fail halfway. */
MLC_INLINE bool prepare(mlc_shard *shard, const mlc_item_metadata *metadata, bool is_new_key) {
    return (!is_new_key || mlc_shard_index_has_room(shard)) &&
           mlc_log_reserve(&shard->log, mlc_entry_bytes_for(metadata));
}

/* The key must not be in memory. */
MLC_INLINE void insert(mlc_shard *shard, mlc_subject *newcomer, mlc_item_metadata *metadata,
                       const void *value) {
    assert(!mlc_index_find(&shard->index, &(mlc_hashed_key){metadata->key, newcomer->hash}).place);
    unsigned queue = (unsigned)mlc_cache_policy_admit(&shard->policy, newcomer, false);
    follow_sizes(shard, (uint32_t)newcomer->size_bytes);
    mlc_place place =
        append(shard, metadata, value, newcomer, arrival_now(shard, queue, newcomer->history));
    mlc_index_insert(&shard->index, newcomer->hash, place);
}

/* The new value inherits the queue and the history, since it is the key that is popular. A reader
 * finds either the old entry or the new one, and both are whole. */
static void overwrite(mlc_shard *shard, mlc_slot slot, mlc_subject *item,
                      mlc_item_metadata *metadata, const void *value) {
    mlc_log *log = &shard->log;
    mlc_subject old = mlc_subject_of(mlc_log_entry(log, slot.place), item->hash);
    unsigned queue = mlc_segment_at(&log->space, slot.place)->queue;
    if (shard->policy.gate)
        mlc_gate_overwrite(shard->policy.gate, item, &old);
    else
        item->history = old.history;
    mlc_arrival arrival = arrival_now(shard, queue, item->history);
    mlc_index_repoint(slot, append(shard, metadata, value, item, arrival));
    mlc_shard_free_entry(shard, slot.place);
    mlc_count_fate(&shard->counts, &shard->departures, item->hash, old.expiry, MLC_REPLACED);
}

MLC_INLINE void finish_store(mlc_shard *shard) {
    mlc_shard_publish_policy(shard);
    mlc_shard_step_index(shard);
}

bool mlc_shard_store(mlc_shard *shard, uint64_t hash, mlc_slot old, mlc_item_metadata *metadata,
                     const void *value, mlc_write_kind *kind) {
    mlc_assert_locked(shard);
    if (!prepare(shard, metadata, !old.place))
        return false;
    mlc_shard_drain_uses(shard);
    mlc_cache_policy_hear_hits(&shard->policy, mlc_readers_take_hits(shard->log.pool->readers));
    *kind = MLC_WRITE_UPDATE;
    if (!old.place)
        *kind = mlc_misses_take(&shard->recent_misses, hash) ? MLC_WRITE_FILL : MLC_WRITE_BLIND;
    mlc_subject item = announce(shard, hash, metadata, *kind);
    if (shard->flash) {
        mlc_flash_forget(shard->flash, hash, MLC_REPLACED);
        mlc_flash_expect(shard->flash, mlc_entry_bytes_for(metadata));
    }
    if (old.place) {
        overwrite(shard, old, &item, metadata, value);
    } else {
        insert(shard, &item, metadata, value);
        mlc_departures_add_resident(&shard->departures, hash, shard->counts.items);
    }
    shard->counts.stored++;
    shard->counts.items++;
    finish_store(shard);
    MLC_DEBUG_ONLY(mlc_shard_recount_when_due(shard));
    return true;
}

/* To memory, what comes from flash is a miss and its fill. */
bool mlc_shard_take_from_flash(mlc_shard *shard, const mlc_flash_read *read, bool is_use) {
    mlc_item_metadata metadata = read->metadata;
    if (!prepare(shard, &metadata, true))
        return false;
    if (is_use)
        mlc_cache_policy_see(&shard->policy, mlc_miss_of(read->hash));
    mlc_subject item = announce(shard, read->hash, &metadata, MLC_WRITE_FILL);
    insert(shard, &item, &metadata, read->value);
    finish_store(shard);
    return true;
}

void mlc_shard_restore(mlc_shard *shard, uint64_t hash, mlc_item_metadata *metadata,
                       const void *value, mlc_write_kind kind, mlc_arrival arrival) {
    mlc_assert_locked(shard);
    if (mlc_index_find(&shard->index, &(mlc_hashed_key){metadata->key, hash}).place ||
        !prepare(shard, metadata, true))
        return;
    mlc_subject item = announce(shard, hash, metadata, kind);
    item.history = arrival.history;
    item.is_fresh = !metadata->was_read;
    mlc_cache_policy_adopt(&shard->policy, &item);
    follow_sizes(shard, (uint32_t)item.size_bytes);
    arrival.size_bits = shard->log.size_bits;
    mlc_index_insert(&shard->index, hash, append(shard, metadata, value, &item, arrival));
    mlc_departures_add_resident(&shard->departures, hash, shard->counts.items);
    if (!shard->flash || !mlc_flash_claim_copy(shard->flash, hash)) {
        shard->counts.stored++;
        shard->counts.items++;
    }
    finish_store(shard);
}

/* For a change that the entry has no word for. Returns false if the system has no memory. */
static bool copy_with(mlc_shard *shard, mlc_slot slot, mlc_uptime expiry, uint64_t added_flags) {
    mlc_log *log = &shard->log;
    const mlc_entry *entry = mlc_log_entry(log, slot.place);
    mlc_item_metadata metadata = mlc_entry_metadata(entry);
    metadata.expiry = expiry;
    metadata.flags |= added_flags;
    uint32_t bytes = mlc_entry_bytes_for(&metadata), added_bytes = bytes - mlc_entry_bytes(entry);
    if (!mlc_log_reserve(log, bytes))
        return false;
    mlc_arrival arrival = arrival_now(shard, mlc_segment_at(&log->space, slot.place)->queue,
                                      mlc_entry_history(entry));
    mlc_index_repoint(slot, mlc_log_copy(log, &metadata, arrival));
    mlc_log_kill(log, slot.place);
    shard->accounts.unsettled_bytes += bytes;
    if (shard->policy.gate)
        mlc_gate_enlarge_resident(shard->policy.gate, added_bytes);
    return true;
}

bool mlc_shard_add_flags(mlc_shard *shard, uint64_t hash, mlc_slot slot, uint64_t bits) {
    mlc_assert_locked(shard);
    mlc_entry *entry = mlc_log_entry(&shard->log, slot.place);
    if (shard->flash)
        mlc_flash_forget(shard->flash, hash, MLC_REPLACED);
    if (!mlc_entry_is(entry, MLC_ENTRY_HAS_HIGH_FLAGS) || (uint32_t)bits)
        return copy_with(shard, slot, mlc_entry_expiry(entry), bits);
    *mlc_entry_high_flags(entry) |= (uint32_t)(bits >> 32);
    return true;
}

void mlc_shard_set_expiry(mlc_shard *shard, uint64_t hash, mlc_slot slot, mlc_uptime expiry) {
    mlc_assert_locked(shard);
    mlc_cache_policy_hear_expiry(&shard->policy, hash, expiry);
    if (shard->flash)
        mlc_flash_hear_expiry(shard->flash, hash, expiry, slot.place != 0);
    if (!slot.place)
        return;
    if (mlc_entry_is(mlc_log_entry(&shard->log, slot.place), MLC_ENTRY_HAS_EXPIRY))
        mlc_log_set_expiry(&shard->log, slot.place, expiry);
    else if (expiry != MLC_NO_EXPIRY && !copy_with(shard, slot, expiry, 0))
        remove_item(shard, hash, slot, MLC_EXPIRED); /* sooner, since it must not be later */
    shard->accounts.unsettled_bytes += MLC_ENTRY_PLAIN_HEADER_BYTES;
}

/* The shadow caches may hold a key that neither tier does, so they hear of every delete. */
void mlc_shard_delete(mlc_shard *shard, const mlc_hashed_key *key) {
    mlc_shard_drain_uses(shard);
    mlc_slot slot = mlc_shard_find(shard, key);
    if (slot.place)
        remove_item(shard, key->hash, slot, MLC_DELETED);
    else if (shard->flash)
        mlc_flash_forget(shard->flash, key->hash, MLC_DELETED);
    if (!slot.place)
        mlc_departures_delete(&shard->departures, key->hash);
    mlc_shard_set_expiry(shard, key->hash, (mlc_slot){0}, MLC_EXPIRED_NOW);
}

void mlc_shard_clear(mlc_shard *shard) {
    mlc_assert_locked(shard);
    mlc_cache_stats *counts = &shard->counts;
    mlc_index_clear(&shard->index);
    mlc_log_clear(&shard->log);
    mlc_shard_drain_uses(shard);
    mlc_cache_policy_clear(&shard->policy);
    mlc_departures_delete_all(&shard->departures);
    if (shard->flash)
        mlc_flash_clear(shard->flash);
    counts->deleted += counts->items;
    counts->items = counts->memory_items = counts->item_bytes = 0;
    mlc_shard_settle(shard);
    mlc_shard_wake_flash(shard);
}
