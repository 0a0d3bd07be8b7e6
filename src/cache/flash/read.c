/* Reading one record. Its pages are read without the lock, so it may be moved, replaced or dropped
 * meanwhile. The last step finds that out. */
#include "cache/flash/parts.h"

/* Records are still being added to a page until its segment's end has left it. */
static uint32_t open_end_in(const mlc_flash *flash, uint32_t page) {
    uint32_t end = mlc_segment_of_page(&flash->layout, page)->end;
    return end / MLC_PAYLOAD_BYTES == mlc_page_position(&flash->layout, page) ? end : 0;
}

/* Without the memory for it, the read finds the record unreadable. */
bool mlc_flash_begin_read(mlc_flash *flash, uint64_t hash, bool wants_value, mlc_flash_read *read) {
    const mlc_flash_entry *entry = mlc_flash_find(flash, hash);
    if (!entry || entry->is_in_memory)
        return false;
    uint32_t page = mlc_flash_page_of(&flash->index, *entry);
    *read = (mlc_flash_read){.hash = hash,
                             .page = page,
                             .open_end = open_end_in(flash, page),
                             .wants_value = wants_value};
    mlc_run_plan(&read->run, &flash->links.area, &flash->buffers, page,
                 wants_value ? mlc_flash_pages_to_read(*entry) : 1);
    read->run.serial = mlc_segment_of_page(&flash->layout, page)->serial;
    return true;
}

/* The entry leads to the last record in the page that has its fingerprint. Returns its offset, or
 * MLC_PAYLOAD_BYTES if there is none. */
static uint32_t offset_of_record(const mlc_flash *flash, const mlc_page *page, uint64_t hash) {
    mlc_page_heads heads;
    mlc_page_list_heads(page, &heads);
    for (uint32_t i = heads.count; i-- > 0;) {
        mlc_bytes key = mlc_entry_key(mlc_page_record(page, heads.offsets[i]));
        if (mlc_flash_fingerprint(&flash->index, mlc_hash_bytes(key, flash->hash_seed)) ==
            mlc_flash_fingerprint(&flash->index, hash))
            return heads.offsets[i];
    }
    return MLC_PAYLOAD_BYTES;
}

/* Moves the value's parts together, over the headers of the pages. */
static const char *join_value(mlc_page *pages, const mlc_item_metadata *item, uint32_t count) {
    char *end = pages->payload + MLC_PAYLOAD_BYTES;
    for (uint32_t i = 1; i < count; i++) {
        mlc_bytes part = mlc_value_part(pages, item, i);
        end = (char *)memmove(end, part.data, part.length) + part.length;
    }
    return mlc_entry_value(item);
}

void mlc_flash_parse_read(const mlc_flash *flash, mlc_flash_read *read, mlc_bytes key) {
    mlc_page *pages = read->run.pages;
    mlc_run_check(&read->run);
    read->finding = MLC_FLASH_UNREADABLE;
    if (!mlc_run_is_sound(&read->run, 0, 1))
        return;
    uint32_t offset = offset_of_record(flash, pages, read->hash);
    if (offset == MLC_PAYLOAD_BYTES)
        return;
    read->metadata = mlc_flash_metadata(flash, mlc_page_record(pages, offset));
    read->history = mlc_entry_history(mlc_page_record(pages, offset));
    uint32_t count = read->wants_value ? mlc_record_pages(pages, offset) : 1;
    if (key.length && !mlc_bytes_equal(read->metadata.key, key)) {
        read->finding = MLC_FLASH_ABSENT;
    } else if (mlc_run_is_sound(&read->run, 0, count)) {
        read->value = join_value(pages, &read->metadata, count);
        read->finding = MLC_FLASH_FOUND;
    }
}

static bool is_current(const mlc_flash *flash, const mlc_flash_read *read,
                       const mlc_flash_entry *entry) {
    return entry && !entry->is_in_memory &&
           mlc_flash_page_of(&flash->index, *entry) == read->page &&
           mlc_segment_of_page(&flash->layout, read->page)->serial == read->run.serial &&
           open_end_in(flash, read->page) == read->open_end;
}

mlc_flash_finding mlc_flash_end_read(mlc_flash *flash, mlc_flash_read *read) {
    mlc_flash_entry *entry = mlc_flash_index_find(&flash->index, read->hash);
    if (!is_current(flash, read, entry))
        return MLC_FLASH_OUTDATED;
    if (read->finding == MLC_FLASH_UNREADABLE) {
        mlc_subject item = mlc_flash_rough_subject(flash, read->hash, *entry);
        flash->links.counts->flash_read_errors++;
        mlc_flash_drop(flash, entry, &item, NULL, MLC_EVICTED);
        return MLC_FLASH_ABSENT;
    }
    if (read->finding == MLC_FLASH_FOUND && mlc_has_expired(read->metadata.expiry)) {
        mlc_flash_drop_found(flash, read, MLC_EXPIRED);
        return MLC_FLASH_ABSENT;
    }
    read->metadata.was_read = entry->was_read;
    return read->finding;
}

static mlc_flash_entry *entry_of(const mlc_flash *flash, const mlc_flash_read *read) {
    mlc_flash_entry *entry = mlc_flash_index_find(&flash->index, read->hash);
    assert(read->finding == MLC_FLASH_FOUND && is_current(flash, read, entry));
    return entry;
}

void mlc_flash_count_use(mlc_flash *flash, const mlc_flash_read *read) {
    mlc_flash_entry *entry = entry_of(flash, read);
    mlc_time now = mlc_cache_policy_now(&flash->policy);
    mlc_subject item = mlc_flash_subject(flash, read->hash, *entry, &read->metadata, read->history);
    mlc_flash_note_hit(entry, mlc_flash_segment_of(flash, *entry), now);
    entry->was_read = true;
    flash->links.counts->flash_hits++;
    mlc_cache_policy_see(&flash->policy,
                         (mlc_use){item.hash, (uint32_t)item.size_bytes, item.expiry,
                                   mlc_history_touch(item.history, now), item.class_id});
}

void mlc_flash_mark_in_memory(mlc_flash *flash, const mlc_flash_read *read) {
    entry_of(flash, read)->is_in_memory = true;
}

void mlc_flash_drop_found(mlc_flash *flash, const mlc_flash_read *read, mlc_fate fate) {
    mlc_flash_entry *entry = entry_of(flash, read);
    mlc_subject item = mlc_flash_subject(flash, read->hash, *entry, &read->metadata, read->history);
    mlc_flash_drop(flash, entry, &item, &read->metadata, fate);
}
