#include "cache/shard.h"

#include <stdlib.h>

/* It spins for about as long as a put takes, which is far less than going to sleep would. */
enum { LOCK_TRIES = 100, PAUSES_BETWEEN_TRIES = 4 };

#ifndef NDEBUG
_Thread_local const mlc_shard *mlc_locked_shard;
#endif

bool mlc_shard_init(mlc_shard *shard, const mlc_cache_plan *plan, unsigned number,
                    mlc_readers *readers, const mlc_flash_file *file) {
    uint32_t segments = (uint32_t)(plan->shard_bytes >> plan->segment_shift);
    size_t row_bytes =
        sizeof *shard->log.segments + sizeof *shard->log.pool.free + sizeof *shard->index.pages;
    pthread_mutex_init(&shard->lock, NULL);
    shard->number = number;
    shard->hash_seed = plan->policy.seed;
    shard->buffers_uses = plan->policy.ops->see != NULL;
    shard->limit_bytes = plan->shard_bytes;
    shard->fixed_bytes = sizeof *shard + segments * row_bytes +
                         plan->miss_slots * sizeof *shard->recent_misses.slots +
                         plan->departure_sets * sizeof(mlc_departure_set);
    shard->next_version = 1;
    shard->policy = plan->policy;
    shard->policy.seed += number;
    shard->index.pages = malloc(segments * sizeof *shard->index.pages);
    shard->recent_misses.slot_count = plan->miss_slots;
    shard->recent_misses.slots = calloc(plan->miss_slots, sizeof *shard->recent_misses.slots);
    shard->departures.set_count = plan->departure_sets;
    shard->departures.sets = calloc(plan->departure_sets, sizeof(mlc_departure_set));
    if (!shard->index.pages || !shard->recent_misses.slots || !shard->departures.sets ||
        !mlc_pool_init(&shard->log.pool, plan->segment_shift, segments, readers, number) ||
        !mlc_log_init(&shard->log) || !mlc_cache_policy_start(&shard->policy))
        return false;
    mlc_index_reset(&shard->index, &shard->log.pool, 1);
    if (!plan->flash_segments)
        return true;
    return mlc_flash_create(plan, number, file, &shard->counts, &shard->departures, &shard->flash);
}

void mlc_shard_free(mlc_shard *shard) {
    mlc_flash_free(shard->flash);
    mlc_cache_policy_stop(&shard->policy);
    mlc_log_free(&shard->log);
    free(shard->index.pages);
    free((void *)shard->recent_misses.slots);
    free(shard->departures.sets);
    pthread_mutex_destroy(&shard->lock);
}

void mlc_shard_lock(mlc_shard *shard) {
    assert(!mlc_holds_reader_slot);
    for (int tries = 0; tries < LOCK_TRIES; tries++) {
        if (mlc_shard_try_lock(shard))
            return;
        for (int i = 0; i < PAUSES_BETWEEN_TRIES; i++)
            mlc_spin_pause();
    }
    pthread_mutex_lock(&shard->lock);
    MLC_DEBUG_ONLY(mlc_locked_shard = shard);
}

void mlc_shard_block_readers(mlc_shard *shard) {
    mlc_assert_locked(shard);
    assert(!shard->blocks_readers);
    atomic_store(&shard->blocks_readers, true);
    mlc_readers_wait(shard->log.pool.readers, shard->number);
}

void mlc_shard_unblock_readers(mlc_shard *shard) {
    mlc_assert_locked(shard);
    atomic_store(&shard->blocks_readers, false);
}

uint64_t mlc_shard_side_bytes(const mlc_shard *shard) {
    mlc_assert_locked(shard);
    uint64_t flash_bytes = shard->flash ? mlc_flash_memory_bytes(shard->flash) : 0;
    return shard->fixed_bytes + mlc_cache_policy_bytes(&shard->policy) + flash_bytes;
}

void mlc_shard_free_entry(mlc_shard *shard, mlc_place place) {
    mlc_assert_locked(shard);
    const mlc_entry_header *entry = mlc_log_entry(&shard->log, place);
    shard->counts.item_bytes -= (uint64_t)entry->key_bytes + entry->value_bytes;
    shard->counts.memory_items--;
    mlc_log_kill(&shard->log, place);
}

/* Only a gate knows how an item was written. */
static mlc_write_kind write_kind_of(const mlc_shard *shard, const mlc_subject *item) {
    const mlc_gate *gate = shard->policy.gate;
    return gate ? mlc_gate_write_kind(gate, item->class_id) : MLC_WRITE_BLIND;
}

void mlc_shard_remove(mlc_shard *shard, uint64_t hash, mlc_slot slot, mlc_fate fate) {
    mlc_assert_locked(shard);
    assert(slot.place && fate != MLC_REPLACED);
    mlc_subject subject = mlc_subject_of(mlc_log_entry(&shard->log, slot.place), hash);
    mlc_cache_policy_leave(&shard->policy, &subject, fate == MLC_EVICTED);
    bool lives_on_flash = false;
    if (shard->flash && fate == MLC_EVICTED)
        lives_on_flash = mlc_flash_offer(shard->flash, hash, &shard->log, slot.place,
                                         write_kind_of(shard, &subject));
    else if (shard->flash)
        mlc_flash_forget(shard->flash, hash, MLC_DELETED);
    if (!lives_on_flash)
        mlc_count_fate(&shard->counts, &shard->departures, hash, subject.expiry, fate);
    mlc_index_remove(&shard->index, &shard->log.pool, hash, slot);
    mlc_shard_free_entry(shard, slot.place);
}

void mlc_shard_remove_at(mlc_shard *shard, mlc_place place, mlc_fate fate) {
    uint64_t hash = mlc_shard_hash_at(shard, place);
    mlc_shard_remove(shard, hash, mlc_index_slot_of(&shard->index, &shard->log, hash, place), fate);
}
