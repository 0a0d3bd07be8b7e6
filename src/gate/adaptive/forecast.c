#include "gate/adaptive/forecast.h"

#include <math.h>

/* AdaGrad (Duchi, Hazan and Singer, 2011) divides each step by the root of the squared errors that
 * the weight has seen so far. So a rare bucket learns quickly, and a common one settles down.
 *
 * The sum starts above 0, so that one label cannot undo the starting weights. It stops at a
 * ceiling, so that the model never stops following a workload that changes. */
#define FIRST_SQUARED_ERROR 2.0f
#define MAX_SQUARED_ERROR 64.0f

/* A class's weights start from nothing, and may have far to go, so they take larger steps. */
#define CLASS_LEARNING_RATE 0.2f

void mlc_forecaster_init(mlc_forecaster *model, const mlc_prior *prior) {
    for (int row = 0; row < MLC_WEIGHT_ROWS; row++) {
        for (int output = 0; output < MLC_FORECAST_OUTPUTS; output++) {
            int kind = output / MLC_LEASES, window = output % MLC_LEASES;
            model->weights[row][kind][window] = (float)(*prior)[row][output] / MLC_PRIOR_SCALE;
            model->squared_errors[row][kind][window] = FIRST_SQUARED_ERROR;
        }
    }
}

void mlc_class_weights_init(mlc_class_weights *model) {
    for (int row = 0; row < MLC_CLASS_ROWS; row++) {
        for (int kind = 0; kind < MLC_REQUEST_KINDS; kind++) {
            model->weights[row][kind] = (mlc_per_window){0};
            model->squared_errors[row][kind] = (mlc_per_window){0} + FIRST_SQUARED_ERROR;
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

MLC_INLINE mlc_per_window chances_of(const mlc_forecaster *model, mlc_feature_buckets features,
                                     mlc_class_input of_class, mlc_request_kind kind) {
    mlc_per_window sum = {0};
    for (int feature = 0; feature < MLC_FORECAST_FEATURE_COUNT; feature++)
        sum += model->weights[mlc_weight_row(features, feature)][kind];
    for (int feature = 0; of_class.model && feature < MLC_CLASS_FEATURES; feature++)
        sum += of_class.model->weights[of_class.features.rows[feature]][kind];
    return logistic(sum);
}

mlc_forecast mlc_forecast_for(const mlc_forecaster *model, mlc_feature_buckets features) {
    const mlc_class_input no_class = {0};
    return (mlc_forecast){.first = chances_of(model, features, no_class, MLC_FIRST),
                          .again = chances_of(model, features, no_class, MLC_AGAIN)};
}

mlc_forecast mlc_forecast_in_class(const mlc_forecaster *model, mlc_feature_buckets features,
                                   mlc_class_input of_class) {
    return (mlc_forecast){.first = chances_of(model, features, of_class, MLC_FIRST),
                          .again = chances_of(model, features, of_class, MLC_AGAIN)};
}

MLC_INLINE void take_step(mlc_per_window *weights, mlc_per_window *squared_errors, unsigned window,
                          float error, float learning_rate) {
    float sum = MLC_MIN((*squared_errors)[window] + error * error, MAX_SQUARED_ERROR);
    (*squared_errors)[window] = sum;
    (*weights)[window] += learning_rate * error / sqrtf(sum);
}

void mlc_forecaster_learn(mlc_forecaster *model, mlc_feature_buckets features,
                          mlc_class_input of_class, mlc_window_label label, float learning_rate) {
    assert(label.window < MLC_LEASES);
    mlc_request_kind kind = label.kind;
    float error =
        (float)label.was_requested - chances_of(model, features, of_class, kind)[label.window];
    for (int feature = 0; feature < MLC_FORECAST_FEATURE_COUNT; feature++) {
        unsigned row = mlc_weight_row(features, feature);
        take_step(&model->weights[row][kind], &model->squared_errors[row][kind], label.window,
                  error, learning_rate);
    }
    for (int feature = 0; of_class.model && feature < MLC_CLASS_FEATURES; feature++) {
        unsigned row = of_class.features.rows[feature];
        take_step(&of_class.model->weights[row][kind], &of_class.model->squared_errors[row][kind],
                  label.window, error, CLASS_LEARNING_RATE);
    }
}
