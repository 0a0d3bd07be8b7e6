/* For policies made of rings. A key-value replay takes objects out of the middle of a ring, which
 * leaves holes. Each resident's place is noted, and an entry is a hole if it is not at its object's
 * place. The tail is never a hole, so a ring of holes alone is empty. Once the holes outnumber the
 * residents they are squeezed out, which bounds the memory at a constant cost for each removal. */
#ifndef MLC_POLICY_PARTS_RINGS_H
#define MLC_POLICY_PARTS_RINGS_H

#include "policy/parts/loop.h"

/* So that a short ring is not squeezed at every removal. */
enum { MLC_TOLERATED_HOLES = 16 };

static inline uint64_t mlc_slots_with_holes(uint64_t residents) {
    return 2 * residents + MLC_TOLERATED_HOLES + 1;
}

/* `turn` counts as a ring's head and tail do. No place is 0. */
MLC_INLINE uint64_t mlc_ring_place(unsigned ring, uint64_t turn) {
    return (turn + 1) * MLC_RINGS_MAX + ring;
}

void mlc_skip_holes(mlc_policy *policy, unsigned number);
/* Takes a resident out of its ring, and returns its size. */
uint64_t mlc_take_from_ring(mlc_policy *policy, uint32_t id, bool sized);

MLC_INLINE void mlc_push_head(mlc_policy *policy, unsigned ring, mlc_entry entry, bool sized,
                              bool is_kv) {
    if (is_kv)
        *mlc_place_of(policy, entry.id) = mlc_ring_place(ring, policy->rings[ring].head);
    mlc_ring_push(&policy->rings[ring], entry, sized);
}

MLC_INLINE mlc_entry mlc_pop_tail(mlc_policy *policy, unsigned ring, bool sized, bool is_kv) {
    mlc_entry tail = mlc_ring_pop(&policy->rings[ring], sized);
    if (is_kv)
        mlc_skip_holes(policy, ring);
    return tail;
}

#endif
