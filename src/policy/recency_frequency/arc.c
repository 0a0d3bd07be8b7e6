/* ARC. T1 holds the objects that have been requested once since they came in, and T2 the rest.
 * Both are LRU lists. What they evict is remembered, without its data, in the ghost lists B1 and
 * B2.
 *
 * `target` is the room that T1 should have. A miss found in B1 would have hit if T1 were larger,
 * so it raises the target, and one found in B2 lowers it. The step is larger when that ghost
 * list is the shorter one, since a hit there is then the stronger sign. Evictions come from T1
 * while it is over its target. The byte form follows libCacheSim's. */
#include "policy/parts/queues.h"

enum { T1, T2, B1, B2 };

typedef struct arc {
    double target;
} arc;

MLC_INLINE bool hit(mlc_policy *policy, mlc_access access) {
    if (!mlc_list_is_up_to(mlc_list_of_access(policy, access), T2))
        return false;
    mlc_promote_to(policy, T2, access.id, access.sized);
    return true;
}

/* The paper's REPLACE: evicts one resident to its ghost list. */
MLC_INLINE void replace(mlc_policy *policy, bool was_in_b2, bool sized) {
    const arc *self = policy->state;
    double t1 = (double)policy->amounts[T1];
    bool is_over = t1 > 0 && (t1 > self->target || (t1 == self->target && was_in_b2));
    if (is_over || mlc_is_empty(policy, T2))
        mlc_evict_tail(policy, T1, B1, sized);
    else
        mlc_evict_tail(policy, T2, B2, sized);
}

/* For an object that no list remembers. First a ghost goes if need be, so that T1 and B1
 * together stay within the capacity, and all four lists within twice that. */
MLC_INLINE void make_room_for_stranger(mlc_policy *policy, mlc_access access) {
    const uint64_t *amounts = policy->amounts;
    if (amounts[T1] + amounts[B1] + access.size > policy->capacity) {
        if (mlc_is_empty(policy, B1)) {
            mlc_evict_tail(policy, T1, MLC_NO_LIST, access.sized);
            return;
        }
        mlc_leave(policy, mlc_tail_of(policy, B1), access.sized);
    } else if (amounts[B2] && policy->used + amounts[B1] + amounts[B2] >= 2 * policy->capacity) {
        mlc_leave(policy, mlc_tail_of(policy, B2), access.sized);
    }
    replace(policy, false, access.sized);
}

MLC_INLINE bool admit(mlc_policy *policy, mlc_access access) {
    arc *self = policy->state;
    int ghost = mlc_list_of(policy, access.id);
    if (ghost == MLC_NO_LIST) {
        while (mlc_lacks_room(policy, access))
            make_room_for_stranger(policy, access);
        mlc_store_in(policy, T1, access);
        return true;
    }
    int other_ghost = B1 + B2 - ghost; /* without a branch, which would be hard to predict */
    double step = MLC_MAX(1.0, mlc_ratio(policy->amounts[other_ghost], policy->amounts[ghost]));
    self->target =
        MLC_CLAMP(self->target + (ghost == B1 ? step : -step), 0.0, (double)policy->capacity);
    mlc_leave(policy, access.id, access.sized);
    while (mlc_lacks_room(policy, access))
        replace(policy, ghost == B2, access.sized);
    mlc_store_in(policy, T2, access);
    return true;
}

MLC_DEFINE_REPLAY(hit, admit)

const mlc_policy_type mlc_policy_arc = {
    .name = "arc",
    .summary = "balances recency against frequency, steered by two ghost lists",
    .source = "Megiddo and Modha, FAST 2003",
    .state_bytes = sizeof(arc),
    .resident_lists = 2,
    .list_names = {[T1] = "T1.", [T2] = "T2."},
    .replay = replay,
};
