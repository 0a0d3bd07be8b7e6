/* Evicts the largest, and among equals the first loaded. */
#include "policy/parts/ranking.h"

MLC_INLINE bool hit(mlc_policy *policy, mlc_access access) {
    return *mlc_mark_of_access(policy, access);
}

MLC_INLINE bool admit(mlc_policy *policy, mlc_access access) {
    mlc_evict_lowest(policy, access, 0);
    return mlc_store_ranked(policy, access, ~access.size);
}

MLC_DEFINE_REPLAY(hit, admit)

const mlc_policy_type mlc_policy_size = {
    .name = "size",
    .summary = "evicts the largest; without sizes it is fifo",
    .source = "Williams and others, SIGCOMM 1996",
    .uses_heap = true,
    .replay = replay,
};
