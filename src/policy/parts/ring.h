/* A first-in, first-out queue of ids, with their sizes when the replay has any. Entries are pushed
 * at the head and popped at the tail. Room is reserved before each batch, so neither can fail. */
#ifndef MLC_POLICY_PARTS_RING_H
#define MLC_POLICY_PARTS_RING_H

#include "base/array.h"

typedef struct mlc_entry {
    uint32_t id;
    uint64_t size;
} mlc_entry;

/* All zero is an empty ring. `head` and `tail` only count up. */
typedef struct mlc_ring {
    mlc_array ids, sizes;
    uint64_t head, tail, mask;
    uint64_t holes; /* see rings.h */
} mlc_ring;

bool mlc_ring_reserve(mlc_ring *ring, uint64_t entries, bool sized);
void mlc_ring_free(mlc_ring *ring);

MLC_INLINE uint64_t mlc_ring_length(const mlc_ring *ring) {
    return ring->head - ring->tail;
}

/* The id `distance` places from the tail. Past the head it is stale, but safe to prefetch by. */
MLC_INLINE uint32_t mlc_ring_peek(const mlc_ring *ring, uint64_t distance) {
    return ((const uint32_t *)ring->ids.data)[(ring->tail + distance) & ring->mask];
}

MLC_INLINE void mlc_ring_push(mlc_ring *ring, mlc_entry entry, bool sized) {
    assert(mlc_ring_length(ring) <= ring->mask);
    uint64_t index = ring->head++ & ring->mask;
    ((uint32_t *)ring->ids.data)[index] = entry.id;
    if (sized)
        ((uint64_t *)ring->sizes.data)[index] = entry.size;
}

MLC_INLINE mlc_entry mlc_ring_pop(mlc_ring *ring, bool sized) {
    assert(mlc_ring_length(ring) > 0);
    uint64_t index = ring->tail++ & ring->mask;
    return (mlc_entry){((const uint32_t *)ring->ids.data)[index],
                       sized ? ((const uint64_t *)ring->sizes.data)[index] : 1};
}

#endif
