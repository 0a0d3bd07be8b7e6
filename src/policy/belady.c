/* Belady's MIN: evicts the resident whose next request is furthest away. Every miss is stored. With
 * unit sizes, no policy that does the same misses less; size plays no part in the choice, so in
 * bytes it is a strong rival and not a bound. */
#include "policy/parts/loop.h"

MLC_INLINE mlc_ranked ranked(mlc_access access) {
    return (mlc_ranked){.rank = ~access.batch->next_positions[access.index], .id = access.id};
}

MLC_INLINE bool hit(mlc_policy *policy, mlc_access access) {
    __builtin_prefetch((uint32_t *)policy->heap.places.data + mlc_upcoming_id(access));
    if (!*mlc_mark_of_access(policy, access))
        return false;
    mlc_heap_rerank(&policy->heap, ranked(access));
    return true;
}

MLC_INLINE bool admit(mlc_policy *policy, mlc_access access) {
    while (mlc_lacks_room(policy, access)) {
        uint32_t victim = mlc_heap_pop(&policy->heap).id;
        *mlc_mark(policy, victim) = false;
        policy->used -= mlc_kept_size(policy, victim, access.sized);
    }
    mlc_heap_push(&policy->heap, ranked(access));
    mlc_keep_size(policy, access);
    *mlc_mark(policy, access.id) = true;
    return true;
}

static void replay(mlc_policy *policy, const mlc_batch *batch) {
    mlc_replay_steps(policy, batch, hit, admit);
}

const mlc_policy_type mlc_policy_belady = {
    .name = "belady",
    .summary = "oracle: evicts the object needed furthest in the future",
    .needs = MLC_NEEDS_NEXT_USE,
    .uses_heap = true,
    .replay = replay,
};
