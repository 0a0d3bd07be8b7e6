/* A trained gate: a model, and the features that it takes. */
#ifndef MLC_GATE_TRAINED_H
#define MLC_GATE_TRAINED_H

#include "gate/features.h"

typedef struct mlc_trained {
    mlc_model model;
    mlc_features features;
} mlc_trained;

/* `feature_names` may be NULL when the file's metadata has them. Free the gate afterwards, whatever
 * the result. */
mlc_status mlc_trained_load(const char *path, const char *feature_names, mlc_trained *gate,
                            mlc_error *error);
void mlc_trained_free(mlc_trained *gate);

#endif
