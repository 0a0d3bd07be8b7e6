/* Logistic regression on scaled inputs: P = sigmoid(intercept + sum(weight x (input - offset) x
 * scale)). Parameters are single precision, as they are in an ONNX file. */
#ifndef MLC_MODEL_LINEAR_H
#define MLC_MODEL_LINEAR_H

#include "model/model.h"

#include <stdio.h>

typedef struct mlc_linear {
    size_t input_count;
    bool truncates_inputs; /* the model was exported with integer inputs */
    float intercept;
    float offsets[MLC_MODEL_MAX_INPUTS], scales[MLC_MODEL_MAX_INPUTS];
    float weights[MLC_MODEL_MAX_INPUTS];
} mlc_linear;

float mlc_linear_score(const mlc_linear *linear, const float *inputs);

/* Makes `model` score with a copy of `linear`. */
mlc_status mlc_linear_install(const mlc_linear *linear, mlc_model *model, mlc_error *error);

/* Recognises the graph that skl2onnx writes for a logistic regression, with or without a scaler.
 * Any other gives MLC_UNSUPPORTED. */
struct mlc_graph;
mlc_status mlc_linear_from_graph(const struct mlc_graph *graph, mlc_linear *linear,
                                 mlc_error *error);

/* Writes standard ONNX (Scaler, then LinearClassifier) with mlclock's metadata. */
mlc_status mlc_linear_write(const mlc_linear *linear, const char *features,
                            const mlc_thresholds *thresholds, FILE *out, mlc_error *error);

#endif
