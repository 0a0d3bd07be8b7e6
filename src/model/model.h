/* A binary classifier read from an ONNX file. It gives P(wasted): the probability of class 1. */
#ifndef MLC_MODEL_MODEL_H
#define MLC_MODEL_MODEL_H

#include "model/thresholds.h"

enum { MLC_MODEL_MAX_INPUTS = 64, MLC_MODEL_FORMAT_VERSION = 1 };

#define MLC_MODEL_PRODUCER "mlclock"

/* The keys of a model's metadata. */
#define MLC_MODEL_KEY_VERSION "mlclock.format_version"
#define MLC_MODEL_KEY_FEATURES "mlclock.features"
#define MLC_MODEL_KEY_THRESHOLD "mlclock.threshold"
#define MLC_MODEL_KEY_THRESHOLDS_BY_SIZE "mlclock.thresholds_by_size"

/* Read-only once loaded, so any number of threads may score with it. */
typedef struct mlc_model {
    size_t input_count;
    const char *input_type;
    char operators[256], backend[48]; /* for people to read */
    char *features;                   /* comma-parted names from the metadata, or NULL */
    mlc_thresholds thresholds;

    float (*score)(const void *scorer, const float *inputs);
    void (*free_scorer)(void *scorer);
    void *scorer;
} mlc_model;

typedef enum mlc_backend { MLC_BACKEND_AUTO, MLC_BACKEND_NATIVE, MLC_BACKEND_RUNTIME } mlc_backend;

/* All zero scores natively where it can, and otherwise looks for ONNX Runtime. */
typedef struct mlc_model_options {
    mlc_backend backend;
    const char *runtime_path;
} mlc_model_options;

/* Free the model afterwards, whatever the result. */
mlc_status mlc_model_load(const char *path, const mlc_model_options *options, mlc_model *model,
                          mlc_error *error);
mlc_status mlc_model_parse(const uint8_t *data, size_t bytes, const mlc_model_options *options,
                           mlc_model *model, mlc_error *error);
void mlc_model_free(mlc_model *model);

static inline float mlc_model_score(const mlc_model *model, const float *inputs) {
    return model->score(model->scorer, inputs);
}

/* False for NaN. A sum of trees may pass 0 or 1 by a rounding error. */
static inline bool mlc_is_probability(float score) {
    return score >= -1e-4f && score <= 1.0001f;
}

/* A threshold of 1 means CLOCK and one of 0 means FIFO, even for a model that is certain. */
static inline bool mlc_score_keeps(float score, float threshold) {
    return threshold >= 1 || (threshold > 0 && score < threshold);
}

#endif
