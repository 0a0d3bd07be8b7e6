/* Trains the forecaster on the gate's own decisions, while the cache runs.
 *
 *  1. A decision is sampled. Its features wait in the queue of window 0, and its key gets a watch:
 *     a counter that every request for that key raises.
 *  2. When the window has closed, the sample is labelled: has the counter moved? The forecaster
 *     learns from that.
 *  3. The sample may go on to wait for the next window, and so on to the last.
 *
 * A watch does not depend on the object being resident. So evicted objects are labelled as well as
 * those that were kept, and the model hears of the gate's mistakes. All the tables have a fixed
 * size, and the sample rates adapt to keep them nearly full. */
#ifndef MLC_GATE_ADAPTIVE_LEARNER_H
#define MLC_GATE_ADAPTIVE_LEARNER_H

#include "base/random.h"
#include "gate/adaptive/classes.h"

enum { MLC_WATCHED_KEYS = 4096, MLC_SAMPLES_PER_WINDOW = 512 };

/* A key has only one possible watch, which its hash chooses. All its samples share that. */
typedef struct mlc_watch {
    uint16_t fingerprint;
    uint16_t requests; /* wraps round: only a change matters */
    mlc_time until; /* when its last sample will have been labelled, and another key may have it */
} mlc_watch;

/* All that the model is told of an object. */
typedef struct mlc_inputs {
    mlc_feature_buckets features;
    mlc_class_features class_features;
    uint16_t class_id; /* wider than it need be, so that the struct fits two registers exactly */
} mlc_inputs;

/* A decision that waits for a label. */
typedef struct mlc_sample {
    mlc_inputs inputs;
    mlc_time decided_at;
    uint16_t watch : 15;
    uint16_t was_requested : 1; /* in an earlier window */
    uint16_t requests_seen;     /* by the watch, when this window opened */
} mlc_sample;

/* The samples that wait for one window to close, in a ring, oldest first. Later windows are longer,
 * so fewer samples go on to them. */
typedef struct mlc_window {
    mlc_sample samples[MLC_SAMPLES_PER_WINDOW];
    uint32_t oldest, newest; /* these only count up */
    mlc_time end;            /* how long after the decision the window closes */
    float sample_rate;
    float offered; /* samples since the last review, taken or not, weighted by their interest */
} mlc_window;

typedef struct mlc_learner {
    mlc_forecaster model;
    mlc_classes classes; /* all zero on a trace of reads */
    mlc_window windows[MLC_LEASES];
    mlc_watch watches[MLC_WATCHED_KEYS];
    mlc_random random;
    float learning_rate;
} mlc_learner;

/* `learner` must be zeroed. */
void mlc_learner_init(mlc_learner *learner, const float *lease_turnovers, const mlc_prior *prior,
                      float learning_rate, uint64_t seed);
/* Step 1: may sample a decision. `interest`, up to 1, scales the chance that it does. */
void mlc_learner_offer(mlc_learner *learner, uint64_t hash, mlc_inputs inputs, float interest,
                       mlc_time now);
/* Steps 2 and 3, for a bounded number of the samples whose windows have closed. */
void mlc_learner_catch_up(mlc_learner *learner, mlc_time now);
/* Sets the sample rates from what was offered since the last call. */
void mlc_learner_review(mlc_learner *learner, float elapsed_turnovers);

static inline mlc_class_input mlc_class_input_of(const mlc_learner *learner,
                                                 const mlc_inputs *inputs) {
    if (inputs->class_id == MLC_NO_CLASS)
        return (mlc_class_input){0};
    return (mlc_class_input){&learner->classes.rows[inputs->class_id]->weights,
                             inputs->class_features};
}

static inline uint16_t mlc_watch_fingerprint(uint64_t hash) {
    return (uint16_t)hash;
}

/* It uses the bits above the fingerprint. */
static inline uint32_t mlc_watch_index(uint64_t hash) {
    return (uint32_t)(hash >> 16) % MLC_WATCHED_KEYS;
}

static inline bool mlc_learner_is_watching(const mlc_learner *learner, uint64_t hash) {
    return learner->watches[mlc_watch_index(hash)].fingerprint == mlc_watch_fingerprint(hash);
}

/* Call for every request. For a key that is not watched it adds 0, since a branch here would often
 * be mispredicted. */
static inline void mlc_learner_see(mlc_learner *learner, uint64_t hash) {
    mlc_watch *watch = &learner->watches[mlc_watch_index(hash)];
    watch->requests = (uint16_t)(watch->requests + mlc_learner_is_watching(learner, hash));
}

#endif
