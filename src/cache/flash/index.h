/* The flash tier's index, which is in memory and has eight bytes for each record.
 *
 * It holds no keys. The top bits of a key's hash choose a part, and the next ones are the key's
 * tag; together they are its fingerprint. A part is a short array, sorted by tag, with a little
 * spare room. Parts lie one after another on shelves:
 *
 *     | part ... | part ... | part ... |      addresses that take no memory      | the next shelf
 *
 * When a part is full, its shelf is laid out afresh. So the index follows the number of records in
 * small steps, and leaves no holes, as growing arrays on the heap would.
 *
 * Two keys may share a fingerprint, and then only one of them can be on flash. An entry is
 * therefore a hint, and the record says whose it is. */
#ifndef MLC_CACHE_FLASH_INDEX_H
#define MLC_CACHE_FLASH_INDEX_H

#include "cache/memory/region.h"

enum {
    MLC_FLASH_ADDRESS_BITS = 44,
    MLC_FLASH_SIZE_BITS = 7,
    MLC_FLASH_LIFE_BITS = 3,
    MLC_FLASH_HITS_BITS = 2,
    MLC_FLASH_HIT_TIME_BITS = 5,
};

typedef struct mlc_flash_entry {
    /* The tag, and below it the page in which the record starts. */
    __extension__ uint64_t address : MLC_FLASH_ADDRESS_BITS;
    /* entry.h has the meaning of the rest. */
    __extension__ uint64_t size_code : MLC_FLASH_SIZE_BITS;
    __extension__ uint64_t has_extra_page : 1;
    __extension__ uint64_t life : MLC_FLASH_LIFE_BITS;
    __extension__ uint64_t hits : MLC_FLASH_HITS_BITS;
    __extension__ uint64_t hit_time_code : MLC_FLASH_HIT_TIME_BITS;
    __extension__ uint64_t is_in_memory : 1; /* as well as here */
    __extension__ uint64_t was_read : 1;
} mlc_flash_entry;

_Static_assert(sizeof(mlc_flash_entry) == 8, "the size that the manual promises");

typedef struct mlc_flash_part {
    uint32_t start, count; /* in entries, on its shelf */
} mlc_flash_part;

typedef struct mlc_flash_shelf {
    uint32_t count, laid_out_count;
    uint32_t end; /* of its last part's room */
    uint32_t resident_bytes;
} mlc_flash_shelf;

enum { MLC_FLASH_SHELF_BITS = 7, MLC_PARTS_PER_SHELF = 1 << MLC_FLASH_SHELF_BITS };

typedef struct mlc_flash_index {
    mlc_flash_part *parts;
    mlc_flash_shelf *shelves;
    mlc_region region;
    size_t shelf_bytes;
    unsigned part_bits, page_bits;
    uint64_t count;
    uint64_t bytes; /* all the memory that it takes */
    uint32_t
        untidy_shelves; /* from the first on, which may have memory to give back after a clear */
} mlc_flash_index;

/* The records that this much memory can index. */
uint64_t mlc_flash_index_capacity(unsigned part_bits, uint64_t bytes);

/* Free it afterwards, whatever the result. */
bool mlc_flash_index_init(mlc_flash_index *index, unsigned part_bits, uint32_t page_count,
                          uint64_t max_count);
void mlc_flash_index_free(mlc_flash_index *index);
void mlc_flash_index_clear(mlc_flash_index *index);
/* Gives back some of the memory that a clear has left. Returns false if there was none. */
bool mlc_flash_index_step(mlc_flash_index *index);

/* An entry stays where it is only until the next change to the index. */
mlc_flash_entry *mlc_flash_index_find(const mlc_flash_index *index, uint64_t hash);
/* The fingerprint must be absent. Returns an entry with nothing but its tag, or NULL if its shelf
 * is full. */
mlc_flash_entry *mlc_flash_index_add(mlc_flash_index *index, uint64_t hash);
/* Makes it quicker to add this many to one part, in a row. */
void mlc_flash_index_expect(mlc_flash_index *index, uint32_t part, uint32_t count);
void mlc_flash_index_remove(mlc_flash_index *index, uint64_t hash, const mlc_flash_entry *entry);

static inline uint32_t mlc_flash_part_count(const mlc_flash_index *index) {
    return 1u << index->part_bits;
}

static inline mlc_flash_entry *mlc_flash_part_entries(const mlc_flash_index *index, uint32_t part) {
    char *shelf = index->region.base + (part >> MLC_FLASH_SHELF_BITS) * index->shelf_bytes;
    return (mlc_flash_entry *)shelf + index->parts[part].start;
}

/* Of a hash, the bits below its fingerprint. */
static inline unsigned mlc_flash_unused_bits(const mlc_flash_index *index) {
    return 64 - index->part_bits - (MLC_FLASH_ADDRESS_BITS - index->page_bits);
}

static inline uint64_t mlc_flash_fingerprint(const mlc_flash_index *index, uint64_t hash) {
    return hash >> mlc_flash_unused_bits(index);
}

/* A hash that leads to this entry, for when the key is not known. */
static inline uint64_t mlc_flash_hash_for(const mlc_flash_index *index, uint32_t part,
                                          mlc_flash_entry entry) {
    uint64_t tag = (uint64_t)entry.address >> index->page_bits;
    return (uint64_t)part << (64 - index->part_bits) | tag << mlc_flash_unused_bits(index);
}

static inline uint32_t mlc_flash_page_of(const mlc_flash_index *index, mlc_flash_entry entry) {
    return (uint32_t)entry.address & ((1u << index->page_bits) - 1);
}

static inline void mlc_flash_set_page(const mlc_flash_index *index, mlc_flash_entry *entry,
                                      uint32_t page) {
    uint64_t address = (uint64_t)entry->address - mlc_flash_page_of(index, *entry) + page;
    entry->address = address % ((uint64_t)1 << MLC_FLASH_ADDRESS_BITS);
}

#endif
