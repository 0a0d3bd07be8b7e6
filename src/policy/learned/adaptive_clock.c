/* adaptive-clock: the gate of gate/adaptive/gate.h makes every decision. This file has the steps of
 * a replay of reads. */
#include "policy/learned/adaptive_queues.h"

#include <math.h>
#include <stdio.h>

enum { GOAL };

/* A key-value replay is there to predict the server, so it has the server's default. */
static mlc_gate_settings settings_for(const mlc_policy_setup *setup) {
    mlc_goal goal = (mlc_goal)setup->spec->values[GOAL].word;
    if (!setup->is_kv)
        return mlc_gate_settings_for(goal);
    return mlc_gate_traffic_settings(setup->spec->given & 1u << GOAL ? goal : MLC_GOAL_MISSES);
}

static mlc_status start(mlc_policy *policy, const mlc_policy_setup *setup, mlc_error *error) {
    adaptive_clock *self = policy->state;
    mlc_gate_settings settings = settings_for(setup);
    self->trial = setup->context;
    self->salt = mlc_mix64(setup->seed);
    self->gate = mlc_gate_create(self->trial ? &self->trial->settings : &settings, setup->capacity);
    return self->gate ? MLC_OK : mlc_fail_memory(error);
}

static void finish(mlc_policy *policy) {
    const adaptive_clock *self = policy->state;
    if (self->trial)
        self->trial->hazards = self->gate->learner.hazards;
}

static void stop(mlc_policy *policy) {
    adaptive_clock *self = policy->state;
    mlc_gate_free(self->gate);
}

static bool holds(const mlc_policy *policy, uint32_t id) {
    return resident_of(policy, id)->queue_plus_1 != 0;
}

MLC_INLINE bool hit(mlc_policy *policy, mlc_access access) {
    const adaptive_clock *self = policy->state;
    resident *object = resident_of(policy, access.id);
    __builtin_prefetch(resident_of(policy, mlc_upcoming_id(access)), 1);
    if (!object->queue_plus_1)
        return false;
    object->history = mlc_history_touch(object->history, mlc_gate_now(self->gate));
    if (MLC_LIKELY(object->sampling_depth < mlc_gate_share_shift(self->gate)))
        mlc_gate_note_novelty(self->gate, false);
    else
        mlc_gate_hit(self->gate, hash_of(self, access.id), access.size, object->history);
    return true;
}

void mlc_adaptive_tell(const mlc_policy *policy, uint32_t id, int verdict) {
    const mlc_gate *gate = ((const adaptive_clock *)policy->state)->gate;
    char text[96], outcome[32] = "evicted";
    if (verdict != MLC_EVICT)
        snprintf(outcome, sizeof outcome, "lease %.2g",
                 (double)gate->settings.fitted.lease_turnovers[verdict]);
    if (isinf(gate->last_hurdle))
        snprintf(text, sizeof text, "new, worth %.2f, %s", (double)gate->last_value, outcome);
    else
        snprintf(text, sizeof text, "worth %.2f against a toll of %.2f, %s",
                 (double)gate->last_value, (double)gate->last_hurdle, outcome);
    policy->listener.judged(policy->listener.context, id, text);
}

/* Has the gate judge one tail after another, until one is evicted. */
static void evict_one(mlc_policy *policy, bool sized) {
    for (unsigned promotions = 0;; promotions++) {
        bool is_forced = promotions == MLC_GATE_MAX_PROMOTIONS;
        int queue = is_forced ? mlc_shortest_queue(queue_waits(policy)) : next_queue(policy);
        if (treat_tail(policy, queue, is_forced, sized, false))
            return;
    }
}

MLC_INLINE bool admit(mlc_policy *policy, mlc_access access) {
    const adaptive_clock *self = policy->state;
    mlc_subject newcomer = {hash_of(self, access.id), access.size};
    mlc_ghosts_prefetch(&self->gate->ghosts, newcomer.hash);
    mlc_gate_miss(self->gate, newcomer.hash, access.size);
    while (mlc_lacks_room(policy, access))
        evict_one(policy, access.sized);
    unsigned queue = mlc_gate_admit(self->gate, &newcomer);
    if (MLC_UNLIKELY(policy->listener.judged))
        mlc_adaptive_tell(policy, access.id, (int)queue);
    join(policy, queue, access.id, &newcomer, access.sized, false);
    return true;
}

static void replay(mlc_policy *policy, const mlc_batch *batch) {
    const adaptive_clock *self = policy->state;
    if (batch->events)
        mlc_replay_steps(policy, batch, mlc_adaptive_use, mlc_adaptive_store);
    else
        mlc_replay_steps(policy, batch, hit, admit);
    assert(self->gate->resident_bytes == policy->used);
    policy->threshold = mlc_gate_threshold(self->gate);
}

static void describe(const mlc_policy *policy, uint32_t id, mlc_note *note) {
    const resident *object = resident_of(policy, id);
    mlc_note_set(note, "q%d%s", object->queue_plus_1, object->history.hits ? "*" : "");
}

const mlc_policy_type mlc_policy_adaptive_clock = {
    .name = "adaptive-clock",
    .other_names = "adaptive",
    .summary = "learns online which objects to keep, and for how long",
    .source = "mlclock",
    .params = {[GOAL] = {"goal", "writes",
                         "fewest promotions with no more misses than CLOCK, or fewest misses",
                         .words = "writes|misses"}},
    .state_bytes = sizeof(adaptive_clock),
    .object_bytes = sizeof(resident),
    .ring_count = MLC_LEASES,
    .start = start,
    .replay = replay,
    .kv = {.remove = mlc_adaptive_remove,
           .overwrite = mlc_adaptive_overwrite,
           .expiry_changed = mlc_adaptive_hear_expiry,
           .deleted_absent = mlc_adaptive_hear_delete,
           .flushed = mlc_adaptive_hear_flush},
    .finish = finish,
    .stop = stop,
    .holds = holds,
    .legend = "queue, from the shortest lease, with a * if referenced",
    .describe = describe,
};
