/* The adaptive gate. Its cache is four FIFO queues, each with a lease: how long an object stays
 * before the gate looks at it again.
 *
 *                 +--> [ 1/8 turnover ] --+
 *     newcomer ---+--> [ 1/3          ] --+--> gate --> evicted, leaving a ghost
 *          ^      +--> [ 1            ] --+     |
 *          |      +--> [ 10           ] --+     |
 *          +--------------- promotion ----------+
 *
 * The gate grants the lease whose expected hits most exceed the rent for its room, and a promotion
 * must earn a toll on top. So a doubtful newcomer leaves soon, and a hot object is seldom moved.
 * Rent floats to keep the leases within the cache; the controller sets the toll.
 *
 * The gate knows keys only by a well-mixed 64-bit hash. The cache owns the queues, and keeps each
 * resident's history and the time that it joined its queue. One thread at a time may call. */
#ifndef MLC_GATE_ADAPTIVE_GATE_H
#define MLC_GATE_ADAPTIVE_GATE_H

#include "gate/adaptive/controller.h"
#include "gate/adaptive/ghosts.h"
#include "gate/adaptive/learner.h"

typedef enum mlc_goal { MLC_GOAL_WRITES, MLC_GOAL_MISSES } mlc_goal;

/* Prices are in hits. */
typedef struct mlc_gate_constants {
    float learning_rate;
    float rent_gain;
    float lease_budget;    /* the turnovers of lease to grant for each turnover that passes */
    float idle_rent_share; /* of the rent, charged for an object that goes quiet after a hit */
    float renewal_cost, renewal_tolls; /* what a longer lease saves if the object stays active */
    float toll,
        toll_exponent; /* toll x e^aggressiveness / (CLOCK's promotions per miss)^toll_exponent */
    float margin, aggressiveness_gain, max_aggressiveness; /* the controller's */
} mlc_gate_constants;

typedef struct mlc_gate_settings {
    float lease_turnovers[MLC_LEASES];
    float ghosts_per_resident;
    uint64_t max_ghost_bytes;
    float size_exponent;        /* prices grow with an object's relative size to this power */
    float debt_limit_turnovers; /* of excess misses, at which it falls back to CLOCK */
    const mlc_prior *prior;
    mlc_gate_constants fitted;
} mlc_gate_settings;

mlc_gate_settings mlc_gate_settings_for(mlc_goal goal);

typedef struct mlc_gate {
    mlc_gate_settings settings;
    float rent;        /* for a mean object's room, for one turnover */
    float toll;        /* for a promotion */
    float leniency;    /* taken off the toll for a referenced object, while the gate is losing */
    float clock_share; /* the share of decisions left to CLOCK's rule; above 1 during a pause */
    float debt_turnovers, pause_turnovers;
    mlc_chances window_turnovers;
    float urgencies[MLC_LEASES]; /* how fast each queue's tail falls due */
    /* Behind the last decision: its best lease's value in hits, NaN under CLOCK's rule; and the
     * bar. */
    float last_value, last_bar;

    /* Since the last review. */
    double inserted_bytes, leased_bytes, granted_byte_turnovers;
    uint64_t residents, resident_bytes, ghosts_sized_for;
    float usual_residents, per_mean_byte;

    mlc_ghosts ghosts;
    mlc_learner learner;
    mlc_controller controller;
} mlc_gate;

/* What the gate is told about an object. It updates `history`. */
typedef struct mlc_subject {
    uint64_t hash, size_bytes;
    mlc_history history;
} mlc_subject;

enum {
    MLC_EVICT = -1,
    /* After this many promotions in a row, take the shortest queue and call mlc_gate_evict. */
    MLC_GATE_MAX_PROMOTIONS = 64,
};

/* NULL if memory ran out. */
mlc_gate *mlc_gate_create(const mlc_gate_settings *settings, uint64_t capacity_bytes,
                          uint64_t seed);
void mlc_gate_free(mlc_gate *gate);

/* A missed object is to be stored: sets its history, and returns the queue that it joins. */
unsigned mlc_gate_admit(mlc_gate *gate, mlc_subject *newcomer);
/* An object has reached the tail of `queue`: returns the queue that it joins, or MLC_EVICT. */
int mlc_gate_judge(mlc_gate *gate, mlc_subject *tail, unsigned queue);
/* As mlc_gate_admit, where storing costs a write as a promotion does. MLC_EVICT declines it. */
int mlc_gate_offer(mlc_gate *gate, mlc_subject *newcomer);
/* An object is pushed out of the cache. */
void mlc_gate_evict(mlc_gate *gate, const mlc_subject *victim);
/* A resident is deleted or has expired, which CLOCK could not have helped either. */
void mlc_gate_forget(mlc_gate *gate, const mlc_subject *resident);
/* The size that the ghosts' table has, or would be given now if that is larger. */
size_t mlc_gate_ghost_bytes(const mlc_gate *gate);

/* All that the gate has allocated. The cache holds 6 bytes more for each resident. */
size_t mlc_gate_bytes(const mlc_gate *gate);

static inline mlc_time mlc_gate_now(const mlc_gate *gate) {
    return gate->controller.now;
}

/* Call for every request whose object could be stored. On a hit, also touch the history. */
static inline void mlc_gate_see(mlc_gate *gate, uint64_t hash, uint64_t size_bytes, bool missed) {
    mlc_learner_see(&gate->learner, hash);
    mlc_shadow_see(&gate->controller.shadow, hash, size_bytes, missed);
}

/* The same, for a gate that several processors take turns at: slower alone, but it leaves most
 * cache lines unwritten, so each keeps its copy. */
static inline void mlc_gate_see_shared(mlc_gate *gate, uint64_t hash, uint64_t size_bytes,
                                       bool missed) {
    if (gate->learner.watches[mlc_watch_index(hash)].fingerprint == (uint16_t)hash)
        mlc_learner_see(&gate->learner, hash);
    mlc_shadow_see(&gate->controller.shadow, hash, size_bytes, missed);
}

/* A resident has been overwritten. */
static inline void mlc_gate_resize(mlc_gate *gate, uint64_t old_bytes, uint64_t new_bytes) {
    gate->resident_bytes += new_bytes - old_bytes;
}

/* When room is needed, take the tail for which this is highest. */
static inline float mlc_gate_overdue(const mlc_gate *gate, unsigned queue, mlc_time waited) {
    return (float)(waited + 1) * gate->urgencies[queue];
}

/* The chance of waste at which it would refuse a promotion even if room were free. */
static inline float mlc_gate_threshold(const mlc_gate *gate) {
    return gate->clock_share >= 1 ? 1 : 1 - gate->toll;
}

#endif
