/* First in, first out: CLOCK with a gate that always evicts, and so with no promotions at all. */
#include "policy/parts/sweep.h"

MLC_INLINE bool hit(mlc_policy *policy, mlc_access access) {
    return *mlc_mark_of_access(policy, access) != MLC_ABSENT;
}

MLC_INLINE bool keeps(mlc_policy *policy, mlc_entry tail, mlc_access access) {
    (void)policy, (void)tail, (void)access;
    return false;
}

MLC_INLINE bool admit(mlc_policy *policy, mlc_access access) {
    return mlc_sweep_admit(policy, access, keeps);
}

/* With unit sizes and a full cache, each miss swaps exactly one object. Doing the same stores on a
 * hit, to no effect, is faster than a branch that the processor cannot predict. */
static void replay_full(mlc_policy *policy, const mlc_batch *batch) {
    mlc_ring *ring = &policy->rings[0];
    uint8_t *marks = policy->marks.data;
    uint32_t *queue = ring->ids.data;
    uint64_t tail = ring->tail, mask = ring->mask, length = mlc_ring_length(ring);
    for (const uint32_t *id = batch->ids, *end = id + batch->count; id < end; id++) {
        __builtin_prefetch(&marks[id[MLC_BATCH_LOOKAHEAD]]);
        uint32_t requested = *id;
        uint8_t mark = marks[requested];
        marks[queue[tail & mask]] = mark;
        marks[requested] = MLC_CLEAR;
        queue[(tail + length) & mask] = requested;
        tail += mark == MLC_ABSENT;
    }
    policy->counts.misses += tail - ring->tail;
    policy->counts.insertions += tail - ring->tail;
    ring->tail = tail;
    ring->head = tail + length;
}

static void replay(mlc_policy *policy, const mlc_batch *batch) {
    if (!batch->events && !batch->sizes_bytes && policy->used == policy->capacity)
        replay_full(policy, batch);
    else
        mlc_replay_steps(policy, batch, hit, admit);
}

const mlc_policy_type mlc_policy_fifo = {
    .name = "fifo",
    .summary = "evicts the oldest object; hits change nothing",
    .source = "textbook",
    .ring_count = 1,
    .hand = mlc_sweep_hand,
    .replay = replay,
};
