/* Policies against sizes on traces: the work behind `mlclock run`. */
#ifndef MLC_ANALYSIS_EXPERIMENT_H
#define MLC_ANALYSIS_EXPERIMENT_H

#include "policy/spec.h"
#include "sim/journal.h"

typedef struct mlc_experiment {
    mlc_plan plan;
    mlc_spec_list policies;
    bool policies_are_defaults; /* then those that have no key-value replay are left out of one */
    const char *const *traces;
    size_t trace_count;
    bool adds_baseline; /* CLOCK runs too, if it is not among the policies */
    /* With one model: also try other thresholds, and sample its features, for the report's
     * charts. */
    bool explores_model;

    /* The runs, in order of trace, size and policy, are cut into `shard_count` even parts, so most
     * traces are decoded by only one shard. A count of 0 takes them all. */
    size_t shard, shard_count;
    mlc_journal *journal;   /* may be NULL */
    uint64_t settings_hash; /* of everything but the trace, policy and size that decides a result */
} mlc_experiment;

/* Finds what would stop the experiment on a trace, reading only its start. Pipes pass unread. */
mlc_status mlc_experiment_check(const mlc_experiment *experiment, size_t trace_index,
                                mlc_error *error);
mlc_status mlc_experiment_run(const mlc_experiment *experiment, size_t trace_index,
                              mlc_results *results, mlc_error *error);

#endif
