/* The adaptive gate. Its cache is four FIFO queues, each with a lease: how long an object stays
 * before the gate looks at it again.
 *
 *                 +--> [ 1/8 turnover ] --+
 *     newcomer ---+--> [ 1/3          ] --+--> gate --> evicted, leaving a ghost
 *          ^      +--> [ 1            ] --+     |
 *          |      +--> [ 10           ] --+     |
 *          +--------------- promotion ----------+
 *
 * The gate forecasts when an object will be requested, and grants the lease whose expected hits
 * most exceed the rent for its room. A promotion must also earn a toll. So a doubtful newcomer
 * leaves soon, and a hot object is seldom moved.
 *
 *     history.h     what it remembers of an object, and how it measures time
 *     ghosts.h      the histories of evicted objects
 *     classes.h     what it learns about objects that were written alike
 *     features.h    a history, turned into the model's inputs
 *     forecast.h    the model
 *     learner.h     the model's training, as the cache runs
 *     controller.h  the comparison with plain CLOCK, which shadow.h simulates
 *     review.h      how rent and toll are set, and when the gate hands back to CLOCK
 *
 * The gate knows keys only by a well-mixed 64-bit hash. The cache owns the queues, and keeps each
 * resident's history and the time that it joined its queue. It calls the gate like this:
 *
 *     on a hit    mlc_gate_see, and mlc_history_touch on the object's history
 *     on a miss   mlc_gate_see; then, until there is room, mlc_gate_judge on the tail of
 *                 mlc_gate_most_overdue_queue, and mlc_gate_evict if that is the verdict; and last
 *                 mlc_gate_admit
 *
 * That is all for a trace of reads. traffic.h has the calls for writes, deletes and TTLs.
 *
 * One thread at a time may call. */
#ifndef MLC_GATE_ADAPTIVE_GATE_H
#define MLC_GATE_ADAPTIVE_GATE_H

#include "gate/adaptive/controller.h"
#include "gate/adaptive/ghosts.h"
#include "gate/adaptive/learner.h"
#include "gate/adaptive/pace.h"

typedef enum mlc_goal { MLC_GOAL_WRITES, MLC_GOAL_MISSES } mlc_goal;

/* What `make fit` chooses for each goal. Prices are in hits. */
typedef struct mlc_gate_constants {
    float learning_rate;
    float rent_gain;       /* how fast rent follows the demand for room */
    float lease_budget;    /* the turnovers of lease to grant for each turnover that passes */
    float idle_rent_share; /* of the rent, charged for an object that goes quiet after a hit */
    /* If an object stays active, a longer lease saves renewing a shorter one. That is worth
     * renewal_cost + renewal_tolls x the toll. */
    float renewal_cost, renewal_tolls;
    /* The toll is toll x e^aggressiveness / (CLOCK's promotions per miss)^toll_exponent. */
    float toll, toll_exponent;
    float margin, aggressiveness_gain, max_aggressiveness; /* see mlc_controller_settings */
} mlc_gate_constants;

typedef struct mlc_gate_settings {
    float lease_turnovers[MLC_LEASES];
    float ghosts_per_resident;
    uint64_t max_ghost_bytes;
    float size_exponent;        /* prices grow with an object's relative size to this power */
    float debt_limit_turnovers; /* of excess misses, at which it hands back to CLOCK */
    float handover_turnovers;   /* to go from leaving every decision to CLOCK to leaving none */
    uint32_t max_classes;       /* 0 for a trace of reads */
    const mlc_prior *prior;
    mlc_gate_constants fitted;
} mlc_gate_settings;

mlc_gate_settings mlc_gate_settings_for(mlc_goal goal);

typedef struct mlc_gate {
    mlc_gate_settings settings;

    /* Set by each review. */
    float rent;           /* for the room of an object of the mean size, for one turnover */
    float toll;           /* for a promotion */
    float leniency;       /* taken off the toll for a referenced object, while the gate is losing */
    float clock_share;    /* of the decisions, left to CLOCK's rule; above 1 during a pause */
    float debt_turnovers; /* the misses over CLOCK's so far, in turnovers' worth of misses */
    float pause_turnovers; /* how long the next pause will last */

    mlc_per_window window_turnovers; /* the length of each of the forecast's windows */
    float urgencies[MLC_LEASES];     /* how fast each queue's tail falls due */

    /* For `mlclock explain`: the value of the last decision's best lease, which is NaN under
     * CLOCK's rule, and the value that it had to exceed. */
    float last_value, last_hurdle;

    /* Since the last review: all newcomers, those that the gate and not CLOCK's rule decided on,
     * and the size times the length of every lease that it granted. */
    double inserted_bytes, leased_bytes, granted_byte_turnovers;

    /* Room that deletes and expiry have freed. Time stands still until newcomers have taken it. */
    uint64_t freed_bytes;
    mlc_pace pace;

    uint64_t residents, resident_bytes;
    uint64_t ghosts_sized_for; /* a number of residents; 0 until the first eviction */
    float usual_residents;     /* smoothed */
    float residents_per_byte;  /* 1 over the mean size, as of the last review */

    mlc_ghosts ghosts;
    mlc_learner learner;
    mlc_controller controller;
} mlc_gate;

/* What the gate is told about an object. It updates `history`. */
typedef struct mlc_subject {
    uint64_t hash, size_bytes;
    mlc_history history;

    /* The rest is for key-value traffic, and is not read under MLC_NO_CLASS. */
    mlc_uptime expiry;
    uint8_t class_id;
    bool is_fresh; /* it has not been used since it was written */
} mlc_subject;

/* A verdict is the number of the queue that the object joins, or else MLC_EVICT. */
enum { MLC_EVICT = -1 };

/* A gate could keep everything. So after this many promotions in a row, the simulator evicts the
 * tail of mlc_shortest_queue without asking, and every miss takes a bounded time. The live cache's
 * memory counts whole segments against the same limit. */
enum { MLC_GATE_MAX_PROMOTIONS = 64 };

/* Returns NULL if memory ran out. */
mlc_gate *mlc_gate_create(const mlc_gate_settings *settings, uint64_t capacity_bytes,
                          uint64_t seed);
void mlc_gate_free(mlc_gate *gate);

/* A missed object is to be stored: sets its history, and returns the queue that it joins. */
unsigned mlc_gate_admit(mlc_gate *gate, mlc_subject *newcomer);
/* As mlc_gate_admit, where storing costs a write as a promotion does. It returns a verdict, and
 * after MLC_EVICT the object is not resident. */
int mlc_gate_offer(mlc_gate *gate, mlc_subject *newcomer);
/* An object has reached the tail of `queue`. Returns a verdict, for the cache to carry out. */
int mlc_gate_judge(mlc_gate *gate, mlc_subject *tail, unsigned queue);
/* Whether that verdict is sure to keep it; see classes.h. */
bool mlc_gate_is_in_grace(const mlc_gate *gate, const mlc_subject *object);
/* A resident is pushed out of the cache. */
void mlc_gate_evict(mlc_gate *gate, const mlc_subject *victim);

/* All that the gate has allocated. The cache holds 6 bytes more for each resident. */
size_t mlc_gate_bytes(const mlc_gate *gate);
/* The size that the ghosts' table has, or would be given now if that is larger. */
size_t mlc_gate_ghost_bytes(const mlc_gate *gate);

static inline mlc_time mlc_gate_now(const mlc_gate *gate) {
    return gate->controller.now;
}

/* Call for every request whose object could be stored. */
static inline void mlc_gate_see(mlc_gate *gate, uint64_t hash, uint64_t size_bytes, bool missed) {
    mlc_learner_see(&gate->learner, hash);
    mlc_shadow_see(&gate->controller.shadow, hash, size_bytes, missed);
}

/* The chance of waste at which it would refuse a promotion even if room were free. */
static inline float mlc_gate_threshold(const mlc_gate *gate) {
    return gate->clock_share >= 1 ? 1 : 1 - gate->toll;
}

/* How long the tail of each queue has waited, in any one unit of time. It is 0 for an empty queue,
 * and above 0 for any other. */
typedef struct mlc_queue_waits {
    float by_queue[MLC_LEASES];
} mlc_queue_waits;

enum { MLC_NO_QUEUE = -1 }; /* all of them are empty */

/* The queue to take room from. A lease is not a timer, since nothing leaves until room is needed.
 * Then the tail that has used the largest share of its lease is judged. So the leases stretch or
 * shrink together to fill the cache, and keep their proportions. */
static inline int mlc_gate_most_overdue_queue(const mlc_gate *gate, mlc_queue_waits waits) {
    int chosen = MLC_NO_QUEUE;
    float highest = 0;
    for (int queue = 0; queue < MLC_LEASES; queue++) {
        float overdue = waits.by_queue[queue] * gate->urgencies[queue];
        chosen = overdue > highest ? queue : chosen;
        highest = MLC_MAX(highest, overdue);
    }
    return chosen;
}

/* The queue with the shortest lease that is not empty. */
static inline int mlc_shortest_queue(mlc_queue_waits waits) {
    for (int queue = 0; queue < MLC_LEASES; queue++)
        if (waits.by_queue[queue] > 0)
            return queue;
    return MLC_NO_QUEUE;
}

#endif
