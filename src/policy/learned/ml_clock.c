/* ML-CLOCK (Al-Araby, 2025): when the hand meets a referenced object, a trained model gives the
 * chance that another lap would be wasted. At or above the threshold, the object is evicted.
 * With threshold=auto, the adaptive gate's controller steers the threshold from the model's own. */
#include "base/random.h"
#include "gate/adaptive/controller.h"
#include "policy/parts/tracking.h"
#include "policy/parts/writes.h"

#include <math.h>
#include <stdio.h>

enum { THRESHOLD };
enum { FROM_MODEL, AUTO };

typedef struct ml_clock {
    const mlc_trained *gate;
    mlc_value setting;
    uint64_t full_capacity;
    bool in_bytes;
    mlc_lap lap;
    float base_threshold;
    mlc_controller controller;
} ml_clock;

static mlc_status start(mlc_policy *policy, const mlc_policy_setup *setup, mlc_error *error) {
    ml_clock *self = policy->state;
    self->gate = setup->spec->model;
    self->full_capacity = mlc_unsampled(setup->capacity, setup->sample_rate);
    self->setting = setup->spec->values[THRESHOLD];
    /* Aggressiveness is taken off the threshold's logit. At its lowest, next to nothing is
     * skipped. */
    mlc_controller_settings steering = {
        .margin = 0.002f, .gain = 8, .min_aggressiveness = -8, .max_aggressiveness = 4};
    return mlc_controller_init(&self->controller, &steering, setup->capacity,
                               MLC_SHADOW_MAX_ENTRIES)
               ? MLC_OK
               : mlc_fail_memory(error);
}

static void stop(mlc_policy *policy) {
    ml_clock *self = policy->state;
    mlc_controller_free(&self->controller);
}

static void tell(mlc_listener listener, uint32_t id, float wasted, float threshold) {
    char text[64];
    snprintf(text, sizeof text,
             mlc_score_keeps(wasted, threshold) ? "P(wasted) %.2f < %.2f, kept"
                                                : "P(wasted) %.2f >= %.2f, evicted",
             (double)wasted, (double)threshold);
    listener.judged(listener.context, id, text);
}

MLC_INLINE bool keeps(mlc_policy *policy, mlc_entry tail, mlc_access access) {
    ml_clock *self = policy->state;
    mlc_tracking_step(policy, &self->lap, access);
    if (!mlc_take_reference(policy, tail.id))
        return false;
    float inputs[MLC_MODEL_MAX_INPUTS];
    mlc_tracking_judge(policy, &self->lap, tail, access, &self->gate->features, inputs);
    float wasted = mlc_model_score(&self->gate->model, inputs);
    if (MLC_UNLIKELY(!mlc_is_probability(wasted)) && policy->status == MLC_OK)
        policy->status = mlc_fail(
            policy->error, MLC_BAD_INPUT, "%s: the score at request %llu is %g, not a probability",
            self->gate->label, (unsigned long long)access.position + 1, (double)wasted);
    if (MLC_UNLIKELY(policy->listener.judged))
        tell(policy->listener, tail.id, wasted, policy->threshold);
    return mlc_score_keeps(wasted, policy->threshold);
}

MLC_INLINE bool admit(mlc_policy *policy, mlc_access access) {
    return mlc_sweep_admit(policy, access, keeps);
}

/* Divides the odds of the threshold by e^aggressiveness. Odds of 0 or infinity could not be moved,
 * so the starting point is kept away from both. */
static float steered_threshold(const ml_clock *self) {
    float base = MLC_CLAMP(self->base_threshold, 0.05f, 0.95f);
    return base / (base + (1 - base) * expf(self->controller.aggressiveness));
}

MLC_INLINE uint64_t hash_of(uint32_t id) {
    return mlc_mix64(id + 1);
}

MLC_INLINE bool steered_hit(mlc_policy *policy, mlc_access access) {
    ml_clock *self = policy->state;
    bool is_hit = mlc_tracking_hit(policy, access);
    /* In a key-value replay, the size of a missed object is known only when it is stored. */
    uint64_t size = is_hit || !access.kv ? access.size : 0;
    if (access.size <= policy->capacity)
        mlc_shadow_see(&self->controller.shadow, hash_of(access.id), size, !is_hit);
    return is_hit;
}

MLC_INLINE bool steered_admit(mlc_policy *policy, mlc_access access) {
    ml_clock *self = policy->state;
    if (access.kv)
        mlc_shadow_write(&self->controller.shadow, hash_of(access.id), access.size, MLC_NO_EXPIRY,
                         access.kv->is_fill);
    if (mlc_controller_advance(&self->controller, access.size))
        policy->threshold = steered_threshold(self);
    return admit(policy, access);
}

static void invalidate(mlc_policy *policy, mlc_access access) {
    ml_clock *self = policy->state;
    if (self->setting.word == AUTO)
        mlc_shadow_set_expiry(&self->controller.shadow, hash_of(access.id), MLC_EXPIRED_NOW);
}

static void remove_resident(mlc_policy *policy, mlc_access access) {
    mlc_remove_from_parts(policy, access);
    invalidate(policy, access);
}

/* The key stays valid, so the shadow must not hear of a removal. */
static bool overwrite(mlc_policy *policy, mlc_access access) {
    uint8_t mark = *mlc_mark(policy, access.id);
    mlc_remove_from_parts(policy, access);
    admit(policy, access);
    *mlc_mark(policy, access.id) = mark;
    return true;
}

/* A trace in which every size is 1 counts objects, and only its requests can tell. */
static bool has_sizes(const mlc_batch *batch) {
    if (!batch->events)
        return batch->requested_bytes != batch->count;
    for (uint32_t i = 0; batch->sizes_bytes && i < batch->count; i++)
        if (batch->sizes_bytes[i] > 1)
            return true;
    return false;
}

static void replay(mlc_policy *policy, const mlc_batch *batch) {
    ml_clock *self = policy->state;
    self->in_bytes = self->in_bytes || has_sizes(batch);
    self->base_threshold =
        self->setting.word == MLC_NO_WORD
            ? (float)self->setting.number
            : mlc_thresholds_at(&self->gate->model.thresholds, self->full_capacity, self->in_bytes);
    policy->threshold = self->setting.word == AUTO ? steered_threshold(self) : self->base_threshold;
    if (self->setting.word == AUTO)
        mlc_replay_steps(policy, batch, steered_hit, steered_admit);
    else
        mlc_replay_steps(policy, batch, mlc_tracking_hit, admit);
}

const mlc_policy_type mlc_policy_ml_clock = {
    .name = "ml-clock",
    .summary = "CLOCK that skips the promotions which a trained model expects to be wasted",
    .source = "Al-Araby, ITS 2025",
    .params = {[THRESHOLD] = {"threshold", "model", "P(wasted) at which to evict", 0, 1,
                              .words = "model|auto"}},
    .needs = MLC_NEEDS_MODEL,
    .state_bytes = sizeof(ml_clock),
    .object_bytes = sizeof(mlc_access_stats),
    MLC_SWEEP_PARTS,
    .start = start,
    .stop = stop,
    .replay = replay,
    .kv = {.remove = remove_resident, .overwrite = overwrite, .deleted_absent = invalidate},
};
