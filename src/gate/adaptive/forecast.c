#include "gate/adaptive/forecast.h"

#include <math.h>

/* AdaGrad (Duchi, Hazan and Singer, 2011) divides each step by the root of the squared errors that
 * the weight has seen so far. So a rare bucket learns quickly, and a common one settles down.
 *
 * The sum starts above 0, so that one label cannot undo the starting weights. It stops at a
 * ceiling, so that the model never stops following a workload that changes. */
#define FIRST_SQUARED_ERROR 2.0f
#define MAX_SQUARED_ERROR 64.0f

void mlc_forecaster_init(mlc_forecaster *model, const mlc_prior *prior) {
    for (int row = 0; row < MLC_WEIGHT_ROWS; row++) {
        for (int output = 0; output < MLC_FORECAST_OUTPUTS; output++) {
            int kind = output / MLC_LEASES, window = output % MLC_LEASES;
            model->weights[row][kind][window] = (float)(*prior)[row][output] / MLC_PRIOR_SCALE;
            model->squared_errors[row][kind][window] = FIRST_SQUARED_ERROR;
        }
    }
}

/* 1 - 1 / (1 + e^x). It takes e^(x/32) from the first three terms of its series, and squares that
 * five times, which is within 1% of e^x wherever the result is not close to 0 or 1. Unlike expf,
 * this works on all four windows at once, and gives the same bits on every machine. */
static mlc_per_window logistic(mlc_per_window x) {
    enum { SQUARINGS = 5 };
    mlc_per_window small = x * (1.0f / (1 << SQUARINGS));
    mlc_per_window power = 1 + small + small * small * 0.5f;
    for (int i = 0; i < SQUARINGS; i++)
        power *= power;
    return 1 - 1 / (1 + power);
}

static mlc_per_window chances_of(const mlc_forecaster *model, mlc_feature_buckets features,
                                 mlc_request_kind kind) {
    mlc_per_window sum = {0};
    for (int feature = 0; feature < MLC_FORECAST_FEATURE_COUNT; feature++)
        sum += model->weights[mlc_weight_row(features, feature)][kind];
    return logistic(sum);
}

mlc_forecast mlc_forecast_for(const mlc_forecaster *model, mlc_feature_buckets features) {
    return (mlc_forecast){.first = chances_of(model, features, MLC_FIRST),
                          .again = chances_of(model, features, MLC_AGAIN)};
}

void mlc_forecaster_learn(mlc_forecaster *model, mlc_feature_buckets features, unsigned window,
                          mlc_request_kind kind, bool was_requested, float learning_rate) {
    assert(window < MLC_LEASES);
    float error = (float)was_requested - chances_of(model, features, kind)[window];
    for (int feature = 0; feature < MLC_FORECAST_FEATURE_COUNT; feature++) {
        unsigned row = mlc_weight_row(features, feature);
        float sum = model->squared_errors[row][kind][window] + error * error;
        sum = MLC_MIN(sum, MAX_SQUARED_ERROR);
        model->squared_errors[row][kind][window] = sum;
        model->weights[row][kind][window] += learning_rate * error / sqrtf(sum);
    }
}
