/* For policies that pick victims from a sample: the residents' ids, packed in no order. An object's
 * mark is 1 while it is resident. */
#ifndef MLC_POLICY_PARTS_POOL_H
#define MLC_POLICY_PARTS_POOL_H

#include "policy/parts/loop.h"

MLC_INLINE uint32_t mlc_pool_id(const mlc_policy *policy, uint64_t place) {
    return ((const uint32_t *)policy->pool.data)[place];
}

MLC_INLINE uint64_t mlc_pool_draw(mlc_policy *policy) {
    return mlc_random_below(&policy->random, policy->pool_count);
}

MLC_INLINE void mlc_pool_evict(mlc_policy *policy, uint64_t place, mlc_access access) {
    uint32_t *ids = policy->pool.data, victim = ids[place];
    ids[place] = ids[--policy->pool_count];
    if (access.kv)
        *mlc_place_of(policy, ids[place]) = place;
    *mlc_mark(policy, victim) = false;
    policy->used -= mlc_kept_size(policy, victim, access.sized);
}

MLC_INLINE bool mlc_pool_store(mlc_policy *policy, mlc_access access) {
    if (access.kv)
        *mlc_place_of(policy, access.id) = policy->pool_count;
    ((uint32_t *)policy->pool.data)[policy->pool_count++] = access.id;
    mlc_keep_size(policy, access);
    *mlc_mark(policy, access.id) = true;
    return true;
}

#endif
