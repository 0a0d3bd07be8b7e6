/* What the flash tier's files share. */
#ifndef MLC_CACHE_FLASH_PARTS_H
#define MLC_CACHE_FLASH_PARTS_H

#include "base/random.h"
#include "cache/flash/flash.h"

/* An item in the file. The key and the value follow. What can change, such as the expiry, is kept
 * in the index alone, so that a touch needs no write. */
typedef struct mlc_flash_record {
    uint64_t checksum; /* of all that follows */
    uint64_t version, flags;
    uint32_t value_bytes;
    uint16_t key_bytes, class_id;
} mlc_flash_record;

typedef struct mlc_flash_segment {
    uint32_t next;       /* in its queue, or among the free */
    uint32_t generation; /* rises with each use, so that an older record never passes for a newer */
    uint32_t end, live_units; /* both in units */
    mlc_time opened_at, filled_at;
    uint8_t queue;
} mlc_flash_segment;

typedef struct mlc_flash_queue {
    uint32_t oldest, newest; /* of those written out */
    uint32_t open;           /* the one that `buffer` will become */
    char *buffer;
} mlc_flash_queue;

struct mlc_flash {
    const mlc_flash_file *file;
    mlc_cache_stats *counts;
    mlc_departures *departures;
    uint64_t file_offset, hash_seed;
    uint32_t segment_bytes, segment_count;
    size_t max_table_bytes, fixed_bytes;

    mlc_cache_policy policy;
    mlc_flash_table table;
    mlc_flash_segment *segments;
    mlc_flash_queue queues[MLC_LEASES];
    uint32_t first_free, free_count;
    char *scratch; /* a segment being reclaimed; the buffers follow it */
};

static inline size_t mlc_units_to_bytes(uint64_t units) {
    return (size_t)units * MLC_FLASH_UNIT_BYTES;
}

static inline uint32_t mlc_record_units(size_t key_bytes, size_t value_bytes) {
    size_t bytes = sizeof(mlc_flash_record) + key_bytes + value_bytes;
    return (uint32_t)((bytes + MLC_FLASH_UNIT_BYTES - 1) / MLC_FLASH_UNIT_BYTES);
}

static inline uint64_t mlc_record_checksum(const mlc_flash_record *record, uint64_t seed) {
    size_t bytes =
        sizeof *record - sizeof record->checksum + record->key_bytes + record->value_bytes;
    return mlc_hash_bytes((mlc_bytes){&record->version, bytes}, seed);
}

/* `units` is how much was read from `record` on. */
static inline bool mlc_record_is_sound(const mlc_flash_record *record, uint32_t units,
                                       uint64_t seed) {
    return units >= mlc_record_units(0, 0) &&
           mlc_record_units(record->key_bytes, record->value_bytes) <= units &&
           record->checksum == mlc_record_checksum(record, seed);
}

/* A record's checksum depends on where and when it was written. So a write that the device lost or
 * misplaced fails the check, although the bytes that are there instead were once a sound record. */
static inline uint64_t mlc_flash_checksum_seed(const mlc_flash *flash, uint32_t segment,
                                               uint32_t offset) {
    return mlc_mix64(flash->hash_seed +
                     ((uint64_t)segment << 32 | flash->segments[segment].generation)) +
           offset;
}

static inline uint64_t mlc_flash_file_offset(const mlc_flash *flash, uint32_t segment) {
    return flash->file_offset + (uint64_t)segment * flash->segment_bytes;
}

/* Without its class, which only the record has room for. */
static inline mlc_subject mlc_flash_subject(const mlc_flash_entry *entry) {
    return (mlc_subject){entry->hash, mlc_units_to_bytes(entry->length), entry->history,
                         entry->expiry, .is_fresh = !entry->was_read};
}

/* Removes an entry. If it was the item's only copy, its fate is counted. */
void mlc_flash_drop(mlc_flash *flash, mlc_flash_entry *entry, mlc_fate fate);

#endif
