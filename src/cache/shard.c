#include "cache/shard.h"

#include "cache/accounts.h"
#include "cache/lock.h"

#include <stdlib.h>

#ifndef NDEBUG
_Thread_local const mlc_shard *mlc_locked_shard;
#endif

static bool allocate_tables(mlc_shard *shard, const mlc_cache_plan *plan) {
    shard->fixed_bytes = mlc_shard_fixed_bytes(plan);
    shard->recent_misses.slot_count = plan->miss_slots;
    shard->recent_misses.slots = calloc(plan->miss_slots, sizeof *shard->recent_misses.slots);
    shard->departures.set_count = plan->departure_sets;
    shard->departures.sets = calloc(plan->departure_sets, sizeof(mlc_departure_set));
    shard->uses.cell_count = plan->use_cells;
    shard->uses.cells = plan->use_cells ? calloc(plan->use_cells, sizeof(mlc_use_cell)) : NULL;
    return shard->recent_misses.slots && shard->departures.sets &&
           (shard->uses.cells || !plan->use_cells);
}

bool mlc_shard_init(mlc_shard *shard, const mlc_cache_plan *plan, unsigned number,
                    mlc_group *group) {
    pthread_cond_init(&shard->flash_has_worked, NULL);
    pthread_mutex_init(&shard->lock, NULL);
    shard->number = (uint16_t)number;
    shard->shard_count = (uint16_t)plan->shards;
    shard->group = group;
    shard->next_version = 1;
    shard->stamps_uses = plan->stamps_uses;
    shard->losses = plan->losses;
    shard->policy = plan->policy;
    shard->planned_capacity_bytes = plan->policy.capacity_bytes;
    shard->policy.seed += number;
    mlc_log_init(&shard->log, &group->pool);
    if (!allocate_tables(shard, plan) ||
        !mlc_index_init(&shard->index, group->pool.space, plan->policy.seed,
                        plan->max_index_bytes) ||
        !mlc_cache_policy_start(&shard->policy))
        return false;
    shard->sampled_below = plan->use_cells ? MLC_ALL_SAMPLED : 0;
    shard->wants_every_hit = !shard->policy.gate;
    mlc_shard_lock(shard);
    mlc_shard_open_accounts(shard);
    mlc_shard_unlock(shard);
    return true;
}

bool mlc_shard_add_flash(mlc_shard *shard, const mlc_cache_plan *plan, mlc_flash_area area) {
    area.offset += (uint64_t)shard->number * plan->flash.block_count * plan->flash.block_pages *
                   MLC_PAGE_BYTES;
    mlc_flash_links links = {area, &shard->counts, &shard->departures, plan->losses};
    if (!mlc_flash_create(plan, links, &shard->flash))
        return false;
    mlc_shard_lock(shard);
    mlc_shard_settle(shard);
    mlc_shard_unlock(shard);
    return true;
}

void mlc_shard_free(mlc_shard *shard) {
    mlc_flash_free(shard->flash);
    mlc_cache_policy_stop(&shard->policy);
    mlc_index_free(&shard->index);
    free((void *)shard->recent_misses.slots);
    free(shard->departures.sets);
    free(shard->uses.cells);
    pthread_cond_destroy(&shard->flash_has_worked);
    pthread_mutex_destroy(&shard->lock);
}

void mlc_shard_lock(mlc_shard *shard) {
    assert(!mlc_locked_shard);
    mlc_lock(&shard->lock);
    MLC_DEBUG_ONLY(mlc_locked_shard = shard);
}

bool mlc_shard_try_lock(mlc_shard *shard) {
    assert(!mlc_locked_shard);
    if (pthread_mutex_trylock(&shard->lock) != 0)
        return false;
    MLC_DEBUG_ONLY(mlc_locked_shard = shard);
    return true;
}

void mlc_shard_unlock(mlc_shard *shard) {
    mlc_assert_locked(shard);
    if (MLC_UNLIKELY(mlc_shard_accounts_are_due(shard)))
        mlc_shard_settle(shard);
    MLC_DEBUG_ONLY(mlc_locked_shard = NULL);
    pthread_mutex_unlock(&shard->lock);
}

void mlc_shard_free_entry(mlc_shard *shard, mlc_place place) {
    mlc_assert_locked(shard);
    mlc_item_metadata item = mlc_entry_metadata(mlc_log_entry(&shard->log, place));
    uint64_t item_bytes = item.key.length + item.value_bytes;
    shard->counts.item_bytes -= item_bytes;
    shard->counts.memory_items--;
    shard->accounts.unsettled_bytes += item_bytes + MLC_ENTRY_PLAIN_HEADER_BYTES;
    mlc_log_kill(&shard->log, place);
}

void mlc_shard_remove(mlc_shard *shard, const mlc_subject *item, mlc_slot slot, mlc_fate fate) {
    mlc_assert_locked(shard);
    assert(slot.place && fate != MLC_REPLACED);
    mlc_cache_policy_leave(&shard->policy, item, fate == MLC_EVICTED);
    bool lives_on_flash = false;
    if (shard->flash && fate == MLC_EVICTED)
        lives_on_flash =
            mlc_flash_offer(shard->flash, item->hash, &shard->log.space, slot.place,
                            mlc_cache_policy_write_kind(&shard->policy, item->class_id));
    else if (shard->flash)
        mlc_flash_forget(shard->flash, item->hash, MLC_DELETED);
    if (!lives_on_flash)
        mlc_count_fate(&shard->counts, &shard->departures, item->hash, item->expiry, fate);
    if (!lives_on_flash && shard->losses.listener) {
        mlc_item_metadata metadata = mlc_entry_metadata(mlc_log_entry(&shard->log, slot.place));
        mlc_tell_fate(shard->losses, &metadata, fate);
    }
    mlc_index_remove(&shard->index, item->hash, slot);
    mlc_shard_free_entry(shard, slot.place);
}
