/* Making the tier, and what it does when an item in memory changes or leaves. */
#include "cache/flash/parts.h"

#include <stdlib.h>

size_t mlc_flash_fixed_bytes(const mlc_flash_plan *plan) {
    return sizeof(mlc_flash) + mlc_layout_bytes(plan->block_count);
}

bool mlc_flash_create(const mlc_cache_plan *plan, mlc_flash_links links, mlc_flash **made) {
    mlc_flash *flash = *made = malloc(sizeof *flash);
    if (!flash)
        return false;
    *flash = (mlc_flash){.links = links,
                         .plan = plan->flash,
                         .hash_seed = plan->policy.seed,
                         .policy = plan->policy,
                         .buffers = {&flash->layout, plan->flash.buffer_pages},
                         .cleaning = {MLC_FLASH_NONE},
                         .budget = mlc_budget_of(plan->flash.write_bytes_per_second),
                         .record_ceiling = plan->flash.max_records};
    /* A model was trained on whole traces, and not on what memory lets through. */
    if (flash->policy.ops->needs_model)
        flash->policy.ops = &mlc_cache_ops_adaptive;
    uint32_t page_count = plan->flash.block_count * plan->flash.block_pages;
    flash->policy.goal = plan->flash.goal;
    flash->policy.capacity_bytes = (uint64_t)page_count * MLC_PAYLOAD_BYTES;
    return mlc_cache_policy_start(&flash->policy) &&
           mlc_layout_init(&flash->layout, plan->flash.block_count, plan->flash.block_pages,
                           links.area.first_serial) &&
           mlc_flash_index_init(&flash->index, plan->flash.part_bits, page_count,
                                plan->flash.max_records_ever);
}

void mlc_flash_free(mlc_flash *flash) {
    if (!flash)
        return;
    mlc_cache_policy_stop(&flash->policy);
    mlc_buffers_free(&flash->buffers);
    mlc_flash_index_free(&flash->index);
    mlc_layout_free(&flash->layout);
    free(flash);
}

void mlc_flash_replan(mlc_flash *flash, const mlc_cache_plan *plan) {
    mlc_cache_policy planned = flash->policy;
    planned.max_history_bytes = plan->policy.max_history_bytes;
    mlc_cache_policy_resize(&flash->policy, &planned);
    flash->plan = plan->flash;
    mlc_flash_review_limits(flash);
}

bool mlc_flash_step_policy(mlc_flash *flash) {
    return mlc_cache_policy_step(&flash->policy);
}

/* Returns the newcomer's queue, for which there is then room and an entry, or MLC_EVICT. */
static int admit(mlc_flash *flash, mlc_subject *newcomer, const mlc_item_metadata *item,
                 mlc_write_kind kind, mlc_flash_entry **entry) {
    uint32_t bytes = mlc_entry_bytes_for(item);
    mlc_cache_policy_hear_write(&flash->policy, newcomer, item->key, kind);
    newcomer->is_fresh = !item->was_read;
    int queue = mlc_cache_policy_admit(&flash->policy, newcomer, !mlc_flash_has_ample_room(flash));
    if (queue == MLC_EVICT)
        return queue;
    if (mlc_flash_can_afford(flash, newcomer) && mlc_flash_has_room_for_newcomer(flash, bytes) &&
        mlc_buffers_reserve(&flash->buffers, bytes) &&
        (*entry = mlc_flash_index_add(&flash->index, newcomer->hash)))
        return queue;
    mlc_cache_policy_leave(&flash->policy, newcomer, true);
    return MLC_EVICT;
}

static bool write_newcomer(mlc_flash *flash, uint64_t hash, const mlc_space *space,
                           mlc_item_metadata *item, mlc_write_kind kind) {
    mlc_subject newcomer = {hash, mlc_code_middle(mlc_code_of(mlc_entry_bytes_for(item))),
                            .expiry = item->expiry};
    mlc_flash_entry *entry = NULL;
    int verdict = admit(flash, &newcomer, item, kind, &entry);
    if (verdict == MLC_EVICT)
        return false;
    unsigned queue = (unsigned)verdict;
    item->class_id = newcomer.class_id;
    entry->was_read = item->was_read;
    mlc_flash_begin_record(flash, entry, queue, item, newcomer.history);
    for (mlc_piece piece = mlc_first_value_piece(space, item); piece.bytes;
         piece = mlc_next_piece(space, piece))
        mlc_buffers_add(&flash->buffers, queue,
                        (mlc_bytes){mlc_piece_data(space, piece), piece.bytes});
    mlc_buffers_end_record(&flash->buffers, queue);
    return true;
}

bool mlc_flash_offer(mlc_flash *flash, uint64_t hash, const mlc_space *space, mlc_place place,
                     mlc_write_kind kind) {
    mlc_item_metadata item = mlc_entry_metadata(mlc_entry_at(space, place));
    mlc_flash_age_expectation(flash, mlc_entry_bytes_for(&item));
    mlc_flash_entry *held = mlc_flash_index_find(&flash->index, hash);
    /* The item came from here and has not changed, so it need not be written again. */
    if (held && held->is_in_memory) {
        held->is_in_memory = false;
        held->was_read |= item.was_read;
        return true;
    }
    /* Any other entry belongs to another key with the same fingerprint. */
    bool is_written = !held && write_newcomer(flash, hash, space, &item, kind);
    flash->links.counts->flash_declined += !is_written;
    return is_written;
}

void mlc_flash_see_miss(mlc_flash *flash, uint64_t hash) {
    mlc_cache_policy_see(&flash->policy, (mlc_use){.hash = hash});
}

void mlc_flash_forget(mlc_flash *flash, uint64_t hash, mlc_fate fate) {
    mlc_flash_entry *entry = mlc_flash_find(flash, hash);
    if (!entry)
        return;
    mlc_subject item = mlc_flash_rough_subject(flash, hash, *entry);
    mlc_flash_drop(flash, entry, &item, NULL, fate);
}

void mlc_flash_hear_expiry(mlc_flash *flash, uint64_t hash, mlc_uptime expiry, bool is_held) {
    if (is_held)
        mlc_flash_forget(flash, hash, MLC_REPLACED);
    mlc_cache_policy_hear_expiry(&flash->policy, hash, expiry);
}

bool mlc_flash_claim_copy(mlc_flash *flash, uint64_t hash) {
    mlc_flash_entry *entry = mlc_flash_index_find(&flash->index, hash);
    if (!entry || entry->is_in_memory)
        return false;
    entry->is_in_memory = true;
    return true;
}

void mlc_flash_clear(mlc_flash *flash) {
    mlc_flash_index_clear(&flash->index);
    for (uint32_t i = 0; i < flash->layout.block_count; i++)
        memset(flash->layout.segments[i].lives, 0, sizeof flash->layout.segments[i].lives);
    memset(flash->counts_by_size, 0, sizeof flash->counts_by_size);
    flash->live_bytes = flash->links.counts->flash_items = 0;
    flash->largest_code = flash->expected_bytes = 0;
    mlc_cache_policy_clear(&flash->policy);
}

#ifndef NDEBUG
uint64_t mlc_flash_recount(const mlc_flash *flash) {
    const mlc_flash_index *index = &flash->index;
    uint64_t items = 0, only_here = 0, indexed_bytes = 0, live_bytes = 0;
    for (uint32_t part = 0; part < mlc_flash_part_count(index); part++) {
        for (uint32_t i = 0; i < index->parts[part].count; i++) {
            const mlc_flash_entry *entry = &mlc_flash_part_entries(index, part)[i];
            assert(mlc_flash_index_find(index, mlc_flash_hash_for(index, part, *entry)) == entry);
            assert(mlc_page_position(&flash->layout, mlc_flash_page_of(index, *entry)) <
                   mlc_pages_for(mlc_flash_segment_of(flash, *entry)->end));
            items++;
            only_here += !entry->is_in_memory;
            indexed_bytes += mlc_flash_charge(*entry);
        }
    }
    for (uint32_t i = 0; i < flash->layout.block_count; i++)
        live_bytes += mlc_segment_live_bytes(&flash->layout.segments[i]);
    assert(items == index->count && items == flash->links.counts->flash_items);
    assert(indexed_bytes == live_bytes && live_bytes == flash->live_bytes);
    const mlc_gate *gate = flash->policy.gate;
    assert(!gate || (gate->residents == items && gate->resident_bytes == live_bytes));
    return only_here;
}
#endif
