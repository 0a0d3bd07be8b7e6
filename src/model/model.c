#include "model/model.h"

#include "base/text.h"
#include "model/graph.h"
#include "model/linear.h"
#include "model/wire.h"
#include "trace/source.h"

#include <stdlib.h>

#define MODEL_MAX_BYTES (256 * MLC_MIB)

static const char *metadata_value(const Onnx__ModelProto *onnx, const char *key) {
    for (size_t i = 0; i < onnx->n_metadata_props; i++)
        if (onnx->metadata_props[i]->key && strcmp(onnx->metadata_props[i]->key, key) == 0)
            return onnx->metadata_props[i]->value;
    return NULL;
}

static mlc_status read_metadata(const Onnx__ModelProto *onnx, mlc_model *model, mlc_error *error) {
    const char *version = metadata_value(onnx, MLC_MODEL_KEY_VERSION);
    const char *features = metadata_value(onnx, MLC_MODEL_KEY_FEATURES);
    uint64_t number;
    if (version &&
        (!mlc_parse_digits(mlc_text_of(version), &number) || number > MLC_MODEL_FORMAT_VERSION))
        return mlc_fail(error, MLC_BAD_INPUT,
                        "the model has format version %.20s, and this mlclock reads up to %d",
                        version, MLC_MODEL_FORMAT_VERSION);
    MLC_TRY(mlc_thresholds_parse(metadata_value(onnx, MLC_MODEL_KEY_THRESHOLD),
                                 metadata_value(onnx, MLC_MODEL_KEY_THRESHOLDS_BY_SIZE),
                                 &model->thresholds, error));
    model->features = features ? strdup(features) : NULL;
    return features && !model->features ? mlc_fail_memory(error) : MLC_OK;
}

/* A file cut between two fields still parses, but lacks those that are written last. */
static bool is_whole(const Onnx__ModelProto *onnx) {
    bool is_ours = onnx->producer_name && strcmp(onnx->producer_name, MLC_MODEL_PRODUCER) == 0;
    return onnx->graph && onnx->n_opset_import &&
           (!is_ours || metadata_value(onnx, MLC_MODEL_KEY_VERSION));
}

static mlc_status build(const Onnx__ModelProto *onnx, mlc_model *model, mlc_error *error) {
    mlc_graph graph;
    mlc_linear linear;
    MLC_TRY(read_metadata(onnx, model, error));
    MLC_TRY(mlc_graph_inspect(onnx->graph, &graph, error));
    MLC_TRY(mlc_linear_from_graph(&graph, &linear, error));
    return mlc_linear_install(&linear, model, error);
}

mlc_status mlc_model_parse(const uint8_t *data, size_t bytes, mlc_model *model, mlc_error *error) {
    *model = (mlc_model){0};
    Onnx__ModelProto *onnx = NULL;
    if (mlc_wire_is_sound(&onnx__model_proto__descriptor, data, bytes))
        onnx = onnx__model_proto__unpack(NULL, bytes, data);
    mlc_status status = onnx && is_whole(onnx)
                            ? build(onnx, model, error)
                            : mlc_fail(error, MLC_BAD_INPUT, "not an ONNX model, or a damaged one");
    if (onnx)
        onnx__model_proto__free_unpacked(onnx, NULL);
    return status;
}

static mlc_status parse_source(mlc_source *source, mlc_model *model, mlc_error *error) {
    while (!source->at_end && mlc_source_window(source).length <= MODEL_MAX_BYTES &&
           source->file_bytes <= MODEL_MAX_BYTES)
        MLC_TRY(mlc_source_fill(source, mlc_source_window(source).length + 1, error));
    mlc_text content = mlc_source_window(source);
    if (!source->at_end)
        return mlc_fail(error, MLC_BAD_INPUT, "%s: larger than the limit of %zu MiB for a model",
                        source->name, MODEL_MAX_BYTES / MLC_MIB);
    mlc_status status =
        mlc_model_parse((const uint8_t *)content.data, content.length, model, error);
    if (status != MLC_OK)
        mlc_error_locate(error, "%s", source->name);
    return status;
}

mlc_status mlc_model_load(const char *path, mlc_model *model, mlc_error *error) {
    mlc_source *source;
    *model = (mlc_model){0};
    MLC_TRY(mlc_source_open(path, &source, error));
    mlc_status status = parse_source(source, model, error);
    mlc_source_close(source);
    return status;
}

void mlc_model_free(mlc_model *model) {
    if (model->scorer)
        model->free_scorer(model->scorer);
    free(model->features);
    *model = (mlc_model){0};
}
