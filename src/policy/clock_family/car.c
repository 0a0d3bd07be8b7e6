/* CAR: ARC with its two LRU lists turned into clocks, so that a hit only sets a bit. See arc.c
 * for the lists T1, T2, B1 and B2, and for how the ghosts steer T1's target.
 *
 * The move that ARC makes on a hit is put off until the hand reaches the object: if it is
 * referenced it goes to T2, from either clock, and if not it becomes a ghost. In bytes, the
 * target moves by the object's size where the paper moves it by a page. */
#include "policy/parts/queues.h"

enum { T1, T2, B1, B2 };

typedef struct car {
    double target;
} car;

MLC_INLINE bool hit(mlc_policy *policy, mlc_access access) {
    __builtin_prefetch((mlc_link *)policy->links.data + mlc_list_node(mlc_upcoming_id(access)), 1);
    uint8_t *mark = mlc_mark_of_access(policy, access);
    if (!mlc_list_is_up_to(mlc_list_of(policy, access.id), T2))
        return false;
    *mark |= MLC_MARK_REFERENCED;
    return true;
}

/* Evicts one resident. Each promotion clears a reference bit, so the loop ends. */
MLC_INLINE void replace(mlc_policy *policy, bool sized) {
    const car *self = policy->state;
    for (;;) {
        bool takes_t1 =
            (double)policy->amounts[T1] >= MLC_MAX(1.0, self->target) || mlc_is_empty(policy, T2);
        uint32_t id = mlc_tail_of(policy, takes_t1 ? T1 : T2);
        if (!(*mlc_mark(policy, id) & MLC_MARK_REFERENCED)) {
            mlc_evict_to(policy, takes_t1 ? B1 : B2, id, sized);
            return;
        }
        mlc_promote_to(policy, T2, id, sized);
    }
}

MLC_INLINE bool admit(mlc_policy *policy, mlc_access access) {
    car *self = policy->state;
    const uint64_t *amounts = policy->amounts;
    while (mlc_lacks_room(policy, access))
        replace(policy, access.sized);
    int ghost = mlc_list_of(policy, access.id);
    if (ghost == MLC_NO_LIST) {
        mlc_store_in(policy, T1, access);
        /* As in ARC, T1 and B1 stay within the capacity, and all four lists within twice that. */
        mlc_trim(policy, B1, policy->capacity - amounts[T1], access.sized);
        mlc_trim(policy, B2, 2 * policy->capacity - amounts[T1] - amounts[T2] - amounts[B1],
                 access.sized);
        return true;
    }
    int other_ghost = B1 + B2 - ghost; /* without a branch, which would be hard to predict */
    double step =
        (double)access.size * MLC_MAX(1.0, mlc_ratio(amounts[other_ghost], amounts[ghost]));
    self->target =
        MLC_CLAMP(self->target + (ghost == B1 ? step : -step), 0.0, (double)policy->capacity);
    mlc_leave(policy, access.id, access.sized);
    mlc_store_in(policy, T2, access);
    return true;
}

MLC_DEFINE_REPLAY(hit, admit)

const mlc_policy_type mlc_policy_car = {
    .name = "car",
    .summary = "ARC with clocks in place of its LRU lists",
    .source = "Bansal and Modha, FAST 2004",
    .state_bytes = sizeof(car),
    .resident_lists = 2,
    .list_names = {[T1] = "T1.", [T2] = "T2."},
    .replay = replay,
};
