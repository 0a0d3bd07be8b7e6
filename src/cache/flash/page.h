/* The file is read and written in pages, and each has a checksum of its own.
 *
 *     | checksum | first | rest of an earlier record | record | record | start of a record |
 *           8        4                               ^ first
 *
 * A record is laid out as an entry in memory is (memory/entry.h), with the history and the class
 * that the flash tier's policy gave it. Its value may run on through later pages, but its head
 * never does. So one page is enough to tell which keys start in it. */
#ifndef MLC_CACHE_FLASH_PAGE_H
#define MLC_CACHE_FLASH_PAGE_H

#include "cache/memory/entry.h"

enum {
    MLC_PAGE_BYTES = 4096,
    MLC_PAYLOAD_BYTES = MLC_PAGE_BYTES - 12,
    MLC_MIN_RECORD_BYTES = 16,
    MLC_MAX_RECORDS_PER_PAGE = MLC_PAYLOAD_BYTES / MLC_MIN_RECORD_BYTES,
};

typedef struct mlc_page {
    uint64_t checksum; /* of all that follows */
    uint32_t first;    /* the offset of the first head; MLC_PAYLOAD_BYTES if there is none */
    char payload[MLC_PAYLOAD_BYTES]; /* zeros follow the last record */
} mlc_page;

_Static_assert(sizeof(mlc_page) == MLC_PAGE_BYTES, "pages lie one after another");

/* The seed depends on where and when the page was written. So a write that the device lost or
 * misplaced fails the check, although the bytes that are there instead were once a sound page. */
static inline uint64_t mlc_page_checksum(const mlc_page *page, uint64_t seed) {
    return mlc_hash((const char *)page + sizeof page->checksum,
                    sizeof *page - sizeof page->checksum, seed);
}

/* How many pages this many bytes of payload touch. */
static inline uint32_t mlc_pages_for(uint64_t bytes) {
    return (uint32_t)((bytes + MLC_PAYLOAD_BYTES - 1) / MLC_PAYLOAD_BYTES);
}

static inline const mlc_entry *mlc_page_record(const mlc_page *page, uint32_t offset) {
    return (const mlc_entry *)(page->payload + offset);
}

/* The offsets of the records that start in a sound page. */
typedef struct mlc_page_heads {
    uint32_t count;
    uint16_t offsets[MLC_MAX_RECORDS_PER_PAGE];
} mlc_page_heads;

static inline void mlc_page_list_heads(const mlc_page *page, mlc_page_heads *heads) {
    heads->count = 0;
    for (uint32_t at = page->first; at + MLC_MIN_RECORD_BYTES <= MLC_PAYLOAD_BYTES &&
                                    mlc_entry_shape(mlc_page_record(page, at));
         at += mlc_entry_bytes(mlc_page_record(page, at)))
        heads->offsets[heads->count++] = (uint16_t)at;
}

/* The pages that a record touches, counting the one in which it starts. */
static inline uint32_t mlc_record_pages(const mlc_page *page, uint32_t offset) {
    return mlc_pages_for((uint64_t)offset + mlc_entry_bytes(mlc_page_record(page, offset)));
}

/* The part of a record's value that lies in `pages[index]`. It starts in `pages[0]`. */
static inline mlc_bytes mlc_value_part(const mlc_page *pages, const mlc_item_metadata *item,
                                       uint32_t index) {
    size_t start = (size_t)(mlc_entry_value(item) - pages->payload);
    size_t page_start = (size_t)index * MLC_PAYLOAD_BYTES;
    size_t from = MLC_MAX(start, page_start);
    size_t to = MLC_MIN(start + item->value_bytes, page_start + MLC_PAYLOAD_BYTES);
    return (mlc_bytes){pages[index].payload + (from - page_start), to > from ? to - from : 0};
}

#endif
