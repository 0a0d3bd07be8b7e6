/* The adaptive gate's model: when will this object be requested?
 *
 * The future is cut into four windows, which end where the four leases do. For each window the
 * model gives two chances: that the object's first request falls in it, given none before; and that
 * it has a request in it, given one before. Each feature is cut into buckets, each bucket has a
 * weight for each of those eight answers, and an answer is the logistic function of the weights'
 * sum. */
#ifndef MLC_GATE_ADAPTIVE_FORECAST_H
#define MLC_GATE_ADAPTIVE_FORECAST_H

#include "gate/adaptive/history.h"

enum {
    MLC_LEASES = 4,
    MLC_NEWCOMER = MLC_LEASES, /* in place of the queue that an object comes from */
    MLC_FORECAST_FEATURES = 8,
    MLC_WEIGHT_ROWS = 312,
    MLC_ANSWERS = 2 * MLC_LEASES,
    MLC_PRIOR_SCALE = 32, /* starting weights are stored in these parts of 1 */
};

/* The bucket that each feature falls in. */
typedef struct mlc_feature_buckets {
    uint8_t buckets[MLC_FORECAST_FEATURES];
} mlc_feature_buckets;

typedef float mlc_chances __attribute__((vector_size(MLC_LEASES * sizeof(float))));

typedef struct mlc_forecast {
    mlc_chances first, again;
} mlc_forecast;

typedef struct mlc_forecaster {
    mlc_chances weights[MLC_WEIGHT_ROWS][2];
    mlc_chances squared_errors[MLC_WEIGHT_ROWS][2]; /* AdaGrad's sums */
} mlc_forecaster;

typedef int8_t mlc_prior[MLC_WEIGHT_ROWS][MLC_ANSWERS];

void mlc_forecaster_init(mlc_forecaster *model, const mlc_prior *prior);

/* `relative_size` is the object's size over the mean. */
mlc_feature_buckets mlc_feature_buckets_of(mlc_history history, unsigned from_queue,
                                           float relative_size, mlc_time now);
mlc_forecast mlc_forecast_for(const mlc_forecaster *model, mlc_feature_buckets features);
void mlc_forecaster_learn(mlc_forecaster *model, mlc_feature_buckets features, unsigned window,
                          bool was_requested_before, bool was_requested, float learning_rate);

#endif
