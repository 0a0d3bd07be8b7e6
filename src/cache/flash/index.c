#include "cache/flash/index.h"

#include <stdlib.h>
#include <string.h>

enum {
    GROWTH_ENTRIES = 8,
    ALLOCATOR_BYTES = 16, /* that the heap adds to each array */
    PARTS_PER_STEP = 256,
};

static size_t array_bytes(uint32_t capacity) {
    return capacity ? capacity * sizeof(mlc_flash_entry) + ALLOCATOR_BYTES : 0;
}

static size_t directory_bytes(const mlc_flash_index *index) {
    return mlc_flash_part_count(index) * sizeof(mlc_flash_part);
}

bool mlc_flash_index_init(mlc_flash_index *index, unsigned part_bits, uint32_t page_count) {
    assert(part_bits > 0);
    *index =
        (mlc_flash_index){.part_bits = part_bits,
                          .page_bits = (unsigned)__builtin_ctzll(mlc_round_up_pow2(page_count))};
    index->parts = calloc(mlc_flash_part_count(index), sizeof *index->parts);
    index->bytes = directory_bytes(index);
    return index->parts != NULL;
}

static void empty_part(mlc_flash_index *index, mlc_flash_part *part) {
    index->bytes -= array_bytes(part->capacity);
    free(part->entries);
    *part = (mlc_flash_part){0};
}

static void empty_all_parts(mlc_flash_index *index) {
    for (uint32_t i = 0; index->parts && i < mlc_flash_part_count(index); i++)
        empty_part(index, &index->parts[i]);
}

bool mlc_flash_index_step(mlc_flash_index *index) {
    if (!index->old_parts)
        return false;
    for (int left = PARTS_PER_STEP; left && index->old_part_count; left--)
        empty_part(index, &index->old_parts[--index->old_part_count]);
    if (index->old_part_count == 0) {
        free(index->old_parts);
        index->old_parts = NULL;
        index->bytes -= directory_bytes(index);
    }
    return true;
}

void mlc_flash_index_free(mlc_flash_index *index) {
    while (mlc_flash_index_step(index)) {
    }
    empty_all_parts(index);
    free(index->parts);
}

/* If the last clear is not finished, little can have been added since. */
void mlc_flash_index_clear(mlc_flash_index *index) {
    mlc_flash_part *fresh =
        index->old_parts ? NULL : calloc(mlc_flash_part_count(index), sizeof *fresh);
    index->count = 0;
    if (!fresh) {
        empty_all_parts(index);
        return;
    }
    index->old_parts = index->parts;
    index->old_part_count = mlc_flash_part_count(index);
    index->parts = fresh;
    index->bytes += directory_bytes(index);
}

static mlc_flash_part *part_of(const mlc_flash_index *index, uint64_t hash) {
    return &index->parts[hash >> (64 - index->part_bits)];
}

/* The address that the hash would have in page 0. */
static uint64_t lowest_address(const mlc_flash_index *index, uint64_t hash) {
    uint64_t tag = hash << index->part_bits >> (64 - MLC_FLASH_ADDRESS_BITS + index->page_bits);
    return tag << index->page_bits;
}

/* Of the first entry with this address or a higher one. Tags are evenly spread, so a guess from the
 * address alone is only a few entries out. */
static uint32_t position_of(const mlc_flash_part *part, uint64_t address) {
    uint32_t at = (uint32_t)((address >> (MLC_FLASH_ADDRESS_BITS - 32)) * part->count >> 32);
    while (at > 0 && part->entries[at - 1].address >= address)
        at--;
    while (at < part->count && part->entries[at].address < address)
        at++;
    return at;
}

mlc_flash_entry *mlc_flash_index_find(const mlc_flash_index *index, uint64_t hash) {
    const mlc_flash_part *part = part_of(index, hash);
    uint64_t address = lowest_address(index, hash);
    uint32_t at = position_of(part, address);
    bool is_found =
        at < part->count && ((uint64_t)part->entries[at].address ^ address) >> index->page_bits == 0;
    return is_found ? &part->entries[at] : NULL;
}

static bool resize_part(mlc_flash_index *index, mlc_flash_part *part, uint32_t capacity) {
    assert(capacity >= part->count && capacity > 0);
    mlc_flash_entry *entries = realloc(part->entries, capacity * sizeof *entries);
    if (!entries)
        return false;
    index->bytes = index->bytes + array_bytes(capacity) - array_bytes(part->capacity);
    part->entries = entries;
    part->capacity = capacity;
    return true;
}

mlc_flash_entry *mlc_flash_index_add(mlc_flash_index *index, uint64_t hash) {
    assert(!mlc_flash_index_find(index, hash));
    mlc_flash_part *part = part_of(index, hash);
    uint32_t growth = MLC_MIN(part->count / 2 + 1, (uint32_t)GROWTH_ENTRIES);
    if (part->count == part->capacity && !resize_part(index, part, part->count + growth))
        return NULL;
    uint64_t address = lowest_address(index, hash);
    uint32_t at = position_of(part, address);
    memmove(&part->entries[at + 1], &part->entries[at], (part->count - at) * sizeof *part->entries);
    part->entries[at] = (mlc_flash_entry){address % ((uint64_t)1 << MLC_FLASH_ADDRESS_BITS)};
    part->count++;
    index->count++;
    return &part->entries[at];
}

void mlc_flash_index_remove(mlc_flash_index *index, uint64_t hash, const mlc_flash_entry *entry) {
    mlc_flash_part *part = part_of(index, hash);
    size_t at = (size_t)(entry - part->entries);
    assert(at < part->count);
    part->count--;
    index->count--;
    memmove(&part->entries[at], entry + 1, (part->count - at) * sizeof *entry);
    if (part->count == 0)
        empty_part(index, part);
    else if (part->capacity - part->count > GROWTH_ENTRIES + GROWTH_ENTRIES / 2)
        resize_part(index, part, part->count + GROWTH_ENTRIES / 2);
}
