/* First in, first out. The residents are always the newest insertions that fit, so there is no need
 * for a queue: an object is resident while no more than the capacity has been stored since it
 * began. That leaves a loop without a branch. */
#include "policy/parts/loop.h"

typedef struct fifo {
    uint64_t stored; /* the sum of all insertions' sizes */
} fifo;

/* Each object holds the value of `stored` that would push it out, which is 0 for one never seen. */
static uint64_t *limits_of(const mlc_policy *policy) {
    return policy->objects.data;
}

MLC_INLINE void replay_loop(mlc_policy *policy, const mlc_batch *batch, bool sized) {
    fifo *self = policy->state;
    uint64_t *limits = limits_of(policy), capacity = policy->capacity, stored = self->stored;
    mlc_counts counts = policy->counts;
    for (uint32_t i = 0; i < batch->count; i++) {
        __builtin_prefetch(&limits[batch->ids[i + MLC_BATCH_LOOKAHEAD]], 1);
        uint64_t size = sized ? batch->sizes_bytes[i] : 1, limit = limits[batch->ids[i]];
        uint64_t missed = stored >= limit, inserted = missed & (size <= capacity);
        limits[batch->ids[i]] = limit + ((stored + capacity + 1 - limit) & -inserted);
        stored += size & -inserted;
        counts.misses += missed;
        counts.missed_bytes += size & -missed;
        counts.insertions += inserted;
    }
    self->stored = stored;
    policy->counts = counts;
}

static void replay(mlc_policy *policy, const mlc_batch *batch) {
    if (batch->sizes_bytes)
        replay_loop(policy, batch, true);
    else
        replay_loop(policy, batch, false);
}

static bool holds(const mlc_policy *policy, uint32_t id) {
    const fifo *self = policy->state;
    return self->stored < limits_of(policy)[id];
}

const mlc_policy_type mlc_policy_fifo = {
    .name = "fifo",
    .summary = "evicts the oldest object; hits change nothing",
    .state_bytes = sizeof(fifo),
    .object_bytes = sizeof(uint64_t),
    .replay = replay,
    .holds = holds,
};
