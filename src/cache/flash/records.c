/* Records come and go here, so that the index, the totals and the policy always agree. */
#include "cache/flash/parts.h"

mlc_item_metadata mlc_flash_metadata(const mlc_flash *flash, const mlc_entry *head) {
    mlc_item_metadata item = mlc_entry_metadata(head);
    item.expiry = mlc_shift_expiry(item.expiry, -flash->links.area.clock_lead);
    return item;
}

/* A record from an earlier run may name a class that this gate does not have. */
mlc_subject mlc_flash_subject(const mlc_flash *flash, uint64_t hash, mlc_flash_entry entry,
                              const mlc_item_metadata *item, mlc_history written) {
    const mlc_gate *gate = flash->policy.gate;
    bool has_class = gate && gate->learner.classes.rows[item->class_id];
    mlc_history history = mlc_flash_history(entry, mlc_flash_segment_of(flash, entry), written,
                                            mlc_cache_policy_now(&flash->policy));
    return (mlc_subject){hash,
                         mlc_flash_charge(entry),
                         history,
                         item->expiry,
                         has_class ? item->class_id : MLC_NO_CLASS,
                         .is_fresh = !entry.was_read};
}

mlc_subject mlc_flash_rough_subject(const mlc_flash *flash, uint64_t hash, mlc_flash_entry entry) {
    const mlc_flash_segment *segment = mlc_flash_segment_of(flash, entry);
    mlc_item_metadata item = {.expiry = segment->lives[entry.life].last_expiry};
    return mlc_flash_subject(flash, hash, entry, &item, mlc_history_first(segment->opened_at, 0));
}

void mlc_flash_kill(mlc_flash *flash, mlc_flash_entry entry) {
    mlc_flash_life *life = &mlc_flash_segment_of(flash, entry)->lives[entry.life];
    assert(life->live_bytes >= mlc_flash_charge(entry));
    life->live_bytes -= mlc_flash_charge(entry);
    flash->live_bytes -= mlc_flash_charge(entry);
    flash->links.counts->flash_items--;
    flash->counts_by_size[entry.size_code]--;
    while (flash->largest_code > 0 && flash->counts_by_size[flash->largest_code] == 0)
        flash->largest_code--;
}

void mlc_flash_drop(mlc_flash *flash, mlc_flash_entry *entry, const mlc_subject *item,
                    const mlc_item_metadata *record, mlc_fate fate) {
    mlc_cache_policy_leave(&flash->policy, item, fate == MLC_EVICTED);
    if (!entry->is_in_memory) {
        mlc_item_metadata known = record ? *record : (mlc_item_metadata){0};
        known.was_read = entry->was_read;
        mlc_count_fate(flash->links.counts, flash->links.departures, item->hash, item->expiry,
                       fate);
        mlc_tell_fate(flash->links.losses, &known, fate);
    }
    mlc_flash_kill(flash, *entry);
    mlc_flash_index_remove(&flash->index, item->hash, entry);
}

mlc_flash_entry *mlc_flash_find(mlc_flash *flash, uint64_t hash) {
    mlc_flash_entry *entry = mlc_flash_index_find(&flash->index, hash);
    if (!entry || entry->life == MLC_LASTING)
        return entry;
    mlc_subject item = mlc_flash_rough_subject(flash, hash, *entry);
    if (!mlc_has_expired(item.expiry))
        return entry;
    mlc_flash_drop(flash, entry, &item, NULL, MLC_EXPIRED);
    return NULL;
}

static void count_in(mlc_flash *flash, mlc_flash_entry entry) {
    mlc_flash_segment_of(flash, entry)->lives[entry.life].live_bytes += mlc_flash_charge(entry);
    flash->live_bytes += mlc_flash_charge(entry);
    flash->links.counts->flash_items++;
    flash->counts_by_size[entry.size_code]++;
    flash->largest_code = MLC_MAX(flash->largest_code, (uint32_t)entry.size_code);
}

void mlc_flash_adopt(mlc_flash *flash, uint64_t hash, mlc_flash_entry saved) {
    mlc_flash_entry *entry = mlc_flash_index_add(&flash->index, hash);
    if (!entry)
        return;
    *entry = saved;
    entry->is_in_memory = false;
    count_in(flash, saved);
    mlc_cache_policy_adopt(&flash->policy, &(mlc_subject){hash, mlc_flash_charge(saved)});
}

static void follow_rounding(mlc_flash *flash, uint32_t charged_bytes, uint32_t exact_bytes) {
    if (flash->recent_charged_bytes > flash->policy.capacity_bytes) {
        flash->recent_charged_bytes /= 2;
        flash->recent_exact_bytes /= 2;
    }
    flash->recent_charged_bytes += charged_bytes;
    flash->recent_exact_bytes += exact_bytes;
}

void mlc_flash_begin_record(mlc_flash *flash, mlc_flash_entry *entry, unsigned queue,
                            const mlc_item_metadata *item, mlc_history history) {
    uint32_t bytes = mlc_entry_bytes_for(item), code = mlc_code_of(bytes);
    mlc_item_metadata head = *item;
    head.expiry = mlc_shift_expiry(item->expiry, flash->links.area.clock_lead);
    mlc_record_place place = mlc_buffers_begin_record(&flash->buffers, queue, &head, history,
                                                      mlc_cache_policy_now(&flash->policy));
    mlc_flash_set_page(&flash->index, entry, place.page);
    entry->size_code = code % MLC_SIZE_CODES;
    entry->has_extra_page = place.page_count > mlc_pages_for(mlc_code_end(code));
    entry->life = mlc_life_of(item->expiry) % MLC_FLASH_LIVES;
    entry->hits = 0;
    mlc_flash_segment *segment = mlc_flash_segment_of(flash, *entry);
    mlc_uptime *last_expiry = &segment->lives[entry->life].last_expiry;
    *last_expiry = MLC_MAX(*last_expiry, item->expiry);
    segment->written_bytes += mlc_flash_charge(*entry);
    count_in(flash, *entry);
    follow_rounding(flash, mlc_flash_charge(*entry), bytes);
}

bool mlc_flash_can_afford(mlc_flash *flash, const mlc_subject *item) {
    const mlc_gate *gate = flash->policy.gate;
    double level = mlc_budget_level(&flash->budget, flash->buffers.begun_bytes);
    if (level <= 0 || !gate)
        return level > 0;
    float relative_size = (float)(int64_t)item->size_bytes * gate->residents_per_byte;
    return !(gate->last_value < mlc_budget_price(level) * relative_size);
}
