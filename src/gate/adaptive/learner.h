/* Trains the forecaster on the gate's own decisions. A sample of them is watched, and labelled each
 * time that one of its windows closes: was the key requested in it? That needs no oracle, and it
 * labels the objects that were evicted as well as those that were kept. */
#ifndef MLC_GATE_ADAPTIVE_LEARNER_H
#define MLC_GATE_ADAPTIVE_LEARNER_H

#include "base/random.h"
#include "gate/adaptive/forecast.h"

enum { MLC_WATCHED_KEYS = 4096, MLC_PENDING_PER_WINDOW = 512 };

typedef struct mlc_watch {
    uint16_t fingerprint;
    uint16_t requests; /* wraps round: only a change matters */
    mlc_time until;
} mlc_watch;

typedef struct mlc_pending {
    mlc_feature_buckets features;
    mlc_time decided_at;
    uint16_t watch : 15, was_requested : 1;
    uint16_t requests_seen;
} mlc_pending;

/* The samples that wait for one window to close, oldest first. Later windows are longer, so fewer
 * samples go on to them. */
typedef struct mlc_window {
    mlc_pending pending[MLC_PENDING_PER_WINDOW];
    uint32_t oldest, newest; /* only count up */
    mlc_time end;            /* after the decision */
    float sample_rate, offered;
} mlc_window;

typedef struct mlc_learner {
    mlc_forecaster model;
    mlc_window windows[MLC_LEASES];
    mlc_watch watches[MLC_WATCHED_KEYS];
    mlc_random random;
    float learning_rate;
} mlc_learner;

void mlc_learner_init(mlc_learner *learner, const float *lease_turnovers, const mlc_prior *prior,
                      float learning_rate, uint64_t seed);
/* Perhaps watches a decision. `interest`, up to 1, scales the chance. */
void mlc_learner_offer(mlc_learner *learner, uint64_t hash, mlc_feature_buckets features,
                       float interest, mlc_time now);
/* Learns from a bounded number of the windows that have closed. */
void mlc_learner_catch_up(mlc_learner *learner, mlc_time now);
/* Sets the sample rates so that the queues stay nearly full. */
void mlc_learner_review(mlc_learner *learner, float elapsed_turnovers);

static inline uint32_t mlc_watch_index(uint64_t hash) {
    return (uint32_t)(hash >> 16) % MLC_WATCHED_KEYS;
}

static inline void mlc_learner_see(mlc_learner *learner, uint64_t hash) {
    mlc_watch *watch = &learner->watches[mlc_watch_index(hash)];
    watch->requests = (uint16_t)(watch->requests + (watch->fingerprint == (uint16_t)hash));
}

#endif
