#include "policy/parts/rings.h"

static mlc_entry entry_at(const mlc_ring *ring, uint64_t turn, bool sized) {
    uint64_t index = turn & ring->mask;
    return (mlc_entry){((const uint32_t *)ring->ids.data)[index],
                       sized ? ((const uint64_t *)ring->sizes.data)[index] : 1};
}

static bool is_hole(const mlc_policy *policy, unsigned number, uint64_t turn) {
    uint32_t id = entry_at(&policy->rings[number], turn, false).id;
    return *mlc_place_of(policy, id) != mlc_ring_place(number, turn);
}

void mlc_skip_holes(mlc_policy *policy, unsigned number) {
    mlc_ring *ring = &policy->rings[number];
    while (ring->holes > 0 && is_hole(policy, number, ring->tail)) {
        ring->tail++;
        ring->holes--;
    }
}

/* The residents move towards the head, so that neither end of the ring counts backwards. */
static void squeeze(mlc_policy *policy, unsigned number, bool sized) {
    mlc_ring *ring = &policy->rings[number];
    uint64_t new_tail = ring->head;
    for (uint64_t turn = ring->head; turn-- > ring->tail;) {
        if (is_hole(policy, number, turn))
            continue;
        mlc_entry entry = entry_at(ring, turn, sized);
        new_tail--;
        ((uint32_t *)ring->ids.data)[new_tail & ring->mask] = entry.id;
        if (sized)
            ((uint64_t *)ring->sizes.data)[new_tail & ring->mask] = entry.size;
        *mlc_place_of(policy, entry.id) = mlc_ring_place(number, new_tail);
    }
    assert(new_tail == ring->tail + ring->holes);
    ring->tail = new_tail;
    ring->holes = 0;
}

uint64_t mlc_take_from_ring(mlc_policy *policy, uint32_t id, bool sized) {
    uint64_t place = *mlc_place_of(policy, id);
    unsigned number = place % MLC_RINGS_MAX;
    mlc_ring *ring = &policy->rings[number];
    mlc_entry entry = entry_at(ring, place / MLC_RINGS_MAX - 1, sized);
    assert(entry.id == id);
    *mlc_place_of(policy, id) = 0;
    ring->holes++;
    mlc_skip_holes(policy, number);
    if (ring->holes > mlc_ring_length(ring) - ring->holes + MLC_TOLERATED_HOLES)
        squeeze(policy, number, sized);
    return entry.size;
}
