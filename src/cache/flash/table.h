/* The flash tier's index, which is in memory: a hash table with linear probing. It holds hashes and
 * no keys, so a read must compare the key in the record. */
#ifndef MLC_CACHE_FLASH_TABLE_H
#define MLC_CACHE_FLASH_TABLE_H

#include "base/array.h"
#include "base/uptime.h"
#include "cache/key.h"
#include "gate/adaptive/history.h"

enum {
    MLC_FLASH_UNIT_BYTES = 8, /* offsets and lengths count these */
    MLC_FLASH_SEGMENT_BITS = 23,
    MLC_FLASH_OFFSET_BITS = 19,
    MLC_FLASH_LENGTH_BITS = MLC_FLASH_OFFSET_BITS + 1, /* a record may fill a whole segment */
    MLC_FLASH_MAX_SEGMENTS = 1 << MLC_FLASH_SEGMENT_BITS,
    MLC_FLASH_MAX_SEGMENT_BYTES = MLC_FLASH_UNIT_BYTES << MLC_FLASH_OFFSET_BITS,
};

typedef struct mlc_flash_entry {
    uint64_t hash;
    __extension__ uint64_t segment : MLC_FLASH_SEGMENT_BITS;
    __extension__ uint64_t offset : MLC_FLASH_OFFSET_BITS;
    __extension__ uint64_t length : MLC_FLASH_LENGTH_BITS; /* 0 in a free slot */
    __extension__ uint64_t is_in_memory : 1;               /* as well as here */
    __extension__ uint64_t was_read : 1;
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
