/* The simulator's queues around the gate, which adaptive-clock's two kinds of replay share. An
 * object's entry here is read only while it is resident. Once it is evicted, all that is known of
 * it is what the gate's bounded history keeps, as in a live cache. */
#ifndef MLC_POLICY_LEARNED_ADAPTIVE_QUEUES_H
#define MLC_POLICY_LEARNED_ADAPTIVE_QUEUES_H

#include "base/random.h"
#include "gate/adaptive/traffic.h"
#include "policy/learned/adaptive_clock.h"
#include "policy/parts/rings.h"

/* In steps of 1/256 turnover, 16 bits outlast any stay in a queue. */
enum { JOINED_SHIFT = 4 };

enum { PREFETCH_DISTANCE = 12 };

typedef struct resident {
    mlc_history history;
    uint16_t joined;            /* when it joined its queue, as mlc_time >> JOINED_SHIFT */
    uint8_t queue_plus_1 : 3;   /* 0 if it is not resident */
    uint8_t sampling_depth : 5; /* which spares most hits the hashing of their keys */
    /* For a key-value replay. */
    uint8_t class_id : MLC_CLASS_BITS;
    uint8_t is_fresh : 1;
} resident;

typedef struct adaptive_clock {
    mlc_gate *gate;
    uint64_t salt;
    mlc_gate_trial *trial;
    int queue;           /* that is being drawn on */
    uint32_t tails_left; /* to take from it */
} adaptive_clock;

/* The steps of a key-value replay, in adaptive_traffic.c. */
mlc_hit_step mlc_adaptive_use;
mlc_admit_step mlc_adaptive_store, mlc_adaptive_overwrite;
mlc_kv_step mlc_adaptive_remove, mlc_adaptive_hear_expiry, mlc_adaptive_hear_delete,
    mlc_adaptive_hear_flush;

/* Puts the last decision into words, for `mlclock explain`. */
void mlc_adaptive_tell(const mlc_policy *policy, uint32_t id, int verdict);

MLC_INLINE resident *resident_of(const mlc_policy *policy, uint32_t id) {
    return (resident *)policy->objects.data + id;
}

MLC_INLINE uint64_t hash_of(const adaptive_clock *self, uint32_t id) {
    return mlc_mix64(id + self->salt);
}

/* It starts from 1, since the gate takes an uptime of 0 for one that is not known. */
MLC_INLINE mlc_uptime uptime_at(uint64_t time_ms) {
    if (time_ms == MLC_NEVER)
        return MLC_NO_EXPIRY;
    return (mlc_uptime)MLC_MIN(time_ms / (1000 / MLC_UPTIME_PER_SECOND) + 1,
                               (uint64_t)MLC_NO_EXPIRY - 1);
}

MLC_INLINE mlc_subject subject_of(const mlc_policy *policy, mlc_entry entry, bool is_kv) {
    const resident *object = resident_of(policy, entry.id);
    return (mlc_subject){hash_of(policy->state, entry.id),
                         entry.size,
                         object->history,
                         is_kv ? uptime_at(mlc_expiry_ms(policy, entry.id)) : 0,
                         is_kv ? object->class_id : MLC_NO_CLASS,
                         is_kv && object->is_fresh};
}

MLC_INLINE uint16_t joining_time(const adaptive_clock *self) {
    return (uint16_t)(mlc_gate_now(self->gate) >> JOINED_SHIFT);
}

MLC_INLINE void join(mlc_policy *policy, unsigned queue, uint32_t id, const mlc_subject *subject,
                     bool sized, bool is_kv) {
    mlc_push_head(policy, queue, (mlc_entry){id, subject->size_bytes}, sized, is_kv);
    *resident_of(policy, id) =
        (resident){.history = subject->history,
                   .joined = joining_time(policy->state),
                   .queue_plus_1 = (queue + 1) & 7,
                   .sampling_depth = mlc_sampling_depth(mlc_sampling_bits(subject->hash)) & 31};
    if (is_kv) {
        resident_of(policy, id)->class_id = subject->class_id & (MLC_CLASSES - 1u);
        resident_of(policy, id)->is_fresh = subject->is_fresh;
    }
}

/* It is safe to peek at an empty ring. The 1 that is added tells a tail that has only just joined
 * from an empty queue. */
MLC_INLINE mlc_queue_waits queue_waits(const mlc_policy *policy) {
    const adaptive_clock *self = policy->state;
    mlc_queue_waits waits;
    for (unsigned queue = 0; queue < MLC_LEASES; queue++) {
        const mlc_ring *ring = &policy->rings[queue];
        uint16_t joined = resident_of(policy, mlc_ring_peek(ring, 0))->joined;
        uint16_t waited = (uint16_t)(joining_time(self) - joined);
        waits.by_queue[queue] = mlc_ring_length(ring) ? (float)((waited + 1) << JOINED_SHIFT) : 0;
    }
    return waits;
}

/* As the live cache takes a whole segment, this takes a run of tails from the queue that the gate
 * chooses. A run is too short to matter in any cache, and spares a large one most of the choosing.
 */
MLC_INLINE int next_queue(const mlc_policy *policy) {
    enum { RESIDENTS_PER_TAIL = 1024, MAX_RUN = 32 };
    adaptive_clock *self = policy->state;
    if (self->tails_left == 0 || mlc_ring_length(&policy->rings[self->queue]) == 0) {
        self->queue = mlc_gate_next_queue(self->gate, queue_waits(policy));
        self->tails_left =
            (uint32_t)MLC_MIN(self->gate->residents / RESIDENTS_PER_TAIL + 1, (uint64_t)MAX_RUN);
    }
    self->tails_left--;
    return self->queue;
}

/* Starts loading what an eviction from this queue will need a little later. */
MLC_INLINE void prefetch_behind_tail(const mlc_policy *policy, const mlc_ring *ring) {
    const adaptive_clock *self = policy->state;
    uint32_t later = mlc_ring_peek(ring, PREFETCH_DISTANCE);
    __builtin_prefetch(resident_of(policy, later), 1);
    mlc_ghosts_prefetch(&self->gate->ghosts, hash_of(self, later));
}

/* Takes the tail of a queue, and promotes or evicts it. Returns true if it was evicted. */
MLC_INLINE bool treat_tail(mlc_policy *policy, int chosen, bool is_forced, bool sized, bool is_kv) {
    assert(chosen != MLC_NO_QUEUE);
    const adaptive_clock *self = policy->state;
    unsigned queue = (unsigned)chosen;
    prefetch_behind_tail(policy, &policy->rings[queue]);
    mlc_entry tail = mlc_pop_tail(policy, queue, sized, is_kv);
    mlc_subject subject = subject_of(policy, tail, is_kv);
    int verdict = is_forced ? MLC_EVICT : mlc_gate_judge(self->gate, &subject, queue);
    if (MLC_UNLIKELY(policy->listener.judged) && !is_forced)
        mlc_adaptive_tell(policy, tail.id, verdict);
    if (verdict == MLC_EVICT) {
        mlc_gate_evict(self->gate, &subject);
        *resident_of(policy, tail.id) = (resident){0};
        policy->used -= tail.size;
        return true;
    }
    join(policy, (unsigned)verdict, tail.id, &subject, sized, is_kv);
    mlc_count_promotion(policy, tail.size, sized);
    return false;
}

#endif
