/* A promotion's fate is known when the hand next reaches its object: it was wasted if the object
 * has not been referenced since. The hand meets objects in the order that it promoted them, so
 * the decisions that await a label form a queue too, and only its oldest can be next.
 *
 * Each time the hand reaches an object:
 *
 * 1. If the oldest pending decision is that object's, it gets its label and is handed over.
 * 2. If the object is referenced, a new decision joins the queue, with its features as they are
 *    now.
 *
 * Memory therefore follows the size of the cache and not the length of the trace. At the end, a
 * decision whose object has been referenced was useful, and the rest are censored. */
#include "train/labeller.h"

#include "base/random.h"
#include "policy/parts/hindsight.h"
#include "policy/parts/tracking.h"

typedef struct labeller {
    mlc_labelling *labelling;
    mlc_random random;
    mlc_lap lap;
    mlc_hindsight hindsight; /* empty unless there are several iterations */
    unsigned iterations_left;
    size_t decision_bytes;
    mlc_array pending;
    uint64_t oldest, newest, slots; /* `slots` is a power of two; the others only count up */
} labeller;

static mlc_decision *pending_at(const labeller *self, uint64_t index) {
    return (void *)((char *)self->pending.data +
                    (index & (self->slots - 1)) * self->decision_bytes);
}

static mlc_status start(mlc_policy *policy, const mlc_policy_setup *setup, mlc_error *error) {
    labeller *self = policy->state;
    self->labelling = setup->context;
    self->random = mlc_random_seeded(setup->seed);
    /* An even number of floats keeps the next decision aligned. */
    self->decision_bytes =
        sizeof(mlc_decision) + (self->labelling->features->count + 1) / 2 * 2 * sizeof(float);
    self->iterations_left = self->labelling->iterations;
    return self->iterations_left > 1 ? mlc_hindsight_start(&self->hindsight, setup->store, error)
                                     : MLC_OK;
}

static bool reserve(mlc_policy *policy, const mlc_batch *batch, uint64_t entries) {
    (void)batch;
    labeller *self = policy->state, larger = *self;
    if (entries < self->slots)
        return true;
    larger.slots = mlc_round_up_pow2(entries + 1);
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
    mlc_hindsight_stop(&self->hindsight);
}

MLC_INLINE void hand_over_oldest(mlc_policy *policy) {
    labeller *self = policy->state;
    assert(self->oldest < self->newest);
    const mlc_decision *decision = pending_at(self, self->oldest++);
    if (policy->status == MLC_OK)
        policy->status = self->labelling->take(self->labelling->context, decision, policy->error);
}

/* The decision is always written in the next free slot, and joins the queue only if it is
 * sampled. The object's statistics must be brought up to date either way. */
MLC_INLINE void note_decision(mlc_policy *policy, mlc_entry tail, mlc_access access,
                              bool is_skipped) {
    static const mlc_features no_features;
    labeller *self = policy->state;
    const mlc_labelling *labelling = self->labelling;
    assert(self->newest - self->oldest < self->slots);
    mlc_decision *decision = pending_at(self, self->newest);
    double draw = mlc_random_unit(&self->random);
    bool is_sampled = self->iterations_left == 1 && draw < labelling->sample_rate &&
                      access.position >= labelling->warmup_requests;
    *decision = (mlc_decision){access.position, tail.id, (float)draw, .is_wasted = is_skipped};
    mlc_tracking_judge(policy, &self->lap, tail, access,
                       is_sampled ? labelling->features : &no_features, decision->values);
    self->newest += is_sampled; /* a branch on a random draw could not be predicted */
}

/* Offline CLOCK's rule, which in its first iteration is CLOCK's. */
MLC_INLINE bool deserves_lap(mlc_policy *policy, uint32_t id, bool is_referenced) {
    labeller *self = policy->state;
    const mlc_access_stats *stats = mlc_access_stats_of(policy, id);
    if (!self->hindsight.bits)
        return is_referenced;
    if (stats->requests_since_judged == 0)
        mlc_hindsight_mark(&self->hindsight, stats->last_position);
    return is_referenced && !mlc_hindsight_is_wasted(&self->hindsight, stats->last_position);
}

MLC_INLINE bool keeps(mlc_policy *policy, mlc_entry tail, mlc_access access) {
    labeller *self = policy->state;
    mlc_tracking_step(policy, &self->lap, access);
    bool is_referenced = mlc_take_reference(policy, tail.id);
    bool is_kept = deserves_lap(policy, tail.id, is_referenced);
    if (self->oldest < self->newest && pending_at(self, self->oldest)->id == tail.id) {
        pending_at(self, self->oldest)->is_wasted = !is_referenced;
        hand_over_oldest(policy);
    }
    if (is_referenced)
        note_decision(policy, tail, access, !is_kept);
    /* A skipped promotion has its label from the start, and waits only to keep the order. */
    while (self->oldest < self->newest && pending_at(self, self->oldest)->is_wasted)
        hand_over_oldest(policy);
    return is_kept;
}

MLC_INLINE bool admit(mlc_policy *policy, mlc_access access) {
    return mlc_sweep_admit(policy, access, keeps);
}

MLC_DEFINE_REPLAY(mlc_tracking_hit, admit)

static void finish(mlc_policy *policy) {
    labeller *self = policy->state;
    while (self->oldest < self->newest) {
        mlc_decision *decision = pending_at(self, self->oldest);
        decision->is_censored =
            !decision->is_wasted && *mlc_mark(policy, decision->id) != MLC_REFERENCED;
        hand_over_oldest(policy);
    }
    self->iterations_left--;
    self->lap = (mlc_lap){0};
}

static const mlc_policy_type labeller_type = {
    .name = "labelling",
    .state_bytes = sizeof(labeller),
    .object_bytes = sizeof(mlc_access_stats),
    .ring_count = 1,
    .start = start,
    .reserve = reserve,
    .replay = replay,
    .finish = finish,
    .stop = stop,
};

mlc_job mlc_labelling_job(mlc_labelling *labelling, uint64_t capacity) {
    unsigned needs = (mlc_features_use_time(labelling->features) ? MLC_NEEDS_TIME : 0u) |
                     (labelling->iterations > 1 ? MLC_NEEDS_REPLAYS : 0u);
    return (mlc_job){.spec = {.type = &labeller_type,
                              .text = labeller_type.name,
                              .values = {{MLC_NO_WORD, labelling->iterations}},
                              .needs = needs},
                     .capacity = capacity,
                     .context = labelling};
}
