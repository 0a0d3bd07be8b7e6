#include "cache/flash/index.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

enum {
    /* A part is given room for this many more entries, and for one more in that many. */
    MIN_SPARE_ENTRIES = 2,
    SPARE_PARTS = 32,
    SHRINKING_PARTS = 64, /* a shelf is laid out again once it has lost one entry in this many */
};

static uint32_t shelf_count(const mlc_flash_index *index) {
    return mlc_flash_part_count(index) / MLC_PARTS_PER_SHELF;
}

static uint32_t room_for(uint32_t count) {
    return count + count / SPARE_PARTS + MIN_SPARE_ENTRIES;
}

uint64_t mlc_flash_index_capacity(unsigned part_bits, uint64_t bytes) {
    uint64_t part_bytes = sizeof(mlc_flash_part) + MIN_SPARE_ENTRIES * sizeof(mlc_flash_entry);
    uint64_t shelf_bytes = sizeof(mlc_flash_shelf) + mlc_whole_pages(1) / 2;
    uint64_t fixed_bytes =
        (part_bytes << part_bits) + (shelf_bytes << (part_bits - MLC_FLASH_SHELF_BITS));
    return (bytes - MLC_MIN(fixed_bytes, bytes)) / sizeof(mlc_flash_entry) * SPARE_PARTS /
           (SPARE_PARTS + 1);
}

bool mlc_flash_index_init(mlc_flash_index *index, unsigned part_bits, uint32_t page_count,
                          uint64_t max_count) {
    assert(part_bits >= MLC_FLASH_SHELF_BITS);
    *index =
        (mlc_flash_index){.part_bits = part_bits,
                          .page_bits = (unsigned)__builtin_ctzll(mlc_round_up_pow2(page_count))};
    /* Hashes do not fill the shelves quite evenly. */
    uint64_t entries = max_count / shelf_count(index) * 9 / 8 + MLC_PARTS_PER_SHELF * room_for(1);
    index->shelf_bytes =
        mlc_whole_pages((size_t)MLC_MIN(entries * sizeof(mlc_flash_entry), (uint64_t)INT32_MAX));
    index->parts = calloc(mlc_flash_part_count(index), sizeof *index->parts);
    index->shelves = calloc(shelf_count(index), sizeof *index->shelves);
    index->bytes = mlc_flash_part_count(index) * sizeof *index->parts +
                   shelf_count(index) * sizeof *index->shelves;
    if (!index->parts || !index->shelves ||
        !mlc_region_reserve(&index->region, (uint64_t)shelf_count(index) * index->shelf_bytes))
        return false;
    /* After mlockall, opening the region would fill all of it. */
    munlock(index->region.base, index->region.bytes);
    return mlc_region_open(&index->region, index->region.bytes);
}

void mlc_flash_index_free(mlc_flash_index *index) {
    mlc_region_free(&index->region);
    free(index->parts);
    free(index->shelves);
}

/* Counts the pages that the shelf now reaches into, and gives back any after those. */
static void fit_pages(mlc_flash_index *index, uint32_t number) {
    mlc_flash_shelf *shelf = &index->shelves[number];
    size_t bytes = mlc_whole_pages(shelf->end * sizeof(mlc_flash_entry));
    size_t start = number * index->shelf_bytes;
    if (bytes < shelf->resident_bytes)
        mlc_region_release(&index->region, start + bytes, start + shelf->resident_bytes);
    index->bytes = index->bytes + bytes - shelf->resident_bytes;
    shelf->resident_bytes = (uint32_t)bytes;
}

void mlc_flash_index_clear(mlc_flash_index *index) {
    memset(index->parts, 0, mlc_flash_part_count(index) * sizeof *index->parts);
    for (uint32_t i = 0; i < shelf_count(index); i++)
        index->shelves[i] = (mlc_flash_shelf){.resident_bytes = index->shelves[i].resident_bytes};
    index->count = 0;
    index->untidy_shelves = shelf_count(index);
}

bool mlc_flash_index_step(mlc_flash_index *index) {
    if (index->untidy_shelves == 0)
        return false;
    fit_pages(index, --index->untidy_shelves);
    return true;
}

static void move_part(mlc_flash_index *index, uint32_t part, uint32_t start) {
    const mlc_flash_entry *from = mlc_flash_part_entries(index, part);
    index->parts[part].start = start;
    memmove(mlc_flash_part_entries(index, part), from, index->parts[part].count * sizeof *from);
}

/* Gives each part its spare room, and `part` room for `more` too, unless the shelf is too short.
 * Those that move down go first, from the lowest, and then the others from the highest. So none
 * lands on another. */
static void lay_out(mlc_flash_index *index, uint32_t part, uint16_t more) {
    uint32_t number = part / MLC_PARTS_PER_SHELF;
    uint32_t first = number * MLC_PARTS_PER_SHELF, starts[MLC_PARTS_PER_SHELF], end = 0;
    const mlc_flash_part *parts = &index->parts[first];
    for (uint32_t i = 0; i < MLC_PARTS_PER_SHELF; i++) {
        starts[i] = end;
        end += room_for(parts[i].count) + (first + i == part ? more : 0u);
    }
    if (end > index->shelf_bytes / sizeof(mlc_flash_entry))
        return;
    for (uint32_t i = 0; i < MLC_PARTS_PER_SHELF; i++)
        if (starts[i] < parts[i].start)
            move_part(index, first + i, starts[i]);
    for (uint32_t i = MLC_PARTS_PER_SHELF; i-- > 0;)
        if (starts[i] > parts[i].start)
            move_part(index, first + i, starts[i]);
    index->shelves[number].end = end;
    index->shelves[number].laid_out_count = index->shelves[number].count;
    fit_pages(index, number);
}

void mlc_flash_index_expect(mlc_flash_index *index, uint32_t part, uint32_t count) {
    lay_out(index, part, (uint16_t)MLC_MIN(count, (uint32_t)UINT16_MAX));
}

static bool is_full(const mlc_flash_index *index, uint32_t part) {
    uint32_t end = (part + 1) % MLC_PARTS_PER_SHELF
                       ? index->parts[part + 1].start
                       : index->shelves[part / MLC_PARTS_PER_SHELF].end;
    return index->parts[part].start + index->parts[part].count == end;
}

static uint32_t part_of(const mlc_flash_index *index, uint64_t hash) {
    return (uint32_t)(hash >> (64 - index->part_bits));
}

/* The address that the hash would have in page 0. */
static uint64_t lowest_address(const mlc_flash_index *index, uint64_t hash) {
    uint64_t tag = hash << index->part_bits >> (64 - MLC_FLASH_ADDRESS_BITS + index->page_bits);
    return tag << index->page_bits;
}

/* Of the first entry with this address or a higher one. Tags are evenly spread, so a guess from the
 * address alone is only a few entries out. */
static uint32_t position_of(const mlc_flash_entry *entries, uint32_t count, uint64_t address) {
    uint32_t at = (uint32_t)((address >> (MLC_FLASH_ADDRESS_BITS - 32)) * count >> 32);
    while (at > 0 && entries[at - 1].address >= address)
        at--;
    while (at < count && entries[at].address < address)
        at++;
    return at;
}

mlc_flash_entry *mlc_flash_index_find(const mlc_flash_index *index, uint64_t hash) {
    uint32_t part = part_of(index, hash), count = index->parts[part].count;
    mlc_flash_entry *entries = mlc_flash_part_entries(index, part);
    uint64_t address = lowest_address(index, hash);
    uint32_t at = position_of(entries, count, address);
    bool is_found =
        at < count && ((uint64_t)entries[at].address ^ address) >> index->page_bits == 0;
    return is_found ? &entries[at] : NULL;
}

mlc_flash_entry *mlc_flash_index_add(mlc_flash_index *index, uint64_t hash) {
    assert(!mlc_flash_index_find(index, hash));
    uint32_t part = part_of(index, hash), count = index->parts[part].count;
    if (is_full(index, part))
        lay_out(index, part, 0);
    if (is_full(index, part))
        return NULL;
    mlc_flash_entry *entries = mlc_flash_part_entries(index, part);
    uint64_t address = lowest_address(index, hash);
    uint32_t at = position_of(entries, count, address);
    memmove(&entries[at + 1], &entries[at], (count - at) * sizeof *entries);
    entries[at] = (mlc_flash_entry){address % ((uint64_t)1 << MLC_FLASH_ADDRESS_BITS)};
    index->parts[part].count++;
    index->shelves[part / MLC_PARTS_PER_SHELF].count++;
    index->count++;
    return &entries[at];
}

void mlc_flash_index_remove(mlc_flash_index *index, uint64_t hash, const mlc_flash_entry *entry) {
    uint32_t part = part_of(index, hash), count = --index->parts[part].count;
    mlc_flash_entry *entries = mlc_flash_part_entries(index, part);
    size_t at = (size_t)(entry - entries);
    assert(at <= count);
    memmove(&entries[at], entry + 1, (count - at) * sizeof *entry);
    index->count--;
    mlc_flash_shelf *shelf = &index->shelves[part / MLC_PARTS_PER_SHELF];
    shelf->count--;
    if (shelf->count + shelf->count / SHRINKING_PARTS + MLC_PARTS_PER_SHELF < shelf->laid_out_count)
        lay_out(index, part, 0);
}
