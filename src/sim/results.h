/* Everything that a report can show. */
#ifndef MLC_SIM_RESULTS_H
#define MLC_SIM_RESULTS_H

#include "sim/input.h"
#include "sim/tallies.h"

typedef enum mlc_role {
    MLC_ROLE_REQUESTED,
    MLC_ROLE_BASELINE, /* CLOCK, added so that there is something to compare with */
    MLC_ROLE_SWEEP,    /* ml-clock at another threshold, added for the chart of the trade-off */
} mlc_role;

typedef struct mlc_row {
    char *trace, *policy;
    const mlc_policy_type *type; /* NULL for a policy that this version does not know */
    bool is_baseline_policy;
    mlc_role role;
    unsigned iteration;
    uint64_t cache_size;
    bool in_bytes;
    double sample_rate;
    char size_label[32];
    mlc_outcome outcome; /* its `breakdown` is NULL, since `tallies` stands for that */

    /* For a key-value replay. */
    bool is_kv;
    uint64_t misses_by_cause[MLC_CAUSES];
    mlc_tallies tallies; /* owned; empty in a row that was read from CSV */
} mlc_row;

enum { MLC_HISTOGRAM_BINS = 24 };

/* How one feature is spread among useful promotions (0) and wasted ones (1). */
typedef struct mlc_histogram {
    char *trace;
    mlc_feature feature;
    double low, high;
    uint64_t counts[2][MLC_HISTOGRAM_BINS];
} mlc_histogram;

/* All zero is empty. Rows of one trace and size are next to each other. */
typedef struct mlc_results {
    mlc_array rows, traces, histograms; /* of mlc_row, mlc_trace_summary and mlc_histogram */
    size_t row_count, trace_count, histogram_count;
    size_t resumed_runs;
    const struct mlc_training *training; /* borrowed, or NULL */
    const struct mlc_trace_stats *stats; /* likewise */
} mlc_results;

void mlc_results_free(mlc_results *results);

/* A row with all that is known before the replay. */
mlc_row mlc_row_for(const mlc_policy_spec *spec, const mlc_plan *plan, size_t size_index,
                    mlc_role role);
/* Makes it a row of a key-value replay, which takes over `tallies`. */
void mlc_row_adopt_tallies(mlc_row *row, mlc_tallies tallies);
/* Copies the row's strings, and takes over its timeline and tallies. */
mlc_status mlc_results_add_row(mlc_results *results, mlc_row *row, mlc_text trace, mlc_text policy,
                               mlc_error *error);
/* Adds a row for each iteration of a job that ran at the plan's size number `size_index`. */
mlc_status mlc_results_add_job(mlc_results *results, const mlc_input *input, size_t size_index,
                               mlc_job *job, mlc_role role, mlc_error *error);
mlc_status mlc_results_add_trace(mlc_results *results, const mlc_trace_summary *trace,
                                 mlc_error *error);

static inline mlc_row *mlc_results_row(const mlc_results *results, size_t index) {
    return (mlc_row *)results->rows.data + index;
}

/* As --replay spells it. */
static inline const char *mlc_replay_name(bool is_kv) {
    return is_kv ? "kv" : "reads";
}

static inline const char *mlc_row_unit(const mlc_row *row) {
    return row->in_bytes ? "bytes" : "objects";
}

#endif
