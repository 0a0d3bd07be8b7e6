#include "cache/shard.h"

#include "cache/reclaim.h"

#include <stdlib.h>

/* About as long as a put takes, which is far less than going to sleep. */
enum { LOCK_SPINS = 100 };

bool mlc_shard_init(mlc_shard *shard, const mlc_cache_plan *plan, unsigned number,
                    mlc_readers *readers, const mlc_flash_file *file) {
    uint32_t segments = (uint32_t)(plan->shard_bytes >> plan->segment_shift);
    pthread_mutex_init(&shard->lock, NULL);
    shard->number = number;
    shard->hash_seed = plan->policy.seed;
    shard->notes_hits = plan->policy.ops->see != NULL;
    shard->limit_bytes = plan->shard_bytes;
    shard->fixed_bytes = sizeof *shard + segments * (sizeof(mlc_segment) + 2 * sizeof(uint32_t));
    shard->next_version = 1;
    shard->policy = plan->policy;
    shard->policy.seed += number;
    shard->index.pages = malloc(segments * sizeof *shard->index.pages);
    if (!shard->index.pages ||
        !mlc_pool_init(&shard->log.pool, plan->segment_shift, segments, readers, number) ||
        !mlc_log_init(&shard->log) || !mlc_cache_policy_start(&shard->policy))
        return false;
    mlc_index_reset(&shard->index, &shard->log.pool, 1);
    return !plan->flash_segments ||
           mlc_flash_create(plan, number, file, &shard->counts, &shard->flash);
}

void mlc_shard_free(mlc_shard *shard) {
    mlc_flash_free(shard->flash);
    mlc_cache_policy_stop(&shard->policy);
    mlc_log_free(&shard->log);
    free(shard->index.pages);
    pthread_mutex_destroy(&shard->lock);
}

void mlc_shard_lock(mlc_shard *shard) {
    for (int spins = 0; spins < LOCK_SPINS; spins++) {
        if (pthread_mutex_trylock(&shard->lock) == 0)
            return;
        for (int i = 0; i < 4; i++)
            mlc_spin_pause();
    }
    pthread_mutex_lock(&shard->lock);
}

void mlc_shard_block_readers(mlc_shard *shard) {
    atomic_store(&shard->blocks_readers, true);
    mlc_readers_wait(shard->log.pool.readers, shard->number);
}

void mlc_shard_unblock_readers(mlc_shard *shard) {
    atomic_store(&shard->blocks_readers, false);
}

uint64_t mlc_shard_side_bytes(const mlc_shard *shard) {
    return shard->fixed_bytes + mlc_cache_policy_bytes(&shard->policy) +
           (shard->flash ? mlc_flash_memory_bytes(shard->flash) : 0);
}

void mlc_shard_tell_hits(mlc_shard *shard, mlc_noted_hits *noted) {
    shard->policy.ops->see(&shard->policy, noted->hashes, noted->sizes_bytes, noted->count, false);
    noted->count = 0;
}

static void count_fate(mlc_cache_stats *counts, mlc_fate fate) {
    uint64_t *totals[] = {&counts->replaced, &counts->deleted, &counts->expired, &counts->evicted};
    ++*totals[fate];
    counts->items--;
}

static void kill(mlc_shard *shard, mlc_place place) {
    const mlc_entry_header *entry = mlc_log_entry(&shard->log, place);
    shard->counts.item_bytes -= (uint64_t)entry->key_bytes + entry->value_bytes;
    shard->counts.memory_items--;
    mlc_log_kill(&shard->log, place);
}

void mlc_shard_remove(mlc_shard *shard, uint64_t hash, mlc_slot slot, mlc_fate fate) {
    mlc_subject subject = mlc_subject_of(mlc_log_entry(&shard->log, slot.place), hash);
    mlc_cache_policy_leave(&shard->policy, &subject, fate == MLC_EVICTED);
    bool lives_on = shard->flash && fate == MLC_EVICTED &&
                    mlc_flash_offer(shard->flash, hash, &shard->log, slot.place);
    if (shard->flash && fate != MLC_EVICTED)
        mlc_flash_forget(shard->flash, hash, false);
    if (!lives_on)
        count_fate(&shard->counts, fate);
    mlc_index_remove(&shard->index, &shard->log.pool, hash, slot);
    kill(shard, slot.place);
}

mlc_slot mlc_shard_find(mlc_shard *shard, const mlc_hashed_key *key) {
    mlc_slot slot = mlc_index_find(&shard->index, &shard->log, key, 0);
    if (!slot.place || !mlc_has_expired(mlc_entry_expiry(mlc_log_entry(&shard->log, slot.place))))
        return slot;
    mlc_shard_remove(shard, key->hash, slot, MLC_EXPIRED);
    return (mlc_slot){0};
}

static mlc_place append(mlc_shard *shard, const mlc_item_metadata *metadata, const void *value,
                        unsigned queue, mlc_history history) {
    shard->counts.item_bytes += metadata->key.length + metadata->value_bytes;
    shard->counts.memory_items++;
    return mlc_log_append(
        &shard->log, metadata, value,
        (mlc_arrival){queue, mlc_cache_policy_now(&shard->policy), history, shard->log.size_bits});
}

/* Readers want only the tick, so their line is left alone in between. */
static void publish_gate(mlc_shard *shard) {
    const mlc_gate *gate = shard->policy.gate;
    if (!gate || !((mlc_gate_now(gate) ^ atomic_load_explicit(&shard->now, memory_order_relaxed)) >>
                   MLC_TICK_SHIFT))
        return;
    shard->now = mlc_gate_now(gate);
    shard->ghost_sets = gate->ghosts.sets.data;
    shard->ghost_set_count = gate->ghosts.set_count;
}

/* Over about an eighth of a turnover. */
static void follow_sizes(mlc_shard *shard, uint32_t size_bytes) {
    float *mean = &shard->log.size_bits;
    float weight =
        *mean > 0 ? 8 * (float)size_bytes / (float)(int64_t)shard->policy.capacity_bytes : 1;
    *mean += MLC_MIN(weight, 1.0f) * ((float)mlc_bit_length(size_bytes) - *mean);
}

/* Room must have been made. */
static void insert(mlc_shard *shard, uint64_t hash, const mlc_item_metadata *metadata,
                   const void *value, bool is_request) {
    mlc_subject newcomer = {hash, mlc_entry_bytes_for(metadata) + MLC_CHARGE_BYTES};
    if (is_request && shard->notes_hits) {
        mlc_reader_slot *reader = mlc_readers_enter(shard->log.pool.readers, shard->number);
        mlc_shard_tell_hits(shard, &reader->noted[shard->number]);
        mlc_reader_slot_leave(reader);
        mlc_cache_policy_see(&shard->policy, hash, (uint32_t)newcomer.size_bytes, true);
    }
    unsigned queue = (unsigned)mlc_cache_policy_admit(&shard->policy, &newcomer, false);
    publish_gate(shard);
    follow_sizes(shard, (uint32_t)newcomer.size_bytes);
    mlc_index_insert(&shard->index, &shard->log.pool, hash,
                     append(shard, metadata, value, queue, newcomer.history));
}

/* The new value inherits the queue and the history, since it is the key that is popular. */
static void overwrite(mlc_shard *shard, mlc_slot old, const mlc_item_metadata *metadata,
                      const void *value) {
    mlc_log *log = &shard->log;
    const mlc_entry_header *entry = mlc_log_entry(log, old.place);
    unsigned queue = log->segments[mlc_place_offset(old.place) >> log->pool.shift].queue;
    if (shard->policy.gate)
        mlc_gate_resize(shard->policy.gate, mlc_entry_bytes(entry), mlc_entry_bytes_for(metadata));
    mlc_index_repoint(&shard->index, &log->pool, old,
                      append(shard, metadata, value, queue, mlc_entry_history(entry)));
    kill(shard, old.place);
    count_fate(&shard->counts, MLC_REPLACED);
}

void mlc_shard_store(mlc_shard *shard, uint64_t hash, mlc_slot old,
                     const mlc_item_metadata *metadata, const void *value) {
    if (mlc_make_room(shard, mlc_entry_bytes_for(metadata)) && old.place)
        old = mlc_index_find(&shard->index, &shard->log, &(mlc_hashed_key){metadata->key, hash}, 0);
    if (shard->flash && !mlc_flash_forget(shard->flash, hash, true) && !old.place)
        mlc_flash_see_miss(shard->flash, hash, metadata);
    if (old.place)
        overwrite(shard, old, metadata, value);
    else
        insert(shard, hash, metadata, value, true);
    shard->counts.stored++;
    shard->counts.items++;
}

mlc_slot mlc_shard_fetch(mlc_shard *shard, const mlc_hashed_key *key, bool is_request) {
    for (;;) {
        mlc_flash_read read;
        mlc_slot slot = mlc_shard_find(shard, key);
        if (slot.place || !shard->flash || !mlc_flash_begin_read(shard->flash, key, &read))
            return slot;
        mlc_shard_unlock(shard);
        mlc_flash_do_read(&read);
        mlc_shard_lock(shard);
        /* Making room may move or drop the record, so that comes before the check. */
        if (read.is_sound)
            mlc_make_room(shard, mlc_entry_bytes_for(&read.metadata));
        if (mlc_flash_end_read(shard->flash, &read, is_request))
            insert(shard, key->hash, &read.metadata, read.value, is_request);
        free(read.record);
    }
}

bool mlc_shard_delete(mlc_shard *shard, const mlc_hashed_key *key) {
    mlc_slot slot = mlc_shard_find(shard, key);
    if (slot.place)
        mlc_shard_remove(shard, key->hash, slot, MLC_DELETED);
    return slot.place || (shard->flash && mlc_flash_forget(shard->flash, key->hash, false));
}

void mlc_shard_clear(mlc_shard *shard) {
    mlc_log *log = &shard->log;
    for (uint32_t segment = 0; segment < log->pool.count; segment++) {
        if (!log->segments[segment].end)
            continue;
        mlc_log_pin(log, segment);
        uint32_t offset = log->segments[segment].first_entry;
        for (mlc_place place; (place = mlc_log_next_live(log, segment, &offset));) {
            mlc_hashed_key key = mlc_shard_key_at(shard, place);
            mlc_shard_remove(shard, key.hash, mlc_index_find(&shard->index, log, &key, place),
                             MLC_DELETED);
        }
        mlc_log_unpin(log, segment);
    }
    if (shard->flash)
        mlc_flash_clear(shard->flash);
}
