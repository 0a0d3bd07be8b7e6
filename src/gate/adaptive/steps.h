/* The steps of gate.c that traffic.c and review.c take too. */
#ifndef MLC_GATE_ADAPTIVE_STEPS_H
#define MLC_GATE_ADAPTIVE_STEPS_H

#include "gate/adaptive/gate.h"

/* Moves time on for a write. */
void mlc_gate_take_room(mlc_gate *gate, uint64_t size_bytes);
void mlc_gate_make_ghost(mlc_gate *gate, const mlc_subject *resident);

/* A thinner sample leaves as many situations to forecast. */
static inline uint32_t mlc_gate_forecast_slots(const mlc_gate *gate, uint32_t panel_capacity) {
    return mlc_forecaster_slots_for(
        MLC_MIN(panel_capacity * gate->settings.thinning, gate->settings.max_sampled_keys));
}

/* Call when an object has been stored. */
static inline void mlc_gate_watch(mlc_gate *gate, const mlc_subject *object) {
    uint32_t bits = mlc_sampling_bits(object->hash);
    if (MLC_UNLIKELY(mlc_learner_follows(&gate->learner, bits)))
        mlc_learner_watch(&gate->learner, bits, object, mlc_gate_now(gate));
}

/* How much more than an object of the mean size this one pays. */
static inline float mlc_gate_price_factor(const mlc_gate *gate, float size_bytes) {
    float relative_size = size_bytes * gate->residents_per_byte;
    return gate->settings.spares_large_objects ? sqrtf(relative_size) : relative_size;
}

/* An expiry beyond the longest lease makes no difference. */
static inline uint32_t mlc_gate_life_band(const mlc_gate *gate, mlc_uptime expiry) {
    float life_turnovers = mlc_turnovers_until(&gate->pace, expiry);
    if (life_turnovers >= gate->forecaster.lease_turnovers[MLC_LEASES - 1])
        return MLC_BANDS;
    return mlc_band_of((uint32_t)(life_turnovers * MLC_TICKS_PER_TURNOVER));
}

static inline uint32_t mlc_gate_age_ticks(const mlc_gate *gate, const mlc_subject *object) {
    return mlc_history_age_ticks(object->history, mlc_gate_now(gate));
}

MLC_INLINE const mlc_forecast *mlc_gate_forecast(mlc_gate *gate, const mlc_subject *object,
                                                 uint32_t age_ticks) {
    mlc_situation situation = {mlc_profile_of(object->history), mlc_band_of(age_ticks), MLC_BANDS};
    if (object->class_id != MLC_NO_CLASS) {
        situation.life_band = mlc_gate_life_band(gate, object->expiry);
        situation.class_id = object->class_id;
        situation.is_fresh = object->is_fresh;
    }
    return mlc_forecast_for(&gate->forecaster, &gate->learner, situation);
}

/* A fresh object's age is the time since its write. */
static inline uint32_t mlc_gate_grace_left_ticks(const mlc_gate *gate, const mlc_subject *object) {
    if (object->class_id == MLC_NO_CLASS || !object->is_fresh)
        return 0;
    uint32_t grace_ticks = gate->learner.classes.rows[object->class_id]->grace_ticks;
    return grace_ticks - MLC_MIN(mlc_gate_age_ticks(gate, object), grace_ticks);
}

#endif
