#include "model/model.h"

#include "base/text.h"
#include "model/graph.h"
#include "model/linear.h"
#include "model/program.h"
#include "model/runtime.h"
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

static void list_operators(const mlc_onnx_graph *graph, mlc_model *model) {
    for (size_t i = 0; i < MLC_MIN(graph->n_node, (size_t)1000); i++) {
        const char *name = graph->node[i]->op_type;
        bool is_listed = !name;
        for (size_t j = 0; !is_listed && j < i; j++)
            is_listed = graph->node[j]->op_type && strcmp(graph->node[j]->op_type, name) == 0;
        if (!is_listed)
            mlc_list_append(model->operators, sizeof model->operators, name);
    }
}

static mlc_status install_native(const mlc_graph *graph, mlc_model *model, mlc_error *error) {
    mlc_linear linear;
    mlc_status status = mlc_linear_from_graph(graph, &linear, error);
    strcpy(model->backend, "native");
    if (status == MLC_UNSUPPORTED)
        return mlc_program_install(graph, model, error);
    return status == MLC_OK ? mlc_linear_install(&linear, model, error) : status;
}

/* ONNX Runtime would follow a cyclic tree for ever. */
static mlc_status check_forests(const mlc_graph *graph, mlc_error *error) {
    for (size_t i = 0; i < graph->onnx->n_node; i++) {
        const mlc_onnx_node *node = graph->onnx->node[i];
        if (!mlc_node_is_forest(node))
            continue;
        bool takes_input = node->n_input == 1 && strcmp(node->input[0], graph->input) == 0;
        mlc_forest forest;
        mlc_status status =
            mlc_forest_build(node, takes_input ? graph->input_count : UINT32_MAX, &forest, error);
        mlc_forest_free(&forest);
        if (status != MLC_OK && status != MLC_UNSUPPORTED)
            return status;
    }
    return MLC_OK;
}

static mlc_status install(const Onnx__ModelProto *onnx, const mlc_graph *graph,
                          const mlc_model_options *options, mlc_model *model, mlc_error *error) {
    mlc_error reason = {"--backend onnxruntime"};
    if (options->backend != MLC_BACKEND_RUNTIME) {
        mlc_status status = install_native(graph, model, error);
        if (status != MLC_UNSUPPORTED)
            return status;
        reason = *error;
    }
    if (options->backend == MLC_BACKEND_NATIVE)
        return mlc_fail(error, MLC_UNSUPPORTED, "%s cannot be scored natively; leave out --backend",
                        reason.message);
    MLC_TRY(check_forests(graph, error));
    mlc_error cause;
    mlc_status status = mlc_runtime_install(onnx, graph, options->runtime_path, model, &cause);
    if (status == MLC_UNSUPPORTED)
        return mlc_fail(error, status,
                        "%s needs ONNX Runtime (%s); install it with `pip install onnxruntime`, or "
                        "give --onnxruntime PATH",
                        reason.message, cause.message);
    return status == MLC_OK ? MLC_OK : mlc_fail(error, status, "%s", cause.message);
}

static mlc_status build(const Onnx__ModelProto *onnx, const mlc_model_options *options,
                        mlc_model *model, mlc_error *error) {
    mlc_graph graph;
    MLC_TRY(read_metadata(onnx, model, error));
    MLC_TRY(mlc_graph_inspect(onnx->graph, &graph, error));
    model->input_count = graph.input_count;
    model->input_type = mlc_graph_input_type_name(&graph);
    list_operators(onnx->graph, model);
    return install(onnx, &graph, options, model, error);
}

mlc_status mlc_model_parse(const uint8_t *data, size_t bytes, const mlc_model_options *options,
                           mlc_model *model, mlc_error *error) {
    *model = (mlc_model){0};
    mlc_wire_finding finding = mlc_wire_check(data, bytes);
    if (finding == MLC_WIRE_NAMES_FILES)
        return mlc_fail(
            error, MLC_BAD_INPUT,
            "the model refers to other files; save it as one file, without external data");
    Onnx__ModelProto *onnx =
        finding == MLC_WIRE_SOUND ? onnx__model_proto__unpack(NULL, bytes, data) : NULL;
    mlc_status status = onnx && is_whole(onnx)
                            ? build(onnx, options, model, error)
                            : mlc_fail(error, MLC_BAD_INPUT, "not an ONNX model, or a damaged one");
    if (onnx)
        onnx__model_proto__free_unpacked(onnx, NULL);
    return status;
}

static mlc_status parse_source(mlc_source *source, const mlc_model_options *options,
                               mlc_model *model, mlc_error *error) {
    while (!source->at_end && mlc_source_window(source).length <= MODEL_MAX_BYTES &&
           source->file_bytes <= MODEL_MAX_BYTES)
        MLC_TRY(mlc_source_fill(source, mlc_source_window(source).length + 1, error));
    mlc_text content = mlc_source_window(source);
    if (!source->at_end)
        return mlc_fail(error, MLC_BAD_INPUT, "%s: larger than the limit of %zu MiB for a model",
                        source->name, MODEL_MAX_BYTES / MLC_MIB);
    mlc_status status =
        mlc_model_parse((const uint8_t *)content.data, content.length, options, model, error);
    if (status != MLC_OK)
        mlc_error_locate(error, "%s", source->name);
    return status;
}

mlc_status mlc_model_load(const char *path, const mlc_model_options *options, mlc_model *model,
                          mlc_error *error) {
    mlc_source *source;
    *model = (mlc_model){0};
    MLC_TRY(mlc_source_open(path, &source, error));
    mlc_status status = parse_source(source, options, model, error);
    mlc_source_close(source);
    return status;
}

void mlc_model_free(mlc_model *model) {
    if (model->scorer)
        model->free_scorer(model->scorer);
    free(model->features);
    *model = (mlc_model){0};
}
