/* adaptive-clock: the simulator's queues around the gate of gate/adaptive/gate.h, which makes every
 * decision. An object's entry here is read only while it is resident. Once it is evicted, all that
 * is known of it is what the gate's bounded history keeps, as in a live cache. */
#include "policy/learned/adaptive_clock.h"

#include "policy/parts/rings.h"

#include <math.h>
#include <stdio.h>

enum { GOAL };

/* In steps of 1/256 turnover, 16 bits outlast any stay in a queue. */
enum { JOINED_SHIFT = 4 };

enum { PREFETCH_DISTANCE = 8 };

typedef struct resident {
    mlc_history history;
    uint16_t joined;      /* when it joined its queue, as mlc_time >> JOINED_SHIFT */
    uint8_t queue_plus_1; /* 0 if it is not resident */
} resident;

typedef struct adaptive_clock {
    mlc_gate *gate;
    uint64_t salt;
    mlc_gate_trial *trial;
    bool is_kv;
} adaptive_clock;

/* A key-value replay is there to predict the server, so it has the server's default. */
static mlc_goal goal_of(const mlc_policy_setup *setup) {
    bool is_given = setup->spec->given & 1u << GOAL;
    return setup->is_kv && !is_given ? MLC_GOAL_MISSES : (mlc_goal)setup->spec->values[GOAL].word;
}

static mlc_status start(mlc_policy *policy, const mlc_policy_setup *setup, mlc_error *error) {
    adaptive_clock *self = policy->state;
    mlc_gate_settings settings = mlc_gate_settings_for(goal_of(setup));
    self->is_kv = setup->is_kv;
    self->trial = setup->context;
    self->salt = mlc_mix64(setup->seed);
    self->gate = mlc_gate_create(self->trial ? &self->trial->settings : &settings, setup->capacity,
                                 setup->seed);
    return self->gate ? MLC_OK : mlc_fail_memory(error);
}

static void finish(mlc_policy *policy) {
    const adaptive_clock *self = policy->state;
    if (self->trial) {
        self->trial->model = self->gate->learner.model;
        self->trial->gate_bytes = mlc_gate_bytes(self->gate);
        self->trial->residents = self->gate->residents;
    }
}

static void stop(mlc_policy *policy) {
    adaptive_clock *self = policy->state;
    mlc_gate_free(self->gate);
}

MLC_INLINE resident *resident_of(const mlc_policy *policy, uint32_t id) {
    return (resident *)policy->objects.data + id;
}

MLC_INLINE uint64_t hash_of(const adaptive_clock *self, uint32_t id) {
    return mlc_mix64(id + self->salt);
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
    mlc_gate_see(self->gate, hash_of(self, access.id), access.size, false);
    object->history = mlc_history_touch(object->history, mlc_gate_now(self->gate));
    return true;
}

MLC_INLINE uint16_t joining_time(const adaptive_clock *self) {
    return (uint16_t)(mlc_gate_now(self->gate) >> JOINED_SHIFT);
}

static void join(mlc_policy *policy, unsigned queue, mlc_entry entry, mlc_history history,
                 bool sized) {
    const adaptive_clock *self = policy->state;
    mlc_push_head(policy, queue, entry, sized, self->is_kv);
    *resident_of(policy, entry.id) = (resident){
        .history = history, .joined = joining_time(self), .queue_plus_1 = (uint8_t)(queue + 1)};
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
        waits.by_queue[queue] = mlc_ring_length(ring) ? (float)(waited + 1) : 0;
    }
    return waits;
}

/* Puts the last decision into words, for `mlclock explain`. */
static void tell(const mlc_policy *policy, uint32_t id, int verdict) {
    const mlc_gate *gate = ((const adaptive_clock *)policy->state)->gate;
    char text[96], outcome[32] = "evicted";
    if (verdict != MLC_EVICT)
        snprintf(outcome, sizeof outcome, "lease %.2g",
                 (double)gate->settings.lease_turnovers[verdict]);
    if (isnan(gate->last_value))
        snprintf(text, sizeof text, "CLOCK's rule, %s", verdict == MLC_EVICT ? outcome : "kept");
    else if (isinf(gate->last_hurdle))
        snprintf(text, sizeof text, "new, worth %.2f, %s", (double)gate->last_value, outcome);
    else
        snprintf(text, sizeof text, "worth %.2f against a toll of %.2f, %s",
                 (double)gate->last_value, (double)gate->last_hurdle, outcome);
    policy->listener.judged(policy->listener.context, id, text);
}

/* Starts loading what an eviction from this queue will need a little later. */
MLC_INLINE void prefetch_behind_tail(const mlc_policy *policy, const mlc_ring *ring) {
    const adaptive_clock *self = policy->state;
    uint32_t later = mlc_ring_peek(ring, PREFETCH_DISTANCE);
    __builtin_prefetch(resident_of(policy, later), 1);
    mlc_ghosts_prefetch(&self->gate->ghosts, hash_of(self, later));
}

/* Has the gate judge one tail after another, until one is evicted. */
static void evict_one(mlc_policy *policy, bool sized) {
    const adaptive_clock *self = policy->state;
    for (unsigned promotions = 0;; promotions++) {
        bool is_forced = promotions == MLC_GATE_MAX_PROMOTIONS;
        mlc_queue_waits waits = queue_waits(policy);
        int chosen =
            is_forced ? mlc_shortest_queue(waits) : mlc_gate_most_overdue_queue(self->gate, waits);
        assert(chosen != MLC_NO_QUEUE);
        unsigned queue = (unsigned)chosen;
        prefetch_behind_tail(policy, &policy->rings[queue]);

        mlc_entry tail = mlc_pop_tail(policy, queue, sized, self->is_kv);
        mlc_subject subject = {hash_of(self, tail.id), tail.size,
                               resident_of(policy, tail.id)->history};
        int verdict = is_forced ? MLC_EVICT : mlc_gate_judge(self->gate, &subject, queue);
        if (MLC_UNLIKELY(policy->listener.judged) && !is_forced)
            tell(policy, tail.id, verdict);
        if (verdict == MLC_EVICT) {
            mlc_gate_evict(self->gate, &subject);
            *resident_of(policy, tail.id) = (resident){0};
            policy->used -= tail.size;
            return;
        }
        join(policy, (unsigned)verdict, tail, subject.history, sized);
        mlc_count_promotion(policy, tail.size, sized);
    }
}

MLC_INLINE bool admit(mlc_policy *policy, mlc_access access) {
    const adaptive_clock *self = policy->state;
    mlc_subject newcomer = {hash_of(self, access.id), access.size};
    mlc_ghosts_prefetch(&self->gate->ghosts, newcomer.hash);
    mlc_gate_see(self->gate, newcomer.hash, access.size, true);
    while (mlc_lacks_room(policy, access))
        evict_one(policy, access.sized);
    unsigned queue = mlc_gate_admit(self->gate, &newcomer);
    if (MLC_UNLIKELY(policy->listener.judged) && !isnan(self->gate->last_value))
        tell(policy, access.id, (int)queue);
    join(policy, queue, (mlc_entry){access.id, access.size}, newcomer.history, access.sized);
    return true;
}

/* Only the learner hears of it now. The shadow stores what it sees, so it waits for the fill. */
static void missed(mlc_policy *policy, mlc_access access) {
    const adaptive_clock *self = policy->state;
    if (access.size <= policy->capacity)
        mlc_learner_see(&self->gate->learner, hash_of(self, access.id));
}

/* Takes a resident out of its queue, without telling the gate. */
static mlc_subject take_out(mlc_policy *policy, mlc_access access) {
    resident *object = resident_of(policy, access.id);
    mlc_subject subject = {hash_of(policy->state, access.id),
                           mlc_take_from_ring(policy, access.id, access.sized), object->history};
    *object = (resident){0};
    policy->used -= subject.size_bytes;
    return subject;
}

static void remove_resident(mlc_policy *policy, mlc_access access) {
    const adaptive_clock *self = policy->state;
    mlc_subject subject = take_out(policy, access);
    mlc_gate_forget(self->gate, &subject);
}

/* As in the live cache, the new value goes to the head of the same queue, with the same history. */
static bool overwrite(mlc_policy *policy, mlc_access access) {
    const adaptive_clock *self = policy->state;
    unsigned queue = resident_of(policy, access.id)->queue_plus_1 - 1u;
    mlc_subject old = take_out(policy, access);
    while (mlc_lacks_room(policy, access))
        evict_one(policy, access.sized);
    mlc_gate_resize(self->gate, old.size_bytes, access.size);
    join(policy, queue, (mlc_entry){access.id, access.size}, old.history, access.sized);
    return true;
}

static void replay(mlc_policy *policy, const mlc_batch *batch) {
    const adaptive_clock *self = policy->state;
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
    .kv = {.remove = remove_resident, .overwrite = overwrite, .missed = missed},
    .finish = finish,
    .stop = stop,
    .holds = holds,
    .legend = "queue, from the shortest lease, with a * if referenced",
    .describe = describe,
};
