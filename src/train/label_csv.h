/* The CSV of labelled decisions, out and back in. */
#ifndef MLC_TRAIN_LABEL_CSV_H
#define MLC_TRAIN_LABEL_CSV_H

#include "sim/input.h"
#include "train/examples.h"

typedef struct mlc_label_options {
    const mlc_features *features; /* NULL for every measure; times are 0 on a trace without them */
    unsigned iterations;
    double sample_rate;
} mlc_label_options;

typedef struct mlc_label_totals {
    uint64_t rows, wasted_rows;
} mlc_label_totals;

/* Labels every trace at every size of the plan, in that order. */
mlc_status mlc_labels_write(const char *const *traces, size_t trace_count, const mlc_plan *plan,
                            const mlc_label_options *options, const char *path,
                            mlc_label_totals *totals, mlc_error *error);

/* Says whether a source starts with a header that has a `wasted` column. It consumes nothing. */
mlc_status mlc_labels_probe(mlc_source **source, bool *is_labels, mlc_error *error);
/* Adds the uncensored rows to `examples`, taking over `source`. */
mlc_status mlc_labels_read(mlc_source *source, mlc_examples *examples, uint64_t seed,
                           mlc_error *error);

#endif
