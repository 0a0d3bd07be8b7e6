/* One shard's SSD tier: a log of checksummed records, written a segment at a time. It has a gate of
 * its own, which hears of the requests that memory missed, and decides both what is written when
 * memory evicts it and what is rewritten when its segment is reclaimed.
 *
 * An item that is read stays on flash too, so that evicting it again costs no write. The tier
 * counts the end of any item of which it held the only copy. Calls need the shard's lock. */
#ifndef MLC_CACHE_FLASH_H
#define MLC_CACHE_FLASH_H

#include "cache/fate.h"
#include "cache/flash/file.h"
#include "cache/flash/table.h"
#include "cache/memory/log.h"
#include "cache/plan.h"

typedef struct mlc_flash mlc_flash;

/* A shard's buffers and list of segments. */
size_t mlc_flash_fixed_bytes(const mlc_cache_plan *plan);
/* Free `*flash` afterwards, whatever the result. */
bool mlc_flash_create(const mlc_cache_plan *plan, unsigned shard, const mlc_flash_file *file,
                      mlc_cache_stats *counts, mlc_departures *departures, mlc_flash **flash);
void mlc_flash_free(mlc_flash *flash);
size_t mlc_flash_memory_bytes(const mlc_flash *flash);
/* How much its policy may add to that before room is next made. */
size_t mlc_flash_growth_bytes(const mlc_flash *flash);
/* See mlc_cache_policy_step. */
bool mlc_flash_step_policy(mlc_flash *flash);

/* Memory is evicting an item. Returns true if it lives on here. */
bool mlc_flash_offer(mlc_flash *flash, uint64_t hash, const mlc_log *log, mlc_place place,
                     mlc_write_kind kind);
/* A use of a key that neither tier holds. */
void mlc_flash_see_miss(mlc_flash *flash, uint64_t hash);
/* The key is being replaced or deleted. Returns true if the only copy was here. */
bool mlc_flash_forget(mlc_flash *flash, uint64_t hash, mlc_fate fate);
void mlc_flash_set_expiry(mlc_flash *flash, uint64_t hash, mlc_uptime expiry);
/* The caller counts the items' ends. */
void mlc_flash_clear(mlc_flash *flash);

#ifndef NDEBUG
/* Asserts that the tier's totals agree with its index. Returns the number of items that memory does
 * not hold too. */
uint64_t mlc_flash_recount(const mlc_flash *flash);
#endif

/* A read has three steps: begin, do and end. The slow one in the middle needs no lock, so the
 * record may be rewritten or dropped meanwhile. The last step finds that out. */
typedef struct mlc_flash_read {
    const mlc_hashed_key *key;
    const mlc_flash_file *file; /* NULL if the record was still in a buffer */
    mlc_flash_entry entry;
    uint64_t file_offset, checksum_seed;
    char *record; /* for the caller to free */
    bool is_sound;
    mlc_item_metadata metadata;
    const char *value;
} mlc_flash_read;

/* False if there is nothing to read. */
bool mlc_flash_begin_read(mlc_flash *flash, const mlc_hashed_key *key, mlc_flash_read *read);
void mlc_flash_do_read(mlc_flash_read *read);
/* True if what was read is still current: the caller must then put it in memory. If that has
 * no room, the item is evicted. */
bool mlc_flash_end_read(mlc_flash *flash, mlc_flash_read *read, bool is_use, bool has_room);

#endif
