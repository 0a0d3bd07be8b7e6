/* For policies made of several lists. An object's mark holds its list in the low bits, as the
 * list's number plus 1, and leaves the high bits to the policy. The type's first `resident_lists`
 * lists hold residents; the rest hold ghosts, which keep their sizes but take no room. */
#ifndef MLC_POLICY_PARTS_QUEUES_H
#define MLC_POLICY_PARTS_QUEUES_H

#include "policy/parts/loop.h"

enum {
    MLC_NO_LIST = -1,
    MLC_MARK_COUNT_SHIFT = 4,
    MLC_MARK_REFERENCED = 1 << MLC_MARK_COUNT_SHIFT
};

MLC_INLINE int mlc_list_of(const mlc_policy *policy, uint32_t id) {
    return (*mlc_mark(policy, id) & MLC_MARK_LIST_MASK) - 1;
}

/* The list of the requested object, with all the prefetching that a hit in a list needs. */
MLC_INLINE int mlc_list_of_access(const mlc_policy *policy, mlc_access access) {
    mlc_prefetch_links(policy, access);
    return (*mlc_mark_of_access(policy, access) & MLC_MARK_LIST_MASK) - 1;
}

/* Whether `list`, which may be MLC_NO_LIST, is one of those from 0 to `last`. */
MLC_INLINE bool mlc_list_is_up_to(int list, int last) {
    return (unsigned)list <= (unsigned)last;
}

MLC_INLINE bool mlc_is_empty(const mlc_policy *policy, int list) {
    return policy->amounts[list] == 0;
}

MLC_INLINE uint32_t mlc_tail_of(const mlc_policy *policy, int list) {
    return mlc_list_tail(policy->links.data, (uint32_t)list);
}

/* Clears the mark's high bits. */
MLC_INLINE void mlc_enter(mlc_policy *policy, int list, uint32_t id, bool sized) {
    mlc_list_push(policy->links.data, (uint32_t)list, id);
    *mlc_mark(policy, id) = (uint8_t)(list + 1);
    policy->amounts[list] += mlc_kept_size(policy, id, sized);
}

MLC_INLINE void mlc_leave(mlc_policy *policy, uint32_t id, bool sized) {
    assert(mlc_list_of(policy, id) != MLC_NO_LIST);
    assert(policy->amounts[mlc_list_of(policy, id)] >= mlc_kept_size(policy, id, sized));
    policy->amounts[mlc_list_of(policy, id)] -= mlc_kept_size(policy, id, sized);
    mlc_list_remove(policy->links.data, id);
    *mlc_mark(policy, id) = 0;
}

MLC_INLINE void mlc_store_in(mlc_policy *policy, int list, mlc_access access) {
    mlc_keep_size(policy, access);
    mlc_enter(policy, list, access.id, access.sized);
}

MLC_INLINE void mlc_promote_to(mlc_policy *policy, int list, uint32_t id, bool sized) {
    mlc_leave(policy, id, sized);
    mlc_enter(policy, list, id, sized);
    mlc_count_promotion(policy, mlc_kept_size(policy, id, sized), sized);
}

/* `ghost_list` may be MLC_NO_LIST. */
MLC_INLINE void mlc_evict_to(mlc_policy *policy, int ghost_list, uint32_t id, bool sized) {
    mlc_leave(policy, id, sized);
    policy->used -= mlc_kept_size(policy, id, sized);
    if (ghost_list != MLC_NO_LIST)
        mlc_enter(policy, ghost_list, id, sized);
}

MLC_INLINE void mlc_evict_tail(mlc_policy *policy, int list, int ghost_list, bool sized) {
    mlc_evict_to(policy, ghost_list, mlc_tail_of(policy, list), sized);
}

/* Drops the oldest ghosts until the list holds at most `limit`. */
MLC_INLINE void mlc_trim(mlc_policy *policy, int ghost_list, uint64_t limit, bool sized) {
    while (policy->amounts[ghost_list] > limit)
        mlc_leave(policy, mlc_tail_of(policy, ghost_list), sized);
}

/* The admit step of LRU and its lazy relatives, whose residents are all in list 0. */
MLC_INLINE bool mlc_admit_at_head(mlc_policy *policy, mlc_access access) {
    while (mlc_lacks_room(policy, access))
        mlc_evict_tail(policy, 0, MLC_NO_LIST, access.sized);
    mlc_store_in(policy, 0, access);
    return true;
}

/* floor(share x amount), for a share of whole percents, without rounding error or overflow. */
static inline uint64_t mlc_percent_of(uint64_t amount, unsigned percent) {
    return amount / 100 * percent + amount % 100 * percent / 100;
}

#endif
