/* Offline CLOCK: replays the trace several times, and skips the promotions that an earlier replay
 * found wasted. A promotion is known by the request that earned it, so what is carried from one
 * replay to the next is a bit for each position in the trace. */
#include "base/scratch.h"
#include "policy/parts/sweep.h"

enum { ITERATIONS };

#define WASTED_BUDGET_BYTES (64 * MLC_MIB)

typedef struct offline_clock {
    uint8_t *wasted;
    size_t wasted_bytes;
} offline_clock;

/* The position of the latest hit of this stay. A hit never has position 0, which leaves that to
 * mean none: an object with a hit and a clear bit is therefore one that has been promoted. */
MLC_INLINE uint64_t *last_hit_of(const mlc_policy *policy, uint32_t id) {
    return (uint64_t *)policy->objects.data + id;
}

static mlc_status start(mlc_policy *policy, const mlc_policy_setup *setup, mlc_error *error) {
    offline_clock *self = policy->state;
    void *bits;
    self->wasted_bytes = mlc_store_summary(setup->store)->requests / 8 + 1;
    MLC_TRY(mlc_scratch_map(self->wasted_bytes, WASTED_BUDGET_BYTES, &bits, error));
    self->wasted = bits;
    return MLC_OK;
}

static void stop(mlc_policy *policy) {
    offline_clock *self = policy->state;
    mlc_scratch_unmap(self->wasted, self->wasted_bytes);
}

MLC_INLINE bool hit(mlc_policy *policy, mlc_access access) {
    __builtin_prefetch(last_hit_of(policy, mlc_upcoming_id(access)), 1);
    bool is_hit = mlc_sweep_hit(policy, access);
    *last_hit_of(policy, access.id) = is_hit ? access.position : 0;
    return is_hit;
}

MLC_INLINE bool keeps(mlc_policy *policy, mlc_entry tail, mlc_access access) {
    (void)access;
    offline_clock *self = policy->state;
    __builtin_prefetch(last_hit_of(policy, mlc_ring_peek(&policy->rings[0], MLC_BATCH_LOOKAHEAD)));
    uint64_t position = *last_hit_of(policy, tail.id);
    uint8_t *byte = &self->wasted[position / 8], bit = (uint8_t)(1u << position % 8);
    if (mlc_take_reference(policy, tail.id))
        return !(*byte & bit);
    /* For an object that had no hit this marks position 0, which is never looked at. */
    *byte |= bit;
    return false;
}

MLC_INLINE bool admit(mlc_policy *policy, mlc_access access) {
    return mlc_sweep_admit(policy, access, keeps);
}

static void replay(mlc_policy *policy, const mlc_batch *batch) {
    mlc_replay_steps(policy, batch, hit, admit);
}

const mlc_policy_type mlc_policy_offline_clock = {
    .name = "offline-clock",
    .summary = "oracle: CLOCK without the promotions that earlier replays wasted",
    .params = {[ITERATIONS] = {"iterations", "5", "replays, each with a row of its own", 1, 1000,
                               .is_whole = true}},
    .needs = MLC_NEEDS_REPLAYS,
    .state_bytes = sizeof(offline_clock),
    .object_bytes = sizeof(uint64_t),
    .ring_count = 1,
    .start = start,
    .replay = replay,
    .stop = stop,
};
