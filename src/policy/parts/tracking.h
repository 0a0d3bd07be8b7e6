/* A CLOCK that keeps every object's history: the common ground of ml-clock and the labeller, so
 * that a model meets the same numbers in use as in training. Its objects are mlc_access_stats. */
#ifndef MLC_POLICY_PARTS_TRACKING_H
#define MLC_POLICY_PARTS_TRACKING_H

#include "policy/parts/sweep.h"

/* Times the hand. The first lap is the time that the cache took to fill. */
typedef struct mlc_lap {
    uint64_t requests;
    uint64_t start_position;
    uint64_t end_turn; /* the lap ends once this many entries have left the ring's tail */
} mlc_lap;

MLC_INLINE mlc_access_stats *mlc_access_stats_of(const mlc_policy *policy, uint32_t id) {
    return (mlc_access_stats *)policy->objects.data + id;
}

MLC_INLINE uint32_t mlc_access_seconds(mlc_access access) {
    return access.batch->times_seconds ? access.batch->times_seconds[access.index] : 0;
}

MLC_INLINE bool mlc_tracking_hit(mlc_policy *policy, mlc_access access) {
    __builtin_prefetch(mlc_access_stats_of(policy, mlc_upcoming_id(access)), 1);
    mlc_access_stats_add(mlc_access_stats_of(policy, access.id), access.position,
                         mlc_access_seconds(access));
    return mlc_sweep_hit(policy, access);
}

/* Call at every step of the hand. */
MLC_INLINE void mlc_tracking_step(mlc_policy *policy, mlc_lap *lap, mlc_access access) {
    const mlc_ring *ring = &policy->rings[0];
    __builtin_prefetch(mlc_access_stats_of(policy, mlc_ring_peek(ring, MLC_BATCH_LOOKAHEAD / 2)),
                       1);
    if (MLC_UNLIKELY(ring->tail > lap->end_turn))
        *lap = (mlc_lap){.requests = MLC_MAX(access.position - lap->start_position, (uint64_t)1),
                         .start_position = access.position,
                         .end_turn = ring->head};
}

/* Puts the features of a referenced object in `values`, and starts its count afresh. */
MLC_INLINE void mlc_tracking_judge(mlc_policy *policy, const mlc_lap *lap, mlc_entry tail,
                                   mlc_access access, const mlc_features *features, float *values) {
    mlc_access_stats *stats = mlc_access_stats_of(policy, tail.id);
    mlc_moment moment = {.position = access.position,
                         .time_seconds = mlc_access_seconds(access),
                         .lap_requests = lap->requests,
                         .size_bytes = tail.size,
                         .capacity_bytes = policy->capacity};
    mlc_features_compute(features, stats, &moment, values);
    stats->requests_since_judged = 0;
}

#endif
