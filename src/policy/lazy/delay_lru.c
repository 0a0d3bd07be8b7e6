/* LRU in which a hit promotes only if enough has been inserted since the object last moved. The
 * timer runs in bytes. */
#include "policy/parts/queues.h"

enum { RATIO };
enum { QUEUE };

MLC_INLINE uint64_t *stamp_of(const mlc_policy *policy, uint32_t id) {
    return (uint64_t *)policy->objects.data + id;
}

MLC_INLINE bool hit(mlc_policy *policy, mlc_access access) {
    const uint64_t *timer = policy->state;
    __builtin_prefetch(stamp_of(policy, mlc_upcoming_id(access)), 1);
    if (mlc_list_of_access(policy, access) != QUEUE)
        return false;
    /* Single precision, as in the published code. */
    uint64_t delay = (uint64_t)((float)policy->values[RATIO].number * (float)policy->capacity);
    if (*timer - *stamp_of(policy, access.id) > MLC_MAX(delay, (uint64_t)1)) {
        mlc_promote_to(policy, QUEUE, access.id, access.sized);
        *stamp_of(policy, access.id) = *timer;
    }
    return true;
}

MLC_INLINE bool admit(mlc_policy *policy, mlc_access access) {
    uint64_t *timer = policy->state;
    *stamp_of(policy, access.id) = *timer += access.size;
    return mlc_admit_at_head(policy, access);
}

MLC_DEFINE_REPLAY(hit, admit)

const mlc_policy_type mlc_policy_delay_lru = {
    .name = "delay-lru",
    .summary = "LRU that does not promote an object again too soon",
    .source = MLC_LAZY_PROMOTION_SOURCE,
    .params = {[RATIO] = {"ratio", "0.1", "the delay, as a share of the cache", 0, 1}},
    .state_bytes = sizeof(uint64_t),
    .object_bytes = sizeof(uint64_t),
    .resident_lists = 1,
    .replay = replay,
};
