/* CLOCK's sweep, shared by the policies that differ only in whom they give another lap.
 *
 *     newcomer --> [ head . . . . . . . . tail ] --> gate --> evicted
 *                     ^                               |
 *                     +---------- promotion ----------+
 *
 * A hit only sets a bit. The cost comes when the hand finds that bit: a promotion takes a lock in a
 * memory cache and rewrites the object in a flash cache. */
#ifndef MLC_POLICY_PARTS_SWEEP_H
#define MLC_POLICY_PARTS_SWEEP_H

#include "policy/parts/rings.h"

/* The marks. A counter of several bits goes on upwards from MLC_REFERENCED. */
enum { MLC_ABSENT, MLC_CLEAR, MLC_REFERENCED };

/* Whether the object at the tail gets another lap. A gate that says yes must lower the mark, or the
 * sweep might never end. */
typedef bool mlc_gate_step(mlc_policy *policy, mlc_entry tail, mlc_access access);

MLC_INLINE bool mlc_sweep_hit(mlc_policy *policy, mlc_access access) {
    uint8_t *mark = mlc_mark_of_access(policy, access);
    if (*mark == MLC_ABSENT)
        return false;
    *mark = MLC_REFERENCED;
    return true;
}

/* Clears the object's bit, and says whether it was set. */
MLC_INLINE bool mlc_take_reference(mlc_policy *policy, uint32_t id) {
    uint8_t *mark = mlc_mark(policy, id);
    bool was_set = *mark >= MLC_REFERENCED;
    *mark = MLC_CLEAR;
    return was_set;
}

MLC_INLINE bool mlc_keeps_referenced(mlc_policy *policy, mlc_entry tail, mlc_access access) {
    (void)access;
    return mlc_take_reference(policy, tail.id);
}

MLC_INLINE bool mlc_sweep_admit(mlc_policy *policy, mlc_access access, mlc_gate_step *keeps) {
    const mlc_ring *ring = &policy->rings[0];
    bool is_kv = access.kv != NULL;
    while (mlc_lacks_room(policy, access)) {
        __builtin_prefetch(mlc_mark(policy, mlc_ring_peek(ring, MLC_BATCH_LOOKAHEAD)));
        mlc_entry tail = mlc_pop_tail(policy, 0, access.sized, is_kv);
        if (keeps(policy, tail, access)) {
            mlc_push_head(policy, 0, tail, access.sized, is_kv);
            mlc_count_promotion(policy, tail.size, access.sized);
        } else {
            *mlc_mark(policy, tail.id) = MLC_ABSENT;
            policy->used -= tail.size;
        }
    }
    mlc_push_head(policy, 0, (mlc_entry){access.id, access.size}, access.sized, is_kv);
    *mlc_mark(policy, access.id) = MLC_CLEAR;
    return true;
}

void mlc_sweep_describe(const mlc_policy *policy, uint32_t id, mlc_note *note);
uint32_t mlc_sweep_hand(const mlc_policy *policy);

/* The fields of a type that every CLOCK has in common. */
#define MLC_SWEEP_PARTS                                                         \
    .ring_count = 1, .legend = "reference bit", .describe = mlc_sweep_describe, \
    .hand = mlc_sweep_hand

#endif
