#include "gate/trained/trained.h"

#include <stdio.h>

static bool same_features(const mlc_features *a, const mlc_features *b) {
    bool same = a->count == b->count;
    for (size_t i = 0; same && i < a->count; i++)
        same =
            a->items[i].measure == b->items[i].measure && a->items[i].is_log == b->items[i].is_log;
    return same;
}

/* `gate->features` arrives holding the user's list, which is empty if there was none. */
static mlc_status settle_features(mlc_trained *gate, bool must_agree, mlc_error *error) {
    const mlc_model *model = &gate->model;
    if (model->features) {
        mlc_features own;
        if (mlc_features_parse(model->features, &own, error) != MLC_OK)
            return MLC_BAD_INPUT;
        if (must_agree && gate->features.count && !same_features(&own, &gate->features))
            return mlc_fail(error, MLC_BAD_INPUT,
                            "the model was trained on %s, which differs from --features",
                            model->features);
        gate->features = own;
    }
    if (gate->features.count == 0)
        return mlc_fail(error, MLC_BAD_INPUT,
                        "the model does not name its %zu inputs; list them with --features",
                        model->input_count);
    if (gate->features.count != model->input_count)
        return mlc_fail(error, MLC_BAD_INPUT, "the model takes %zu features, but %zu are named",
                        model->input_count, gate->features.count);
    return MLC_OK;
}

mlc_status mlc_trained_load(const char *path, const mlc_model_options *options,
                            const char *feature_names, bool must_agree, mlc_trained *gate,
                            mlc_error *error) {
    *gate = (mlc_trained){0};
    const char *slash = strrchr(path, '/');
    snprintf(gate->label, sizeof gate->label, "%s", slash ? slash + 1 : path);
    for (char *c = gate->label; (c = strpbrk(c, ",:"));)
        *c = '_';
    if (feature_names)
        MLC_TRY(mlc_features_parse(feature_names, &gate->features, error));
    MLC_TRY(mlc_model_load(path, options, &gate->model, error));
    mlc_status status = settle_features(gate, must_agree, error);
    if (status != MLC_OK)
        mlc_error_locate(error, "%s", path);
    return status;
}

void mlc_trained_free(mlc_trained *gate) {
    mlc_model_free(&gate->model);
}

void mlc_trained_label_apart(mlc_trained *gates, size_t count) {
    for (size_t i = 1; i < count; i++) {
        for (size_t j = 0; j < i; j++) {
            if (strcmp(gates[i].label, gates[j].label) == 0)
                snprintf(gates[i].label, sizeof gates[i].label, "%.40s#%zu", gates[j].label, i + 1);
        }
    }
}
