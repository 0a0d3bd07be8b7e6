/* A range of addresses that is set aside once, and takes memory only where it is used. It stays
 * readable until it is freed, so a reader that is out of date can never fault in it. */
#ifndef MLC_CACHE_REGION_H
#define MLC_CACHE_REGION_H

#include "base/common.h"

typedef struct mlc_region {
    char *base; /* at the boundary of a huge page */
    size_t bytes;
    size_t open_bytes; /* from the start; only these may be touched */
} mlc_region;

/* Rounds up. */
size_t mlc_whole_pages(size_t bytes);

/* Returns false if the system has too few addresses. */
bool mlc_region_reserve(mlc_region *region, uint64_t bytes);
void mlc_region_free(mlc_region *region);
/* Returns false if the system refuses to promise the memory. */
bool mlc_region_open(mlc_region *region, size_t bytes);

/* Huge pages are worth much to random reads, but the first touch of one can take milliseconds. So a
 * region starts with small pages. Call this for a range that is all in use, and the kernel joins
 * them in the background. */
void mlc_region_use_huge_pages(const mlc_region *region, size_t from, size_t to);
/* Gives the whole pages of a range back to the system. Each then either reads as zero, or is as it
 * was. */
void mlc_region_release(const mlc_region *region, size_t from, size_t to);

#endif
