/* The steps of gate.c that traffic.c takes too. */
#ifndef MLC_GATE_ADAPTIVE_STEPS_H
#define MLC_GATE_ADAPTIVE_STEPS_H

#include "gate/adaptive/gate.h"

/* Moves time on for a write. Returns the bytes for which other objects have to be evicted. */
uint64_t mlc_gate_take_room(mlc_gate *gate, uint64_t size_bytes);
/* Offers an overwrite to the learner, as it would a newcomer. */
void mlc_gate_sample_update(mlc_gate *gate, const mlc_subject *object);
void mlc_gate_make_ghost(mlc_gate *gate, const mlc_subject *resident);

/* Until the object expires. */
static inline float mlc_gate_life_turnovers(const mlc_gate *gate, const mlc_subject *object) {
    return object->class_id == MLC_NO_CLASS ? INFINITY
                                            : mlc_turnovers_until(&gate->pace, object->expiry);
}

#endif
