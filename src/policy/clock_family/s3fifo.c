/* S3-FIFO: newcomers pass through a small queue, and reach the main one by being hit twice there or
 * by returning while a ghost remembers them. Unlike libCacheSim's, the small queue always has room
 * for one object, so that tiny caches work. */
#include "policy/parts/queues.h"

enum { SMALL, MAIN, GHOST };
enum { MAX_COUNT = 3, COUNT_TO_STAY = 2 };

MLC_INLINE uint64_t small_target(const mlc_policy *policy) {
    return MLC_MAX(policy->capacity / 10, (uint64_t)1);
}

MLC_INLINE unsigned count_of(const mlc_policy *policy, uint32_t id) {
    return *mlc_mark(policy, id) >> MLC_MARK_COUNT_SHIFT;
}

MLC_INLINE bool hit(mlc_policy *policy, mlc_access access) {
    __builtin_prefetch((mlc_link *)policy->links.data + mlc_list_node(mlc_upcoming_id(access)), 1);
    uint8_t *mark = mlc_mark_of_access(policy, access);
    if ((unsigned)mlc_list_of(policy, access.id) > MAIN)
        return false;
    *mark = (uint8_t)(*mark + (count_of(policy, access.id) < MAX_COUNT ? MLC_MARK_REFERENCED : 0));
    return true;
}

MLC_INLINE void step_small(mlc_policy *policy, bool sized) {
    while (!mlc_is_empty(policy, SMALL)) {
        uint32_t id = mlc_tail_of(policy, SMALL);
        if (count_of(policy, id) < COUNT_TO_STAY) {
            mlc_evict_to(policy, GHOST, id, sized);
            mlc_trim(policy, GHOST, mlc_percent_of(policy->capacity, 90), sized);
            return;
        }
        mlc_promote_to(policy, MAIN, id, sized);
    }
}

MLC_INLINE void step_main(mlc_policy *policy, bool sized) {
    for (unsigned count; (count = count_of(policy, mlc_tail_of(policy, MAIN))) > 0;) {
        uint32_t id = mlc_tail_of(policy, MAIN);
        mlc_promote_to(policy, MAIN, id, sized);
        *mlc_mark(policy, id) |= (uint8_t)((count - 1) << MLC_MARK_COUNT_SHIFT);
    }
    mlc_evict_tail(policy, MAIN, MLC_NO_LIST, sized);
}

MLC_INLINE bool admit(mlc_policy *policy, mlc_access access) {
    if (access.size > small_target(policy))
        return false;
    bool has_returned = mlc_list_of(policy, access.id) == GHOST;
    if (has_returned)
        mlc_leave(policy, access.id, access.sized);
    while (mlc_lacks_room(policy, access)) {
        if (policy->amounts[MAIN] > policy->capacity - small_target(policy) ||
            mlc_is_empty(policy, SMALL))
            step_main(policy, access.sized);
        else
            step_small(policy, access.sized);
    }
    mlc_store_in(policy, has_returned ? MAIN : SMALL, access);
    return true;
}

MLC_DEFINE_REPLAY(hit, admit)

const mlc_policy_type mlc_policy_s3fifo = {
    .name = "s3fifo",
    .summary = "a small queue that filters newcomers, a main queue and a ghost",
    .source = "Yang and others, SOSP 2023",
    .resident_lists = 2,
    .list_names = {[SMALL] = "S", [MAIN] = "M"},
    .replay = replay,
};
