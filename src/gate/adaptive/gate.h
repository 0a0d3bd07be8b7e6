/* The adaptive gate. Its cache is four FIFO queues, each with a lease: how long an object stays
 * before the gate looks at it again. They run from a small part of a turnover to several.
 *
 *                 +--> [ shortest lease ] --+
 *     newcomer ---+--> [ short          ] --+--> gate --> evicted, leaving a ghost
 *          ^      +--> [ long           ] --+     |
 *          |      +--> [ longest        ] --+     |
 *          +---------------- promotion -----------+
 *
 * The gate forecasts when an object will be requested, and grants the lease whose expected hits
 * most exceed the rent for its room. A promotion must also earn a toll. So a doubtful newcomer
 * leaves soon, and a hot object is seldom moved.
 *
 *     history.h     what it remembers of an object, and how it measures time
 *     ghosts.h      the histories of evicted objects
 *     hazard.h      the model of when objects are requested
 *     classes.h     what it learns about objects that were written alike
 *     panel.h       a sample of all the keys, resident or not
 *     learner.h     the model's training on that sample, as the cache runs
 *     forecast.h    what each lease would bring, according to the model
 *     queues.h      which queue to take room from
 *     controller.h  the comparison with plain CLOCK, which shadow.h simulates
 *     review.h      how rent and toll are set
 *
 * The gate knows keys only by a well-mixed 64-bit hash. The cache owns the queues, and keeps each
 * resident's history and the time that it joined its queue. It calls the gate like this:
 *
 *     on a hit    mlc_history_touch on the object's history, and then mlc_gate_hit
 *     on a miss   mlc_gate_miss; then, until there is room, mlc_gate_judge on the tail of
 *                 mlc_gate_next_queue, and mlc_gate_evict if that is the verdict; and last
 *                 mlc_gate_admit
 *
 * That is all for a trace of reads. traffic.h has the calls for writes, deletes and TTLs.
 *
 * One thread at a time may call. */
#ifndef MLC_GATE_ADAPTIVE_GATE_H
#define MLC_GATE_ADAPTIVE_GATE_H

#include "gate/adaptive/ghosts.h"
#include "gate/adaptive/pace.h"
#include "gate/adaptive/queues.h"
#include "gate/adaptive/settings.h"

typedef struct mlc_gate {
    mlc_gate_settings settings;

    /* Set by each review. */
    float rent;               /* for the room of an object of the mean size, for one turnover */
    float planned_rent;       /* the same, without the rise that mlc_review_crowd adds */
    float toll;               /* for a promotion */
    float admission_toll;     /* for a newcomer, where storing it is a choice */
    float residents_per_byte; /* 1 over the mean size */
    mlc_time reviewed_at;
    uint64_t writes, writes_at_review;
    uint64_t renewed_bytes; /* promoted in their grace since then */

    bool is_full;          /* it has had to judge a tail */
    uint32_t unknown_keys; /* a bit for each of the last requests, set if its key was unknown */

    /* For `mlclock explain`: the value of the last decision's best lease, and the value that it had
     * to exceed. */
    float last_value, last_hurdle;

    /* Room that deletes and expiry have freed. Time stands still until newcomers have taken it. */
    uint64_t freed_bytes;
    uint64_t untimed_bytes; /* that were written so in about the last turnover */
    mlc_pace pace;

    uint64_t residents, resident_bytes;
    uint64_t ghosts_sized_for; /* a number of residents; 0 until the first eviction */
    float usual_residents;     /* smoothed */

    mlc_queues queues;
    mlc_ghosts ghosts;
    mlc_forecaster forecaster;
    mlc_controller controller;
    mlc_learner learner;
} mlc_gate;

/* A verdict is the number of the queue that the object joins, or else MLC_EVICT. */
enum { MLC_EVICT = -1 };

/* A gate could keep everything. So after this many promotions in a row, the simulator evicts a
 * tail without asking, and every miss takes a bounded time. The live cache's
 * memory counts whole segments against the same limit. */
enum { MLC_GATE_MAX_PROMOTIONS = 64 };

/* Returns NULL if memory ran out. */
mlc_gate *mlc_gate_create(const mlc_gate_settings *settings, uint64_t capacity_bytes);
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
/* The same, with each table at the size that it may be given next, if that is larger. */
size_t mlc_gate_planned_bytes(const mlc_gate *gate);
/* The most that a gate takes beside its ghosts and classes. */
size_t mlc_gate_max_fixed_bytes(uint32_t max_sampled_keys);

static inline mlc_time mlc_gate_now(const mlc_gate *gate) {
    return gate->controller.now;
}

static inline void mlc_gate_note_novelty(mlc_gate *gate, bool is_unknown) {
    gate->unknown_keys = gate->unknown_keys << 1 | is_unknown;
}

/* Of the larger of the two samples. */
static inline unsigned mlc_gate_share_shift(const mlc_gate *gate) {
    return MLC_MIN(gate->controller.shadow.share_shift, gate->learner.panel.share_shift);
}

static inline bool mlc_gate_samples(const mlc_gate *gate, uint32_t bits) {
    return mlc_is_sampled(bits, mlc_gate_share_shift(gate));
}

/* Tells the shadow cache and the learner of a request for a key that either of them samples. For a
 * miss, only the object's hash and size are read, and its size is 0 if it will not be stored. */
void mlc_gate_see_sampled(mlc_gate *gate, const mlc_subject *object, bool missed);

static inline void mlc_gate_hit(mlc_gate *gate, uint64_t hash, uint64_t size_bytes,
                                mlc_history history) {
    mlc_gate_note_novelty(gate, false);
    if (MLC_UNLIKELY(mlc_gate_samples(gate, mlc_sampling_bits(hash))))
        mlc_gate_see_sampled(gate, &(mlc_subject){hash, size_bytes, history}, false);
}

static inline void mlc_gate_miss(mlc_gate *gate, uint64_t hash, uint64_t size_bytes) {
    if (MLC_UNLIKELY(mlc_gate_samples(gate, mlc_sampling_bits(hash))))
        mlc_gate_see_sampled(gate, &(mlc_subject){hash, size_bytes}, true);
}

/* The queue to take room from, or MLC_NO_QUEUE. The cache may judge several tails in a row. */
static inline int mlc_gate_next_queue(mlc_gate *gate, mlc_queue_waits waits) {
    return mlc_queues_choose(&gate->queues, waits, gate->forecaster.lease_turnovers);
}

/* The chance of waste at which it would refuse to promote a referenced object, even if room were
 * free. */
static inline float mlc_gate_threshold(const mlc_gate *gate) {
    float toll = gate->toll * gate->settings.fitted.hit_toll_share;
    return gate->is_full ? MLC_MAX(1 - toll, 0.0f) : 1;
}

#endif
