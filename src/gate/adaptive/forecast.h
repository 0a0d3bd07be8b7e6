/* The adaptive gate's model. It answers the question: when will this object be requested?
 *
 * The future is cut into four windows, which end where the four leases do:
 *
 *     decision     1/8          1/3              1                       10 turnovers
 *        | window 0 |  window 1  |    window 2    |        window 3        |
 *
 * For each window the model gives two chances that the object is requested in it. `first` applies
 * if there has been no request since the decision, and `again` applies if there has been one.
 *
 * Each of these eight outputs is a logistic regression. Every feature picks one row of weights, the
 * rows are added up, and the logistic function turns each sum into a chance. */
#ifndef MLC_GATE_ADAPTIVE_FORECAST_H
#define MLC_GATE_ADAPTIVE_FORECAST_H

#include "gate/adaptive/features.h"

typedef enum mlc_request_kind { MLC_FIRST, MLC_AGAIN, MLC_REQUEST_KINDS } mlc_request_kind;

enum {
    MLC_FORECAST_OUTPUTS = MLC_REQUEST_KINDS * MLC_LEASES,
    MLC_PRIOR_SCALE = 32, /* a starting weight is multiplied by this, and rounded, to store it */
};

/* A number for each window, as a vector, so that one instruction works on all four. */
typedef float mlc_per_window __attribute__((vector_size(MLC_LEASES * sizeof(float))));

typedef struct mlc_forecast {
    mlc_per_window first, again;
} mlc_forecast;

typedef struct mlc_forecaster {
    mlc_per_window weights[MLC_WEIGHT_ROWS][MLC_REQUEST_KINDS];
    mlc_per_window squared_errors[MLC_WEIGHT_ROWS][MLC_REQUEST_KINDS]; /* AdaGrad's sums */
} mlc_forecaster;

/* What one class adds to those. They start at 0. */
typedef struct mlc_class_weights {
    mlc_per_window weights[MLC_CLASS_ROWS][MLC_REQUEST_KINDS];
    mlc_per_window squared_errors[MLC_CLASS_ROWS][MLC_REQUEST_KINDS];
} mlc_class_weights;

/* An object's place among the weights of its class. */
typedef struct mlc_class_input {
    mlc_class_weights *model; /* NULL for an object without a class */
    mlc_class_features features;
} mlc_class_input;

/* The starting weights. Each row has the four windows of `first`, and then those of `again`. */
typedef int8_t mlc_prior[MLC_WEIGHT_ROWS][MLC_FORECAST_OUTPUTS];

void mlc_forecaster_init(mlc_forecaster *model, const mlc_prior *prior);
void mlc_class_weights_init(mlc_class_weights *model);

mlc_forecast mlc_forecast_for(const mlc_forecaster *model, mlc_feature_buckets features);
mlc_forecast mlc_forecast_in_class(const mlc_forecaster *model, mlc_feature_buckets features,
                                   mlc_class_input of_class);

/* What really happened in one window. */
typedef struct mlc_window_label {
    unsigned window;
    mlc_request_kind kind;
    bool was_requested;
} mlc_window_label;

/* Moves one output towards its label. */
void mlc_forecaster_learn(mlc_forecaster *model, mlc_feature_buckets features,
                          mlc_class_input of_class, mlc_window_label label, float learning_rate);

#endif
