/* What the flash tier's files share. */
#ifndef MLC_CACHE_FLASH_PARTS_H
#define MLC_CACHE_FLASH_PARTS_H

#include "cache/flash/budget.h"
#include "cache/flash/entry.h"
#include "cache/flash/flash.h"

/* The reclaiming of one segment, which takes many jobs. */
typedef struct mlc_cleaning {
    uint32_t segment; /* MLC_FLASH_NONE between segments */
    mlc_treatment treatment;
    uint32_t position;     /* of the next page to read */
    uint32_t wanted_pages; /* from there, to hold a record that is known to be long */
    bool is_damaged;
    uint32_t swept_parts; /* of the index, in search of the records that could not be read */

    uint32_t hand;          /* where the last search for dead bytes ended */
    mlc_uptime searched_at; /* for segments that have wholly expired */
    /* Rounds are idle until they have freed a block's worth between them. */
    uint32_t idle_rounds;
    uint64_t gained_bytes;
} mlc_cleaning;

struct mlc_flash {
    mlc_flash_links links;
    mlc_flash_plan plan;
    uint64_t hash_seed;
    mlc_cache_policy policy;

    mlc_flash_index index;
    mlc_flash_layout layout;
    mlc_flash_buffers buffers;
    mlc_cleaning cleaning;
    mlc_write_budget budget;

    uint64_t live_bytes;
    /* Of recent records, as the index knows them and as they are. */
    uint64_t recent_charged_bytes, recent_exact_bytes;
    uint32_t counts_by_size[MLC_SIZE_CODES], largest_code;
    /* The largest record that is likely to come, until memory has evicted this much more. */
    uint32_t expected_bytes;
    uint64_t expected_for_bytes;
    /* It is the plan's limit, except while it follows the index down to a lower one. */
    uint64_t record_ceiling;
    mlc_uptime disk_retry_at;
};

/* ---- records.c ---- */

static inline mlc_flash_segment *mlc_flash_segment_of(const mlc_flash *flash,
                                                      mlc_flash_entry entry) {
    return mlc_segment_of_page(&flash->layout, mlc_flash_page_of(&flash->index, entry));
}

/* What a record says of its item. */
mlc_item_metadata mlc_flash_metadata(const mlc_flash *flash, const mlc_entry *head);
/* The item as the policy knows it, from its record; and as well as can be without that. */
mlc_subject mlc_flash_subject(const mlc_flash *flash, uint64_t hash, mlc_flash_entry entry,
                              const mlc_item_metadata *item, mlc_history written);
mlc_subject mlc_flash_rough_subject(const mlc_flash *flash, uint64_t hash, mlc_flash_entry entry);

/* Drops a record that has surely expired, and then finds nothing. */
mlc_flash_entry *mlc_flash_find(mlc_flash *flash, uint64_t hash);
/* Removes an entry. If it was the item's only copy, its fate is counted. `record` is NULL unless it
 * has been read. */
void mlc_flash_drop(mlc_flash *flash, mlc_flash_entry *entry, const mlc_subject *item,
                    const mlc_item_metadata *record, mlc_fate fate);
/* Takes the record out of the totals, and leaves its entry to be used again. */
void mlc_flash_kill(mlc_flash *flash, mlc_flash_entry entry);
/* Appends a record's head, and makes the entry lead to it. The value follows as buffers.h says. */
void mlc_flash_begin_record(mlc_flash *flash, mlc_flash_entry *entry, unsigned queue,
                            const mlc_item_metadata *item, mlc_history history);
/* Adds an entry from the saved state, if the index has room. */
void mlc_flash_adopt(mlc_flash *flash, uint64_t hash, mlc_flash_entry saved);
/* Whether the budget allows writing the item that the policy has just given a queue. */
bool mlc_flash_can_afford(mlc_flash *flash, const mlc_subject *item);

/* ---- limits.c ---- */

bool mlc_flash_lacks_blocks(const mlc_flash *flash);
bool mlc_flash_lacks_index(const mlc_flash *flash);
uint64_t mlc_flash_usual_max_records(const mlc_flash *flash);
/* A policy that has seen the tier full goes on turning items away. It may not while this holds. */
bool mlc_flash_has_ample_room(const mlc_flash *flash);
void mlc_flash_age_expectation(mlc_flash *flash, uint32_t evicted_bytes);
/* A newcomer must leave the room that reclaiming needs for its copies. */
bool mlc_flash_has_room_for_newcomer(mlc_flash *flash, uint32_t record_bytes);
/* Call after each job. */
void mlc_flash_review_limits(mlc_flash *flash);

/* ---- choose.c ---- */

typedef struct mlc_flash_choice {
    uint32_t segment; /* MLC_FLASH_NONE if none need be reclaimed */
    mlc_treatment treatment;
} mlc_flash_choice;

mlc_flash_choice mlc_flash_choose(mlc_flash *flash);

/* ---- clean.c ---- */

/* As mlc_flash_begin_job and mlc_flash_end_job. A step that needs no read leaves the run empty. */
bool mlc_flash_begin_cleaning(mlc_flash *flash, mlc_page_run *run);
void mlc_flash_end_cleaning(mlc_flash *flash, const mlc_page_run *run);

#endif
