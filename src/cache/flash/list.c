/* Finding the records whose hashes lie in a range, for a scan. */
#include "cache/flash/parts.h"

uint32_t mlc_flash_round_position(const mlc_flash *flash, uint32_t last) {
    uint64_t unknown_bits = ((uint64_t)1 << mlc_flash_unused_bits(&flash->index)) - 1;
    return last | (uint32_t)(unknown_bits >> 32);
}

size_t mlc_flash_list(const mlc_flash *flash, uint32_t first, uint32_t last,
                      mlc_flash_listed *listed, size_t max_count) {
    const mlc_flash_index *index = &flash->index;
    unsigned shift = 32 - index->part_bits;
    size_t count = 0;
    for (uint32_t part = first >> shift; part <= last >> shift; part++) {
        const mlc_flash_entry *entries = mlc_flash_part_entries(index, part);
        for (uint32_t i = 0; i < index->parts[part].count; i++) {
            uint64_t hash = mlc_flash_hash_for(index, part, entries[i]);
            if (entries[i].is_in_memory || hash >> 32 < first || hash >> 32 > last)
                continue;
            if (count < max_count)
                listed[count] = (mlc_flash_listed){hash, entries[i].was_read};
            count++;
        }
    }
    return count;
}
