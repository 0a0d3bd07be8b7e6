/* Evicts the largest, and among equals the last loaded, which comes nearest to libCacheSim. */
#include "policy/parts/ranking.h"
#include "policy/parts/writes.h"

MLC_INLINE bool hit(mlc_policy *policy, mlc_access access) {
    return *mlc_mark_of_access(policy, access);
}

MLC_INLINE bool admit(mlc_policy *policy, mlc_access access) {
    mlc_evict_lowest(policy, access, 0);
    /* Ties go by position, so count that backwards. */
    access.position = ~access.position;
    return mlc_store_ranked(policy, access, ~access.size);
}

/* The rank is the size, so there is nothing to keep. */
static bool overwrite(mlc_policy *policy, mlc_access access) {
    mlc_remove_from_parts(policy, access);
    return admit(policy, access);
}

MLC_DEFINE_REPLAY(hit, admit)

const mlc_policy_type mlc_policy_size = {
    .name = "size",
    .summary = "evicts the largest, and among equals the newest",
    .source = "Williams and others, SIGCOMM 1996",
    .uses_heap = true,
    .replay = replay,
    .kv = {.overwrite = overwrite},
};
