/* A trained gate: a model, and the features that it takes. */
#ifndef MLC_GATE_TRAINED_TRAINED_H
#define MLC_GATE_TRAINED_TRAINED_H

#include "gate/trained/features.h"

typedef struct mlc_trained {
    mlc_model model;
    mlc_features features;
    char label[64]; /* its file name, which `ml-clock:model=` chooses it by */
} mlc_trained;

/* `feature_names` may be NULL when the file's metadata has them. If both are there the file's
 * count, and with `must_agree` they must be the same. Free the gate afterwards, whatever the
 * result. */
mlc_status mlc_trained_load(const char *path, const mlc_model_options *options,
                            const char *feature_names, bool must_agree, mlc_trained *gate,
                            mlc_error *error);
/* Numbers any labels that repeat. */
void mlc_trained_label_apart(mlc_trained *gates, size_t count);
void mlc_trained_free(mlc_trained *gate);

#endif
