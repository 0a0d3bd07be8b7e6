/* Replays CLOCK and reports each promotion with its features and what came of it. */
#ifndef MLC_TRAIN_LABELLER_H
#define MLC_TRAIN_LABELLER_H

#include "sim/job.h"

typedef struct mlc_decision {
    uint64_t position;
    uint32_t id;
    float draw;       /* the random number, below the sample rate, that selected it */
    bool is_wasted;   /* the object left the cache with no further hit */
    bool is_censored; /* the trace ended before either a hit or the eviction */
    float values[];
} mlc_decision;

typedef struct mlc_labelling {
    const mlc_features *features;
    /* Above 1, the decisions are those of that iteration of Offline CLOCK, as in the thesis. */
    unsigned iterations;
    double sample_rate; /* `take` may lower it on the way */
    /* Gets the decisions in the order that they were made, warm-up left out. */
    mlc_status (*take)(void *context, const mlc_decision *decision, mlc_error *error);
    void *context;
    uint64_t warmup_requests;
} mlc_labelling;

/* `labelling` must outlive the job. */
mlc_job mlc_labelling_job(mlc_labelling *labelling, uint64_t capacity);

#endif
