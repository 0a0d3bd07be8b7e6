/* Growable, zero-filled memory for flat tables. Large arrays are mapped on huge pages, because a
 * replay reads them at random and would otherwise spend its time on TLB misses. */
#ifndef MLC_BASE_ARRAY_H
#define MLC_BASE_ARRAY_H

#include "base/common.h"

/* All zero is an empty array. */
typedef struct mlc_array {
    void *data;
    size_t capacity_bytes;
} mlc_array;

/* Makes room for `count` items. `data` may move; new bytes are zero. On failure nothing changes. */
bool mlc_array_reserve(mlc_array *array, size_t count, size_t item_bytes);
/* Gives an empty array room for `count` items and no more, for memory that is being counted. */
bool mlc_array_allocate(mlc_array *array, size_t count, size_t item_bytes);
/* The same for any array. `data` may move; new bytes are zero. On failure nothing changes.
 * The first touch of a huge page can take milliseconds, so it gets none until the next call. */
bool mlc_array_resize(mlc_array *array, size_t count, size_t item_bytes);
void mlc_array_use_huge_pages(const mlc_array *array);
void mlc_array_free(mlc_array *array);

#endif
