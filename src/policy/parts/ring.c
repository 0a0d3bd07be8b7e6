#include "policy/parts/ring.h"

bool mlc_ring_reserve(mlc_ring *ring, uint64_t entries, bool sized) {
    if (ring->ids.data && entries <= ring->mask + 1)
        return true;
    uint64_t slots = mlc_round_up_pow2(entries);
    mlc_ring larger = {
        .head = ring->head, .tail = ring->tail, .mask = slots - 1, .holes = ring->holes};
    if (!mlc_array_reserve(&larger.ids, slots, sizeof(uint32_t)) ||
        !mlc_array_reserve(&larger.sizes, sized ? slots : 0, sizeof(uint64_t))) {
        mlc_ring_free(&larger);
        return false;
    }
    if (ring->ids.data) {
        larger.head = larger.tail;
        while (mlc_ring_length(ring) > 0)
            mlc_ring_push(&larger, mlc_ring_pop(ring, sized), sized);
    }
    mlc_ring_free(ring);
    *ring = larger;
    return true;
}

void mlc_ring_free(mlc_ring *ring) {
    mlc_array_free(&ring->ids);
    mlc_array_free(&ring->sizes);
    *ring = (mlc_ring){0};
}
