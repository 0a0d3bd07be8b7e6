/* The saved state, version 1. Numbers are little-endian, and no struct has padding.
 *
 *     the summary
 *     for each shard:  its memory's gate; and with an SSD tier, that tier's gate and its index
 *     for each shard:  its items, oldest first, and then a head with no key
 *
 * A gate (lessons.c) and an index (flash/saved.c) each start with their length, so that a cache
 * which has no use for them can pass over them. Any change to what is saved, or to the pages, the
 * hash or the choice of shards, needs a new version and a way to read the old. */
#ifndef MLC_CACHE_STATE_FORMAT_H
#define MLC_CACHE_STATE_FORMAT_H

#include "base/uptime.h"
#include "gate/adaptive/history.h"

enum { MLC_STATE_VERSION = 1 };

typedef struct mlc_saved_moment {
    int64_t unix_time; /* in the units of mlc_uptime */
    mlc_uptime uptime;
    char boot_id[36]; /* zeros if it is not known */
} mlc_saved_moment;

typedef struct mlc_saved_summary {
    uint32_t version, shards;
    uint64_t seed;
    uint64_t last_version; /* no item has had a higher public one */
    mlc_saved_moment moment;

    uint64_t flash_bytes, flash_secret; /* the rest is 0 without an SSD tier */
    int64_t flash_clock_lead;
    uint32_t block_count, block_pages, part_bits, max_value_bytes;
} mlc_saved_summary;

/* Its key and its value follow. */
typedef struct mlc_saved_item {
    uint64_t version, flags;
    uint32_t value_bytes;
    mlc_uptime expiry;
    mlc_history history;
    mlc_time waited;     /* in its queue */
    uint32_t idle_ticks; /* since the last request */
    uint8_t key_bytes, queue, write_kind, was_read;
} mlc_saved_item;

_Static_assert(sizeof(mlc_saved_summary) == 112 && sizeof(mlc_saved_item) == 40, "as in version 1");

#endif
