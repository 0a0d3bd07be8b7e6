/* How each feature is spread among useful and wasted promotions, for the report. */
#ifndef MLC_TRAIN_HISTOGRAMS_H
#define MLC_TRAIN_HISTOGRAMS_H

#include "sim/results.h"
#include "train/examples.h"

/* Adds a histogram for each feature. `trace` is empty for training data. */
mlc_status mlc_results_add_histograms(mlc_results *results, const char *trace,
                                      const mlc_examples *examples, mlc_error *error);

#endif
