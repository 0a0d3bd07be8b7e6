/* What the gate hears of key-value traffic, where a miss and a store are separate events, and
 * objects are also overwritten, touched, deleted and expire.
 * The cache calls these in place of mlc_gate_hit and mlc_gate_miss:
 *
 *     on any use            for a hit, mlc_history_touch, and the object is no longer fresh; then
 *                           mlc_gate_hear_use
 *     on a write            mlc_gate_hear_write; then mlc_gate_overwrite for a resident, and
 *                           otherwise make room and mlc_gate_admit as gate.h says
 *     on a new TTL, or a    mlc_gate_hear_expiry, whether or not the key is resident
 *     delete
 *     when a resident is    mlc_gate_forget
 *     deleted or expires */
#ifndef MLC_GATE_ADAPTIVE_TRAFFIC_H
#define MLC_GATE_ADAPTIVE_TRAFFIC_H

#include "gate/adaptive/gate.h"

/* A get, touch, incr or append. */
typedef struct mlc_use {
    uint64_t hash;
    uint32_t size_bytes; /* 0 if it missed, and then the rest is not read */
    mlc_uptime expiry;
    mlc_history history;
    uint8_t class_id;
} mlc_use;

/* A gate must be made with these to take the calls below. */
mlc_gate_settings mlc_gate_traffic_settings(mlc_goal goal);

/* Call before the others whenever the clock may have moved. */
void mlc_gate_set_uptime(mlc_gate *gate, mlc_uptime uptime);

/* Sets the class of `object`, and makes it fresh. Its hash, size and expiry must be set. */
void mlc_gate_hear_write(mlc_gate *gate, mlc_subject *object, mlc_write write);
/* Sets the history of `object`, which then goes to the head of the old value's queue. */
void mlc_gate_overwrite(mlc_gate *gate, mlc_subject *object, const mlc_subject *old);
void mlc_gate_hear_expiry(mlc_gate *gate, uint64_t hash, mlc_uptime expiry);
/* Every key is deleted. The residents must be forgotten too, one by one or all at once. */
void mlc_gate_hear_flush(mlc_gate *gate);
void mlc_gate_forget(mlc_gate *gate, const mlc_subject *resident);
void mlc_gate_forget_all(mlc_gate *gate);
void mlc_gate_change_capacity(mlc_gate *gate, uint64_t old_bytes, uint64_t new_bytes);

/* A resident comes from an earlier run, with its history. No time passes. */
void mlc_gate_adopt(mlc_gate *gate, const mlc_subject *resident);
/* Call after the last. Any room that they have left is like freed room. */
void mlc_gate_end_adopting(mlc_gate *gate, uint64_t capacity_bytes);

/* A resident takes more room, though it has not been written. */
static inline void mlc_gate_enlarge_resident(mlc_gate *gate, uint64_t added_bytes) {
    gate->resident_bytes += added_bytes;
}

/* The two halves of mlc_gate_hear_use. A cache that calls them apart need only count most hits. */

static inline void mlc_gate_hear_hits(mlc_gate *gate, uint64_t hits) {
    gate->unknown_keys = (uint32_t)((uint64_t)gate->unknown_keys << MLC_MIN(hits, 32u));
}

static inline void mlc_gate_sample_use(mlc_gate *gate, mlc_use use) {
    if (mlc_gate_samples(gate, mlc_sampling_bits(use.hash)))
        mlc_gate_see_sampled(
            gate, &(mlc_subject){use.hash, use.size_bytes, use.history, use.expiry, use.class_id},
            use.size_bytes == 0);
}

static inline void mlc_gate_hear_use(mlc_gate *gate, mlc_use use) {
    mlc_gate_hear_hits(gate, use.size_bytes > 0);
    mlc_gate_sample_use(gate, use);
}

static inline mlc_write_kind mlc_gate_write_kind(const mlc_gate *gate, uint8_t class_id) {
    return gate->learner.classes.rows[class_id]->kind;
}

#endif
