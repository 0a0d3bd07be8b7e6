/* Choosing a model's threshold by replay. */
#ifndef MLC_SIM_TUNE_H
#define MLC_SIM_TUNE_H

#include "sim/results.h"

/* What a threshold did against CLOCK, as fractions, in the mean over the traces. */
typedef struct mlc_verdict {
    float threshold;
    double promotion_change; /* in the mean over the sizes too */
    double miss_change;      /* at the size where it is worst */
} mlc_verdict;

/* Finds, to a hundredth, the threshold that saves the most promotions while missing no more than
 * CLOCK at any size. That is 1, which changes nothing, if no lower one will do. The inputs must be
 * stored. Every replay is added to `results`. */
mlc_status mlc_tune(mlc_input *inputs, size_t input_count, const mlc_trained *gate,
                    mlc_verdict *best, mlc_results *results, mlc_error *error);

#endif
