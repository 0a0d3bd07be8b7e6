/* The flash tier's index, which is in memory. It holds hashes and no keys; the record has the key.
 */
#ifndef MLC_CACHE_FLASH_TABLE_H
#define MLC_CACHE_FLASH_TABLE_H

#include "base/array.h"
#include "cache/key.h"
#include "gate/adaptive/history.h"

enum { MLC_FLASH_MAX_SEGMENTS = 1 << 23, MLC_FLASH_UNIT_BYTES = 8 };

typedef struct mlc_flash_entry {
    uint64_t hash;
    /* In units. A length of 0 marks a free slot. */
    __extension__ uint64_t segment : 23, offset : 19, length : 20, is_in_memory : 1, was_read : 1;
    mlc_history history;
    mlc_uptime expiry;
} mlc_flash_entry;

/* All zero is an empty table. */
typedef struct mlc_flash_table {
    mlc_array slots;
    size_t slot_count, count;
} mlc_flash_table;

mlc_flash_entry *mlc_flash_table_find(const mlc_flash_table *table, uint64_t hash);
/* Makes room for one more. False if that would pass `max_bytes`, or memory ran out. */
bool mlc_flash_table_reserve(mlc_flash_table *table, size_t max_bytes);
/* After reserving. The hash must be absent. */
void mlc_flash_table_add(mlc_flash_table *table, mlc_flash_entry entry);
/* Later entries may move into its slot. */
void mlc_flash_table_remove(mlc_flash_table *table, mlc_flash_entry *entry);

#endif
