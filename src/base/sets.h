/* The memory of a set-associative table, which can change its size a few sets at a time, and in
 * place. A set stands for a range of hashes, so a new set draws on just a few old ones, which lie
 * before it when the table grows and after it when it shrinks. So sets are refilled from the end in
 * the one case and from the start in the other, and no old set is overwritten while it is needed.
 * Until its new set is ready, a key goes on using its old one.
 *
 * A first table is zeroed in the same steps, and its keys meanwhile share one set. Used at once, it
 * would have a page fault for each key. */
#ifndef MLC_BASE_SETS_H
#define MLC_BASE_SETS_H

#include "base/array.h"

enum { MLC_MAX_SET_BYTES = 512 };

/* All zero is a table with no sets. */
typedef struct mlc_sets {
    mlc_array memory;
    uint32_t count, old_count;
    uint32_t first_pending, pending_count; /* the new sets that are not ready */
} mlc_sets;

/* How a table's sets are refilled. */
typedef struct mlc_set_kind {
    size_t set_bytes;
    /* Copies what should survive of an old set into the new one with this number. */
    void (*offer)(void *context, const void *old_set, void *new_set, uint32_t number);
} mlc_set_kind;

/* Begins a change of size. None may be pending, unless `count` is 0. If memory runs out, the table
 * stays as it was. */
void mlc_sets_resize(mlc_sets *sets, const mlc_set_kind *kind, uint32_t count);
/* Refills a few sets, or else frees some memory that is left over. Returns false if there was
 * nothing to do. */
bool mlc_sets_step(mlc_sets *sets, const mlc_set_kind *kind, void *context);

static inline uint32_t mlc_set_among(uint32_t count, uint64_t hash) {
    return (uint32_t)((hash >> 32) * count >> 32);
}

static inline uint32_t mlc_sets_index(const mlc_sets *sets, uint64_t hash) {
    uint32_t index = mlc_set_among(sets->count, hash);
    if (MLC_UNLIKELY(index - sets->first_pending < sets->pending_count))
        return mlc_set_among(sets->old_count, hash);
    return index;
}

#endif
