/* From traces or labelled rows to a model and its threshold: the work behind `mlclock train`. */
#ifndef MLC_TRAIN_TRAIN_H
#define MLC_TRAIN_TRAIN_H

#include "train/fit.h"
#include "train/tune.h"

typedef struct mlc_train_options {
    mlc_features features;
    unsigned label_iterations;
    double wasted_weight;
    double threshold; /* NaN to choose it by replay */
} mlc_train_options;

mlc_train_options mlc_train_defaults(void);

typedef struct mlc_training {
    mlc_features features;
    mlc_linear linear;
    size_t trace_count, examples;
    double wasted_share;
    mlc_quality quality;
    mlc_thresholds thresholds;
    size_t tuned_count; /* 0 unless the thresholds were chosen by replay */
    mlc_tuned_threshold tuned[MLC_THRESHOLDS_MAX];
} mlc_training;

/* Each path is a trace or a CSV of labels. Tuning replays and histograms are added to `results`. */
mlc_status mlc_train(const char *const *paths, size_t path_count, const mlc_plan *plan,
                     const mlc_train_options *options, mlc_training *training, mlc_results *results,
                     mlc_error *error);

mlc_status mlc_training_write_model(const mlc_training *training, FILE *out, mlc_error *error);

#endif
