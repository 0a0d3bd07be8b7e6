/* A min-heap of ids that knows where each id is, so that a hit can change its object's rank. Four
 * children to a node make it shallow, and keep siblings next to each other in memory. */
#ifndef MLC_POLICY_PARTS_HEAP_H
#define MLC_POLICY_PARTS_HEAP_H

#include "base/array.h"

typedef struct mlc_ranked {
    uint64_t rank;
    uint32_t id;
    uint32_t tie; /* a position, wrapping round: among equal ranks the earlier is lower */
} mlc_ranked;

/* All zero is an empty heap. */
typedef struct mlc_heap {
    mlc_array nodes;  /* of mlc_ranked */
    mlc_array places; /* of uint32_t, by id */
    size_t count;
} mlc_heap;

bool mlc_heap_reserve(mlc_heap *heap, size_t entries, uint32_t id_limit);
void mlc_heap_free(mlc_heap *heap);

void mlc_heap_push(mlc_heap *heap, mlc_ranked entry);
/* Removes the entry of lowest rank. */
mlc_ranked mlc_heap_pop(mlc_heap *heap);
void mlc_heap_remove(mlc_heap *heap, uint32_t id);
void mlc_heap_rerank(mlc_heap *heap, mlc_ranked entry);

/* Restores the order after ranks have been changed in place. */
void mlc_heap_rebuild(mlc_heap *heap);

static inline mlc_ranked mlc_heap_lowest(const mlc_heap *heap) {
    assert(heap->count > 0);
    return *(const mlc_ranked *)heap->nodes.data;
}

static inline mlc_ranked mlc_heap_entry(const mlc_heap *heap, uint32_t id) {
    return ((const mlc_ranked *)heap->nodes.data)[((const uint32_t *)heap->places.data)[id]];
}

#endif
