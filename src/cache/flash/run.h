/* A private copy of some pages that follow each other in a segment. It is planned under the shard's
 * lock, and then read and checked without it. By then the segment may have been reclaimed, and the
 * pages that were overwritten fail their check. */
#ifndef MLC_CACHE_FLASH_RUN_H
#define MLC_CACHE_FLASH_RUN_H

#include "cache/flash/buffers.h"

/* Where a shard's pages lie. It never changes. */
typedef struct mlc_flash_area {
    int fd;
    uint64_t offset, secret;
    /* It is random, so that no serial is used again even if the saved ones could not be read. */
    uint64_t first_serial;
    /* A record cannot be changed, so its expiry is by a clock that runs on through restarts. That
     * is this far ahead of the uptime. */
    int64_t clock_lead;
} mlc_flash_area;

typedef struct mlc_page_source {
    uint32_t page;
    bool is_sound; /* from the start, if it was copied from a buffer */
} mlc_page_source;

/* All zero is a run with no pages. */
typedef struct mlc_page_run {
    mlc_page_source *sources; /* the start of the allocation */
    mlc_page *pages;
    uint32_t count;
    uint64_t serial;
    const mlc_flash_area *area;
} mlc_page_run;

/* It stops at the segment's end. Returns false if memory ran out. */
bool mlc_run_plan(mlc_page_run *run, const mlc_flash_area *area, const mlc_flash_buffers *buffers,
                  uint32_t first_page, uint32_t count);
void mlc_run_free(mlc_page_run *run);

/* The next range to read, from the page `*cursor` on. Returns false if there is none. */
bool mlc_run_next_read(const mlc_page_run *run, uint32_t *cursor, mlc_file_read *read);
/* Does all of those reads. Whether they worked shows in the check. */
void mlc_run_read(const mlc_page_run *run);
void mlc_run_check(mlc_page_run *run);
bool mlc_run_is_sound(const mlc_page_run *run, uint32_t from, uint32_t count);

static inline uint64_t mlc_area_offset(const mlc_flash_area *area, uint32_t page) {
    return area->offset + (uint64_t)page * MLC_PAGE_BYTES;
}

static inline uint64_t mlc_area_seed(const mlc_flash_area *area, uint64_t serial, uint32_t page) {
    return mlc_mix64(mlc_mix64(area->secret + serial) + mlc_area_offset(area, page));
}

#endif
