/* For policies that evict the resident of lowest rank. An object's mark is 1 while it is
 * resident. */
#ifndef MLC_POLICY_PARTS_RANKING_H
#define MLC_POLICY_PARTS_RANKING_H

#include "policy/parts/loop.h"

MLC_INLINE bool mlc_is_ranked(const mlc_policy *policy, mlc_access access) {
    const uint32_t *places = policy->heap.places.data;
    __builtin_prefetch(&places[mlc_upcoming_id(access)]);
    __builtin_prefetch((mlc_ranked *)policy->heap.nodes.data + places[mlc_imminent_id(access)], 1);
    return *mlc_mark_of_access(policy, access);
}

/* Returns the rank of the last victim, or `no_victim` if there was room already. */
MLC_INLINE uint64_t mlc_evict_lowest(mlc_policy *policy, mlc_access access, uint64_t no_victim) {
    uint64_t rank = no_victim;
    while (mlc_lacks_room(policy, access)) {
        mlc_ranked victim = mlc_heap_pop(&policy->heap);
        *mlc_mark(policy, victim.id) = false;
        policy->used -= mlc_kept_size(policy, victim.id, access.sized);
        rank = victim.rank;
    }
    return rank;
}

/* Among equal ranks, the one stored first goes first. */
MLC_INLINE bool mlc_store_ranked(mlc_policy *policy, mlc_access access, uint64_t rank) {
    mlc_heap_push(&policy->heap, (mlc_ranked){rank, access.id, (uint32_t)access.position});
    mlc_keep_size(policy, access);
    *mlc_mark(policy, access.id) = true;
    return true;
}

/* In a real cache, a new rank means a move to the head of that rank's queue. */
MLC_INLINE bool mlc_promote_ranked(mlc_policy *policy, mlc_ranked entry, bool sized) {
    mlc_heap_rerank(&policy->heap, entry);
    mlc_count_promotion(policy, mlc_kept_size(policy, entry.id, sized), sized);
    return true;
}

#endif
