/* One shard's SSD tier: a log of records, with a policy of its own. That hears of the requests that
 * memory missed, and decides both what is written when memory evicts it and what is rewritten when
 * its segment is reclaimed. README.md beside this file has the design.
 *
 * An item that is read stays on flash too, so that evicting it again costs no write. The tier
 * counts the end of any item of which it held the only copy.
 *
 * Calls need the shard's lock, unless they say otherwise. None that needs it does any I/O. */
#ifndef MLC_CACHE_FLASH_H
#define MLC_CACHE_FLASH_H

#include "cache/fate.h"
#include "cache/flash/run.h"
#include "cache/memory/segment.h"
#include "cache/plan.h"

typedef struct mlc_flash mlc_flash;

/* What a tier has to do with the rest of the cache. */
typedef struct mlc_flash_links {
    mlc_flash_area area;
    mlc_cache_stats *counts;
    mlc_departures *departures;
    mlc_losses losses;
} mlc_flash_links;

/* What it takes when it is empty, and what its buffers add once small records are being written. */
size_t mlc_flash_fixed_bytes(const mlc_flash_plan *plan);
size_t mlc_flash_usual_buffer_bytes(const mlc_flash_plan *plan);
/* Free `*flash` afterwards, whatever the result. */
bool mlc_flash_create(const mlc_cache_plan *plan, mlc_flash_links links, mlc_flash **flash);
void mlc_flash_free(mlc_flash *flash);
/* The memory limit has changed. */
void mlc_flash_replan(mlc_flash *flash, const mlc_cache_plan *plan);

size_t mlc_flash_memory_bytes(const mlc_flash *flash);
/* How much its policy and its buffers may add to that before room is next made. */
size_t mlc_flash_growth_bytes(const mlc_flash *flash);
/* See mlc_cache_policy_step. */
bool mlc_flash_step_policy(mlc_flash *flash);

/* Memory has stored an item of this size, so blocks should be free by the time that it is evicted.
 */
void mlc_flash_expect(mlc_flash *flash, uint32_t record_bytes);
/* Memory is evicting an item. Returns true if it lives on here. */
bool mlc_flash_offer(mlc_flash *flash, uint64_t hash, const mlc_space *space, mlc_place place,
                     mlc_write_kind kind);
/* A use of a key that neither tier holds. */
void mlc_flash_see_miss(mlc_flash *flash, uint64_t hash);
/* The key is being replaced or deleted. */
void mlc_flash_forget(mlc_flash *flash, uint64_t hash, mlc_fate fate);
/* A record cannot be changed, so an item that is held loses its copy here. */
void mlc_flash_hear_expiry(mlc_flash *flash, uint64_t hash, mlc_uptime expiry, bool is_held);
/* An item has been restored to memory. Returns true if it was counted here already. */
bool mlc_flash_claim_copy(mlc_flash *flash, uint64_t hash);
/* The caller counts the items' ends. */
void mlc_flash_clear(mlc_flash *flash);

#ifndef NDEBUG
/* Asserts that the tier's totals agree with its index. Returns the number of items that memory does
 * not hold too. */
uint64_t mlc_flash_recount(const mlc_flash *flash);
#endif

/* ---- Reading a record (read.c) ---- */

typedef enum mlc_flash_finding {
    MLC_FLASH_UNREADABLE,
    MLC_FLASH_FOUND,
    MLC_FLASH_ABSENT,
    MLC_FLASH_OUTDATED, /* the index has changed meanwhile, so look again */
} mlc_flash_finding;

/* All zero is a read of nothing. */
typedef struct mlc_flash_read {
    mlc_page_run run; /* for the caller to free */
    uint64_t hash;
    uint32_t page;
    uint32_t open_end; /* the segment's end, if that lay in this page; or else 0 */
    bool wants_value;

    mlc_flash_finding finding;
    mlc_item_metadata metadata; /* these three are set once it is found */
    mlc_history history;
    const char *value;
} mlc_flash_read;

static inline void mlc_flash_read_free(mlc_flash_read *read) {
    mlc_run_free(&read->run);
    *read = (mlc_flash_read){0};
}

/* False if there is nothing to read. */
bool mlc_flash_begin_read(mlc_flash *flash, uint64_t hash, bool wants_value, mlc_flash_read *read);
/* Call once the run has been read. It needs no lock. An empty key matches any. */
void mlc_flash_parse_read(const mlc_flash *flash, mlc_flash_read *read, mlc_bytes key);
/* Settles the finding, and drops a record that is damaged or has expired. */
mlc_flash_finding mlc_flash_end_read(mlc_flash *flash, mlc_flash_read *read);

/* These are for a record that has been found, before the lock is next released. */
void mlc_flash_count_use(mlc_flash *flash, const mlc_flash_read *read);
void mlc_flash_mark_in_memory(mlc_flash *flash, const mlc_flash_read *read);
void mlc_flash_drop_found(mlc_flash *flash, const mlc_flash_read *read, mlc_fate fate);

/* ---- Listing (list.c) ---- */

/* A position is the top half of a hash. A range of them must end where this moves its end to, since
 * the index does not know a key's position exactly. */
uint32_t mlc_flash_round_position(const mlc_flash *flash, uint32_t last);

typedef struct mlc_flash_listed {
    uint64_t hash; /* that leads to the record */
    bool was_read;
} mlc_flash_listed;

/* Finds the items in a range that only this tier holds, and returns their number, which may be
 * above `max_count`. */
size_t mlc_flash_list(const mlc_flash *flash, uint32_t first, uint32_t last,
                      mlc_flash_listed *listed, size_t max_count);

/* ---- Writing buffers and reclaiming segments (jobs.c) ---- */

/* Only one at a time may be under way. */
typedef struct mlc_flash_job {
    mlc_flash_buffer *buffer; /* to write */
    int write_error;
    mlc_page_run run; /* to read, of the segment that is being reclaimed */
} mlc_flash_job;

bool mlc_flash_has_work(const mlc_flash *flash);
/* So much work is waiting that memory should evict nothing more. There is then a job to do. */
bool mlc_flash_is_behind(const mlc_flash *flash);
/* Its index takes more memory than it may. There is then a job to do. */
bool mlc_flash_is_oversized(const mlc_flash *flash);

/* So that all the records get written. Returns false if no segment was open. */
bool mlc_flash_close_segments(mlc_flash *flash);

/* False if there is none. */
bool mlc_flash_begin_job(mlc_flash *flash, mlc_flash_job *job);
/* It needs no lock. */
void mlc_flash_do_job(const mlc_flash *flash, mlc_flash_job *job);
void mlc_flash_end_job(mlc_flash *flash, mlc_flash_job *job);

#endif
