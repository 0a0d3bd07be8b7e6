/* Evicts a resident chosen at random. */
#include "policy/parts/pool.h"

MLC_INLINE bool hit(mlc_policy *policy, mlc_access access) {
    return *mlc_mark_of_access(policy, access);
}

MLC_INLINE bool admit(mlc_policy *policy, mlc_access access) {
    while (mlc_lacks_room(policy, access))
        mlc_pool_evict(policy, mlc_pool_draw(policy), access);
    return mlc_pool_store(policy, access);
}

MLC_DEFINE_REPLAY(hit, admit)

const mlc_policy_type mlc_policy_random = {
    .name = "random",
    .other_names = "rand|rr",
    .summary = "evicts at random",
    .source = "textbook",
    .uses_pool = true,
    .replay = replay,
};
