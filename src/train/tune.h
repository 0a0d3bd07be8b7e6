/* Choosing a model's thresholds by replay. */
#ifndef MLC_TRAIN_TUNE_H
#define MLC_TRAIN_TUNE_H

#include "sim/results.h"

/* What a threshold did against CLOCK at one size: fractions, in the mean over the traces. */
typedef struct mlc_tuned_threshold {
    char size_label[32];
    float threshold;
    double promotion_change, miss_change;
} mlc_tuned_threshold;

/* Finds for each size of the plan, to a hundredth, the threshold that saves the most promotions
 * while missing no more than CLOCK. That is 1, which changes nothing, if no lower one will do. Sets
 * the gate's thresholds, and adds every replay to `results`.
 *
 * The inputs must be stored, and the sizes at most MLC_THRESHOLDS_MAX. */
mlc_status mlc_tune(mlc_input *inputs, size_t input_count, mlc_trained *gate,
                    mlc_tuned_threshold *tuned, mlc_results *results, mlc_error *error);

#endif
