/* 2Q: newcomers pass through a FIFO, and reach the main LRU list only by returning while a ghost
 * remembers them. */
#include "policy/parts/queues.h"

enum { IN, MAIN, GHOST };

MLC_INLINE bool hit(mlc_policy *policy, mlc_access access) {
    int list = mlc_list_of_access(policy, access);
    if (list == MAIN)
        mlc_promote_to(policy, MAIN, access.id, access.sized);
    return list == MAIN || list == IN;
}

MLC_INLINE bool admit(mlc_policy *policy, mlc_access access) {
    uint64_t in_target = MLC_MAX(policy->capacity / 4, (uint64_t)1);
    if (access.size > in_target)
        return false;
    bool has_returned = mlc_list_of(policy, access.id) == GHOST;
    if (has_returned)
        mlc_leave(policy, access.id, access.sized);
    while (mlc_lacks_room(policy, access)) {
        if (policy->amounts[IN] > in_target || mlc_is_empty(policy, MAIN)) {
            mlc_evict_tail(policy, IN, GHOST, access.sized);
            mlc_trim(policy, GHOST, policy->capacity / 2, access.sized);
        } else {
            mlc_evict_tail(policy, MAIN, MLC_NO_LIST, access.sized);
        }
    }
    while (has_returned && !mlc_is_empty(policy, MAIN) &&
           policy->amounts[MAIN] + access.size > policy->capacity - in_target)
        mlc_evict_tail(policy, MAIN, MLC_NO_LIST, access.sized);
    mlc_store_in(policy, has_returned ? MAIN : IN, access);
    return true;
}

MLC_DEFINE_REPLAY(hit, admit)

const mlc_policy_type mlc_policy_two_q = {
    .name = "2q",
    .other_names = "twoq",
    .summary = "a FIFO for newcomers, and LRU for those that return",
    .source = "Johnson and Shasha, VLDB 1994",
    .resident_lists = 2,
    .list_names = {[IN] = "in", [MAIN] = "main"},
    .replay = replay,
};
