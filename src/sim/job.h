/* One policy at one size: what is asked for, what came of it, and the replay in between. */
#ifndef MLC_SIM_JOB_H
#define MLC_SIM_JOB_H

#include "sim/kv_replay.h"

/* As `interval_requests`: an interval that doubles as needed to keep a timeline fit for a chart. */
#define MLC_AUTO_INTERVAL UINT64_MAX

typedef struct mlc_replay_options {
    unsigned threads;
    uint64_t warmup_requests;
    uint64_t interval_requests; /* 0 for no timeline */
    uint64_t seed;
    double sample_rate; /* the trace's; 0 for none */
    const mlc_observer *observer;
} mlc_replay_options;

/* The counts so far, warm-up left out. */
typedef struct mlc_point {
    uint64_t position;
    uint64_t misses, promotions, requests;
    float threshold;
} mlc_point;

/* The result of one iteration. */
typedef struct mlc_outcome {
    mlc_counts counts;
    float threshold;
    mlc_array timeline; /* of mlc_point */
    size_t point_count;
    mlc_breakdown *breakdown; /* owned; NULL unless the replay was of key-value traffic */
} mlc_outcome;

typedef struct mlc_job {
    mlc_policy_spec spec;
    uint64_t capacity;
    void *context; /* passed on to the policy */
    /* May be NULL. Called, on any thread, once the last iteration is over. */
    mlc_status (*finished)(void *owner, const struct mlc_job *job, mlc_error *error);
    void *owner;
    mlc_outcome *outcomes;
    unsigned outcome_count;
} mlc_job;

void mlc_job_free(mlc_job *job);

/* A job in progress. It cuts batches at the end of the warm-up and of each interval, so policies
 * need know of neither. */
typedef struct mlc_runner {
    mlc_job *job;
    const mlc_replay_options *options;
    mlc_policy policy;
    mlc_kv_replay *kv; /* NULL in a replay of reads */
    mlc_counts warmup_counts;
    uint64_t interval_requests, next_cut;
} mlc_runner;

/* `store` may be NULL. Stop the runner afterwards, whatever the result. */
mlc_status mlc_runner_start(mlc_runner *runner, mlc_job *job, const mlc_replay_options *options,
                            const mlc_trace_summary *trace, const mlc_store *store,
                            mlc_error *error);
mlc_status mlc_runner_feed(mlc_runner *runner, const mlc_batch *batch, mlc_error *error);
/* Records the iteration's outcome, and gets ready for another. */
mlc_status mlc_runner_finish(mlc_runner *runner, mlc_error *error);
void mlc_runner_stop(mlc_runner *runner);

#endif
