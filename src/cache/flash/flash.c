/* Making the tier, and finding, reading and dropping its records. write.c adds them. */
#include "cache/flash/parts.h"

#include <stdlib.h>

size_t mlc_flash_fixed_bytes(const mlc_cache_plan *plan) {
    return sizeof(mlc_flash) + (MLC_LEASES + 1) * (size_t)plan->flash_segment_bytes +
           plan->flash_segments * sizeof(mlc_flash_segment);
}

bool mlc_flash_create(const mlc_cache_plan *plan, unsigned shard, const mlc_flash_file *file,
                      mlc_cache_stats *counts, mlc_departures *departures, mlc_flash **flash) {
    mlc_flash *f = malloc(sizeof *f);
    *flash = f;
    if (!f)
        return false;
    uint32_t count = plan->flash_segments;
    size_t bytes = plan->flash_segment_bytes, buffer_bytes = (MLC_LEASES + 1) * bytes;
    *f = (mlc_flash){.file = file,
                     .counts = counts,
                     .departures = departures,
                     .file_offset = (uint64_t)shard * count * bytes,
                     .hash_seed = plan->policy.seed,
                     .segment_bytes = (uint32_t)bytes,
                     .segment_count = count,
                     .max_table_bytes = (size_t)plan->flash_table_bytes,
                     .fixed_bytes = mlc_flash_fixed_bytes(plan),
                     .policy = plan->policy,
                     .segments = calloc(count, sizeof *f->segments),
                     .free_count = count,
                     .scratch = malloc(buffer_bytes)};
    /* A model was trained on whole traces, and not on what memory lets through. */
    if (f->policy.ops->needs_model)
        f->policy.ops = &mlc_cache_ops_adaptive;
    f->policy.goal = plan->flash_goal;
    f->policy.capacity_bytes = (uint64_t)(count - MLC_LEASES) * bytes;
    if (!f->segments || !f->scratch)
        return false;
    for (uint32_t i = 0; i < count; i++)
        f->segments[i].next = i + 1;
    for (size_t i = 0; i < MLC_LEASES; i++)
        f->queues[i] = (mlc_flash_queue){.oldest = MLC_NO_SEGMENT,
                                         .newest = MLC_NO_SEGMENT,
                                         .open = MLC_NO_SEGMENT,
                                         .buffer = f->scratch + (i + 1) * bytes};
    return mlc_cache_policy_start(&f->policy);
}

void mlc_flash_free(mlc_flash *flash) {
    if (!flash)
        return;
    mlc_cache_policy_stop(&flash->policy);
    mlc_array_free(&flash->table.slots);
    free(flash->segments);
    free(flash->scratch);
    free(flash);
}

size_t mlc_flash_memory_bytes(const mlc_flash *flash) {
    return flash->fixed_bytes + flash->table.slots.capacity_bytes +
           mlc_cache_policy_bytes(&flash->policy);
}

size_t mlc_flash_growth_bytes(const mlc_flash *flash) {
    return mlc_cache_policy_growth_bytes(&flash->policy);
}

bool mlc_flash_step_policy(mlc_flash *flash) {
    return mlc_cache_policy_step(&flash->policy);
}

void mlc_flash_drop(mlc_flash *flash, mlc_flash_entry *entry, mlc_fate fate) {
    assert(flash->segments[entry->segment].live_units >= entry->length);
    mlc_subject subject = mlc_flash_subject(entry);
    mlc_cache_policy_leave(&flash->policy, &subject, fate == MLC_EVICTED);
    if (!entry->is_in_memory)
        mlc_count_fate(flash->counts, flash->departures, entry->hash, entry->expiry, fate);
    flash->counts->flash_items--;
    flash->segments[entry->segment].live_units -= entry->length;
    mlc_flash_table_remove(&flash->table, entry);
}

static mlc_flash_entry *find_unexpired(mlc_flash *flash, uint64_t hash) {
    mlc_flash_entry *entry = mlc_flash_table_find(&flash->table, hash);
    if (!entry || !mlc_has_expired(entry->expiry))
        return entry;
    mlc_flash_drop(flash, entry, MLC_EXPIRED);
    return NULL;
}

void mlc_flash_see_miss(mlc_flash *flash, uint64_t hash) {
    mlc_cache_policy_see(&flash->policy, (mlc_use){.hash = hash});
}

bool mlc_flash_forget(mlc_flash *flash, uint64_t hash, mlc_fate fate) {
    mlc_flash_entry *entry = find_unexpired(flash, hash);
    bool was_only_copy = entry && !entry->is_in_memory;
    if (entry)
        mlc_flash_drop(flash, entry, fate);
    return was_only_copy;
}

void mlc_flash_set_expiry(mlc_flash *flash, uint64_t hash, mlc_uptime expiry) {
    mlc_flash_entry *entry = mlc_flash_table_find(&flash->table, hash);
    if (entry && entry->is_in_memory)
        entry->expiry = expiry;
    mlc_cache_policy_hear_expiry(&flash->policy, hash, expiry);
}

void mlc_flash_clear(mlc_flash *flash) {
    mlc_array_free(&flash->table.slots);
    flash->table = (mlc_flash_table){0};
    for (uint32_t i = 0; i < flash->segment_count; i++)
        flash->segments[i].live_units = 0;
    flash->counts->flash_items = 0;
    mlc_cache_policy_clear(&flash->policy);
}

bool mlc_flash_begin_read(mlc_flash *flash, const mlc_hashed_key *key, mlc_flash_read *read) {
    const mlc_flash_entry *entry = find_unexpired(flash, key->hash);
    if (!entry || entry->is_in_memory)
        return false;
    size_t offset = mlc_units_to_bytes(entry->offset), bytes = mlc_units_to_bytes(entry->length);
    *read = (mlc_flash_read){.key = key,
                             .file = flash->file,
                             .entry = *entry,
                             .file_offset = mlc_flash_file_offset(flash, entry->segment) + offset,
                             .checksum_seed =
                                 mlc_flash_checksum_seed(flash, entry->segment, entry->offset),
                             .record = malloc(bytes)};
    /* A segment that is still open has not reached the file. Its buffer needs the lock. */
    for (size_t i = 0; read->record && i < MLC_LEASES; i++) {
        if (flash->queues[i].open == entry->segment) {
            memcpy(read->record, flash->queues[i].buffer + offset, bytes);
            read->file = NULL;
        }
    }
    return true;
}

void mlc_flash_do_read(mlc_flash_read *read) {
    const mlc_flash_record *record = (const mlc_flash_record *)read->record;
    if (!record)
        return;
    if (read->file && !mlc_flash_file_read(read->file, read->file_offset, read->record,
                                           mlc_units_to_bytes(read->entry.length)))
        return;
    if (!mlc_record_is_sound(record, read->entry.length, read->checksum_seed))
        return;
    read->metadata = (mlc_item_metadata){{record + 1, record->key_bytes},
                                         record->version,
                                         record->flags,
                                         record->value_bytes,
                                         read->entry.expiry,
                                         .class_id = (uint8_t)record->class_id};
    read->value = (const char *)(record + 1) + record->key_bytes;
    /* The index has only hashes, so this may be another key with the same one. */
    read->is_sound = mlc_bytes_equal(read->metadata.key, read->key->bytes);
}

bool mlc_flash_end_read(mlc_flash *flash, mlc_flash_read *read, bool is_use, bool has_room) {
    mlc_flash_entry *entry = mlc_flash_table_find(&flash->table, read->key->hash);
    /* Another thread may have dropped the record, fetched it, or moved it. */
    if (!entry || entry->is_in_memory ||
        mlc_flash_checksum_seed(flash, entry->segment, entry->offset) != read->checksum_seed)
        return false;
    if (!read->is_sound || !has_room) {
        flash->counts->flash_read_errors += !read->is_sound;
        mlc_flash_drop(flash, entry, MLC_EVICTED);
        return false;
    }
    entry->is_in_memory = true;
    read->metadata.expiry = entry->expiry;
    read->metadata.was_read = entry->was_read;
    if (is_use) {
        flash->counts->flash_hits++;
        entry->history = mlc_history_touch(entry->history, mlc_cache_policy_now(&flash->policy));
        mlc_cache_policy_see(&flash->policy,
                             (mlc_use){entry->hash, (uint32_t)mlc_units_to_bytes(entry->length),
                                       entry->expiry, entry->history, read->metadata.class_id});
    }
    return true;
}

#ifndef NDEBUG
uint64_t mlc_flash_recount(const mlc_flash *flash) {
    const mlc_flash_entry *slots = flash->table.slots.data;
    uint64_t items = 0, only_here = 0, indexed_units = 0, live_units = 0;
    for (size_t i = 0; i < flash->table.slot_count; i++) {
        const mlc_flash_entry *entry = &slots[i];
        if (!entry->length)
            continue;
        assert(mlc_flash_table_find(&flash->table, entry->hash) == entry);
        assert((uint32_t)entry->offset + entry->length <= flash->segments[entry->segment].end);
        items++;
        only_here += !entry->is_in_memory;
        indexed_units += entry->length;
    }
    for (uint32_t i = 0; i < flash->segment_count; i++)
        live_units += flash->segments[i].live_units;
    assert(items == flash->table.count && items == flash->counts->flash_items);
    assert(indexed_units == live_units);
    const mlc_gate *gate = flash->policy.gate;
    assert(!gate || gate->residents == items);
    assert(!gate || gate->resident_bytes == mlc_units_to_bytes(live_units));
    return only_here;
}
#endif
