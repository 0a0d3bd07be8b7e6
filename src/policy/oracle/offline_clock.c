/* Offline CLOCK: replays the trace several times, and skips the promotions that an earlier replay
 * found wasted. */
#include "policy/parts/hindsight.h"
#include "policy/parts/sweep.h"

enum { ITERATIONS };

/* The position of the latest hit of this stay. A hit never has position 0, which leaves that to
 * mean none: an object with a hit and a clear bit is therefore one that has been promoted. */
MLC_INLINE uint64_t *last_hit_of(const mlc_policy *policy, uint32_t id) {
    return (uint64_t *)policy->objects.data + id;
}

static mlc_status start(mlc_policy *policy, const mlc_policy_setup *setup, mlc_error *error) {
    return mlc_hindsight_start(policy->state, setup->store, error);
}

static void stop(mlc_policy *policy) {
    mlc_hindsight_stop(policy->state);
}

MLC_INLINE bool hit(mlc_policy *policy, mlc_access access) {
    __builtin_prefetch(last_hit_of(policy, mlc_upcoming_id(access)), 1);
    bool is_hit = mlc_sweep_hit(policy, access);
    *last_hit_of(policy, access.id) = is_hit ? access.position : 0;
    return is_hit;
}

MLC_INLINE bool keeps(mlc_policy *policy, mlc_entry tail, mlc_access access) {
    (void)access;
    __builtin_prefetch(last_hit_of(policy, mlc_ring_peek(&policy->rings[0], MLC_BATCH_LOOKAHEAD)));
    uint64_t position = *last_hit_of(policy, tail.id);
    if (mlc_take_reference(policy, tail.id))
        return !mlc_hindsight_is_wasted(policy->state, position);
    /* For an object that had no hit this marks position 0, which is never looked at. */
    mlc_hindsight_mark(policy->state, position);
    return false;
}

MLC_INLINE bool admit(mlc_policy *policy, mlc_access access) {
    return mlc_sweep_admit(policy, access, keeps);
}

MLC_DEFINE_REPLAY(hit, admit)

const mlc_policy_type mlc_policy_offline_clock = {
    .name = "offline-clock",
    .summary = "CLOCK without the promotions that earlier replays wasted",
    .source = "Al-Araby, ITS 2025",
    .params = {[ITERATIONS] = {"iterations", "5", "replays, each with a row of its own", 1, 1000,
                               .is_whole = true}},
    .needs = MLC_NEEDS_REPLAYS,
    .state_bytes = sizeof(mlc_hindsight),
    .object_bytes = sizeof(uint64_t),
    MLC_SWEEP_PARTS,
    .start = start,
    .replay = replay,
    .stop = stop,
};
