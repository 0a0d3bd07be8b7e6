#include "model/runtime.h"

#include "model/runtime_api.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define TYPE(name) ONNX__TENSOR_PROTO__DATA_TYPE__##name

typedef struct scorer {
    const mlc_runtime *runtime;
    OrtSession *session; /* safe to run from several threads */
    char *input, *output;
    size_t input_count, wasted_column;
    int32_t input_type;
} scorer;

typedef union row {
    float floats[MLC_MODEL_MAX_INPUTS];
    double doubles[MLC_MODEL_MAX_INPUTS];
    int32_t narrow[MLC_MODEL_MAX_INPUTS];
    int64_t wide[MLC_MODEL_MAX_INPUTS];
} row;

/* Returns the row's size in bytes. */
static size_t fill_row(const scorer *self, const float *inputs, row *r) {
    for (size_t i = 0; i < self->input_count; i++) {
        if (self->input_type == TYPE(FLOAT))
            r->floats[i] = inputs[i];
        else if (self->input_type == TYPE(DOUBLE))
            r->doubles[i] = inputs[i];
        else if (self->input_type == TYPE(INT32))
            r->narrow[i] = (int32_t)MLC_CLAMP((double)inputs[i], INT32_MIN, INT32_MAX);
        else
            r->wide[i] = (int64_t)MLC_CLAMP((double)inputs[i], -0x1p62, 0x1p62);
    }
    return self->input_count *
           (self->input_type == TYPE(FLOAT) || self->input_type == TYPE(INT32) ? 4 : 8);
}

static mlc_status read_output(const scorer *self, OrtValue *output, float *score,
                              mlc_error *error) {
    const OrtApi *api = self->runtime->api;
    OrtShape *shape = NULL;
    size_t count = 0;
    int type = 0;
    void *data = NULL;
    OrtStatus *status = api->GetTensorTypeAndShape(output, &shape);
    status = status ? status : api->GetTensorShapeElementCount(shape, &count);
    status = status ? status : api->GetTensorElementType(shape, &type);
    status = status ? status : api->GetTensorMutableData(output, &data);
    if (shape)
        api->ReleaseTensorTypeAndShapeInfo(shape);
    MLC_TRY(mlc_runtime_check(self->runtime, status, error));
    if (!data || count < 1 || count > 2 || (type != TYPE(FLOAT) && type != TYPE(DOUBLE)))
        return mlc_fail(error, MLC_BAD_INPUT,
                        "the output '%.80s' is not the probabilities of two classes", self->output);
    size_t column = count == 2 ? self->wasted_column : 0;
    *score =
        type == TYPE(FLOAT) ? ((const float *)data)[column] : (float)((const double *)data)[column];
    return MLC_OK;
}

static mlc_status run(const scorer *self, const float *inputs, float *score, mlc_error *error) {
    const OrtApi *api = self->runtime->api;
    row r;
    OrtValue *input = NULL, *output = NULL;
    const int64_t shape[] = {1, (int64_t)self->input_count};
    OrtStatus *failure = api->CreateTensorWithDataAsOrtValue(
        self->runtime->memory, &r, fill_row(self, inputs, &r), shape, 2, self->input_type, &input);
    if (!failure)
        failure =
            api->Run(self->session, NULL, &(const char *){self->input}, &(const OrtValue *){input},
                     1, &(const char *){self->output}, 1, &output);
    mlc_status status = mlc_runtime_check(self->runtime, failure, error);
    if (status == MLC_OK)
        status = read_output(self, output, score, error);
    api->ReleaseValue(input);
    api->ReleaseValue(output);
    return status;
}

static float score_row(const void *self, const float *inputs) {
    float score;
    mlc_error ignored;
    return run(self, inputs, &score, &ignored) == MLC_OK ? score : NAN;
}

static void free_scorer(void *pointer) {
    scorer *self = pointer;
    if (self->session)
        self->runtime->api->ReleaseSession(self->session);
    free(self->input);
    free(self->output);
    free(self);
}

/* The runtime gets the model with the probabilities as its only output, taken before any ZipMap, so
 * that it builds no map for each row. */
static mlc_status open_session(scorer *self, const Onnx__ModelProto *onnx, mlc_error *error) {
    const OrtApi *api = self->runtime->api;
    Onnx__ValueInfoProto output = ONNX__VALUE_INFO_PROTO__INIT;
    mlc_onnx_graph graph = *onnx->graph;
    Onnx__ModelProto model = *onnx;
    output.name = self->output;
    graph.output = &(Onnx__ValueInfoProto *){&output};
    graph.n_output = 1;
    model.graph = &graph;
    uint8_t *packed = malloc(onnx__model_proto__get_packed_size(&model));
    if (!packed)
        return mlc_fail_memory(error);
    size_t bytes = onnx__model_proto__pack(&model, packed);

    OrtSessionOptions *options = NULL;
    OrtStatus *status = api->CreateSessionOptions(&options);
    /* The simulator has its own threads, and one row gives others nothing to do. */
    status = status ? status : api->SetIntraOpNumThreads(options, 1);
    status = status ? status
                    : api->CreateSessionFromArray(self->runtime->environment, packed, bytes,
                                                  options, &self->session);
    api->ReleaseSessionOptions(options);
    free(packed);
    return mlc_runtime_check(self->runtime, status, error);
}

mlc_status mlc_runtime_install(const Onnx__ModelProto *onnx, const mlc_graph *graph,
                               const char *library_path, mlc_model *model, mlc_error *error) {
    const mlc_runtime *runtime;
    MLC_TRY(mlc_runtime_load(library_path, &runtime, error));
    size_t before = graph->onnx->n_node;
    const mlc_onnx_node *last = mlc_graph_producer(graph, graph->output, &before);
    bool is_zipped = last && mlc_node_is(last, "ZipMap") && last->n_input == 1;
    scorer *self = model->scorer = malloc(sizeof *self);
    if (!self)
        return mlc_fail_memory(error);
    *self = (scorer){runtime,
                     NULL,
                     strdup(graph->input),
                     strdup(is_zipped ? last->input[0] : graph->output),
                     graph->input_count,
                     graph->wasted_column,
                     graph->input_type};
    model->score = score_row;
    model->free_scorer = free_scorer;
    snprintf(model->backend, sizeof model->backend, "onnxruntime %s", runtime->version);
    if (!self->input || !self->output)
        return mlc_fail_memory(error);
    MLC_TRY(open_session(self, onnx, error));
    /* A graph that cannot run fails here, where there is a way to say why. */
    return run(self, (const float[MLC_MODEL_MAX_INPUTS]){0}, &(float){0}, error);
}
