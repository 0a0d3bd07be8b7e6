/* A promotion's fate is known when the hand next reaches its object. The hand meets objects in the
 * order that it promoted them, so the decisions that await a label form a queue too. */
#include "sim/labeller.h"

#include "base/random.h"
#include "policy/parts/tracking.h"

typedef struct labeller {
    mlc_labelling *labelling;
    mlc_random random;
    mlc_lap lap;
    size_t decision_bytes;
    mlc_array pending;
    uint64_t oldest, newest, slots; /* `slots` is a power of two; the others only count up */
} labeller;

static mlc_decision *pending_at(const labeller *self, uint64_t index) {
    return (void *)((char *)self->pending.data +
                    (index & (self->slots - 1)) * self->decision_bytes);
}

static mlc_status start(mlc_policy *policy, const mlc_policy_setup *setup, mlc_error *error) {
    (void)error;
    labeller *self = policy->state;
    self->labelling = setup->context;
    self->random = mlc_random_seeded(setup->seed);
    self->decision_bytes =
        sizeof(mlc_decision) + (self->labelling->features->count + 1) / 2 * 2 * sizeof(float);
    return MLC_OK;
}

static bool reserve(mlc_policy *policy, const mlc_batch *batch, uint64_t entries) {
    (void)batch;
    labeller *self = policy->state, larger = *self;
    if (entries <= self->slots)
        return true;
    larger.slots = mlc_round_up_pow2(entries);
    larger.pending = (mlc_array){0};
    if (!mlc_array_reserve(&larger.pending, larger.slots, self->decision_bytes))
        return false;
    for (uint64_t i = self->oldest; i < self->newest; i++)
        memcpy(pending_at(&larger, i), pending_at(self, i), self->decision_bytes);
    mlc_array_free(&self->pending);
    *self = larger;
    return true;
}

static void stop(mlc_policy *policy) {
    labeller *self = policy->state;
    mlc_array_free(&self->pending);
}

MLC_INLINE void hand_over_oldest(mlc_policy *policy, bool is_wasted, bool is_censored) {
    labeller *self = policy->state;
    mlc_decision *decision = pending_at(self, self->oldest++);
    decision->is_wasted = is_wasted;
    decision->is_censored = is_censored;
    if (policy->status == MLC_OK)
        policy->status = self->labelling->take(self->labelling->context, decision, policy->error);
}

MLC_INLINE void note_promotion(mlc_policy *policy, mlc_entry tail, mlc_access access) {
    static const mlc_features no_features;
    labeller *self = policy->state;
    mlc_decision *decision = pending_at(self, self->newest);
    double draw = mlc_random_unit(&self->random);
    bool is_sampled =
        draw < self->labelling->sample_rate && access.position >= self->labelling->warmup_requests;
    *decision = (mlc_decision){.position = access.position, .id = tail.id, .draw = (float)draw};
    mlc_tracking_judge(policy, &self->lap, tail, access,
                       is_sampled ? self->labelling->features : &no_features, decision->values);
    self->newest += is_sampled;
}

MLC_INLINE bool keeps(mlc_policy *policy, mlc_entry tail, mlc_access access) {
    labeller *self = policy->state;
    mlc_tracking_step(policy, &self->lap, access);
    bool is_referenced = mlc_take_reference(policy, tail.id);
    if (self->oldest < self->newest && pending_at(self, self->oldest)->id == tail.id)
        hand_over_oldest(policy, !is_referenced, false);
    if (is_referenced)
        note_promotion(policy, tail, access);
    return is_referenced;
}

MLC_INLINE bool admit(mlc_policy *policy, mlc_access access) {
    return mlc_sweep_admit(policy, access, keeps);
}

static void replay(mlc_policy *policy, const mlc_batch *batch) {
    mlc_replay_steps(policy, batch, mlc_tracking_hit, admit);
}

static void finish(mlc_policy *policy) {
    labeller *self = policy->state;
    while (self->oldest < self->newest)
        hand_over_oldest(policy, false,
                         *mlc_mark(policy, pending_at(self, self->oldest)->id) != MLC_REFERENCED);
}

static const mlc_policy_type labeller_type = {
    .name = "labelling",
    .state_bytes = sizeof(labeller),
    .object_bytes = sizeof(mlc_history),
    .ring_count = 1,
    .start = start,
    .reserve = reserve,
    .replay = replay,
    .finish = finish,
    .stop = stop,
};

unsigned mlc_labelling_needs(const mlc_features *features) {
    return mlc_features_use_time(features) ? MLC_NEEDS_TIME : 0;
}

mlc_job mlc_labelling_job(mlc_labelling *labelling, uint64_t capacity) {
    return (mlc_job){.spec = {.type = &labeller_type,
                              .text = labeller_type.name,
                              .needs = mlc_labelling_needs(labelling->features)},
                     .capacity = capacity,
                     .context = labelling};
}
