/* Fitting a logistic regression to examples, and judging it on those that it did not see. */
#ifndef MLC_TRAIN_FIT_H
#define MLC_TRAIN_FIT_H

#include "model/linear.h"
#include "train/examples.h"

/* For the wasted class. A figure with nothing to go on is NaN. */
typedef struct mlc_quality {
    size_t held_out;
    float threshold;
    double precision, recall, auc;
} mlc_quality;

/* Whole stretches are held out, a fifth in all, so that neighbouring decisions stay together. */
bool mlc_is_held_out(size_t index, size_t count);

/* `wasted_weight` is that class's weight in the loss; the useful class has 1. */
mlc_status mlc_fit(const mlc_examples *examples, double wasted_weight, mlc_linear *linear,
                   mlc_error *error);
mlc_status mlc_fit_judge(const mlc_examples *examples, const mlc_linear *linear, float threshold,
                         mlc_quality *quality, mlc_error *error);

#endif
