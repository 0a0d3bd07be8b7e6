/* Most recently used, which suits a loop that is too large for the cache. */
#include "policy/parts/queues.h"

enum { QUEUE };

MLC_INLINE bool hit(mlc_policy *policy, mlc_access access) {
    if (mlc_list_of_access(policy, access) != QUEUE)
        return false;
    mlc_promote_to(policy, QUEUE, access.id, access.sized);
    return true;
}

MLC_INLINE bool admit(mlc_policy *policy, mlc_access access) {
    while (mlc_lacks_room(policy, access))
        mlc_evict_to(policy, MLC_NO_LIST, mlc_list_head(policy->links.data, QUEUE), access.sized);
    mlc_store_in(policy, QUEUE, access);
    return true;
}

MLC_DEFINE_REPLAY(hit, admit)

const mlc_policy_type mlc_policy_mru = {
    .name = "mru",
    .summary = "evicts the most recently requested",
    .source = "textbook",
    .resident_lists = 1,
    .replay = replay,
};
