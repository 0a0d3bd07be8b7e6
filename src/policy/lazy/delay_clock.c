/* Delayed FIFO-reinsertion (D-FR): CLOCK in which a hit does not set the bit until the queue has
 * moved on since the object was inserted, or since its bit was last set. The timer runs in
 * bytes. */
#include "policy/parts/sweep.h"

enum { RATIO };

MLC_INLINE uint64_t *stamp_of(const mlc_policy *policy, uint32_t id) {
    return (uint64_t *)policy->objects.data + id;
}

MLC_INLINE bool hit(mlc_policy *policy, mlc_access access) {
    const uint64_t *timer = policy->state;
    uint8_t *mark = mlc_mark_of_access(policy, access);
    uint64_t delay = (uint64_t)(policy->values[RATIO].number * (double)policy->capacity);
    __builtin_prefetch(stamp_of(policy, mlc_upcoming_id(access)), 1);
    if (*mark == MLC_CLEAR && *timer - *stamp_of(policy, access.id) > delay) {
        *mark = MLC_REFERENCED;
        *stamp_of(policy, access.id) = *timer;
    }
    return *mark != MLC_ABSENT;
}

MLC_INLINE bool keeps(mlc_policy *policy, mlc_entry tail, mlc_access access) {
    uint64_t *timer = policy->state;
    bool is_kept = mlc_keeps_referenced(policy, tail, access);
    *timer += is_kept ? tail.size : 0;
    return is_kept;
}

MLC_INLINE bool admit(mlc_policy *policy, mlc_access access) {
    uint64_t *timer = policy->state;
    mlc_sweep_admit(policy, access, keeps);
    *stamp_of(policy, access.id) = *timer += access.size;
    return true;
}

MLC_DEFINE_REPLAY(hit, admit)

const mlc_policy_type mlc_policy_delay_clock = {
    .name = "delay-clock",
    .other_names = "d-fr|delay-fr",
    .summary = "CLOCK that ignores hits soon after an insertion or another hit",
    .source = MLC_LAZY_PROMOTION_SOURCE,
    .params = {[RATIO] = {"ratio", "0.05", "the delay, as a share of the cache", 0, 1}},
    .state_bytes = sizeof(uint64_t),
    .object_bytes = sizeof(uint64_t),
    MLC_SWEEP_PARTS,
    .replay = replay,
};
