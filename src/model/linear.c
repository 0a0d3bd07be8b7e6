#include "model/linear.h"

#include "model/graph.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

float mlc_linear_score(const mlc_linear *linear, const float *inputs) {
    double logit = linear->intercept;
    for (size_t i = 0; i < linear->input_count; i++) {
        float input = linear->truncates_inputs ? truncf(inputs[i]) : inputs[i];
        logit += (double)((input - linear->offsets[i]) * linear->scales[i]) * linear->weights[i];
    }
    return 1 / (1 + expf((float)-logit));
}

static float score(const void *scorer, const float *inputs) {
    return mlc_linear_score(scorer, inputs);
}

mlc_status mlc_linear_install(const mlc_linear *linear, mlc_model *model, mlc_error *error) {
    model->scorer = malloc(sizeof *linear);
    if (!model->scorer)
        return mlc_fail_memory(error);
    memcpy(model->scorer, linear, sizeof *linear);
    model->input_count = linear->input_count;
    model->score = score;
    model->free_scorer = free;
    return MLC_OK;
}

/* The nodes between the input and the probabilities that do any arithmetic. */
typedef struct chain {
    const mlc_onnx_node *scaler, *classifier;
    bool is_normalised;
} chain;

static bool passes_values_on(const mlc_onnx_node *node) {
    int64_t cast_type = mlc_node_attribute(node, "to")->i;
    return mlc_node_is(node, "Identity") || mlc_node_is(node, "ZipMap") ||
           (mlc_node_is(node, "Cast") && (cast_type == ONNX__TENSOR_PROTO__DATA_TYPE__FLOAT ||
                                          cast_type == ONNX__TENSOR_PROTO__DATA_TYPE__DOUBLE));
}

/* Nodes arrive last first. */
static bool extend_chain(chain *found, const mlc_onnx_node *node) {
    if (!found->classifier && mlc_node_is(node, "Normalizer") &&
        mlc_node_text_is(node, "norm", "MAX", "L1"))
        found->is_normalised = true;
    else if (!found->classifier && mlc_node_is(node, "LinearClassifier"))
        found->classifier = node;
    else if (found->classifier && !found->scaler && mlc_node_is(node, "Scaler"))
        found->scaler = node;
    else
        return passes_values_on(node);
    return true;
}

static mlc_status find_chain(const mlc_graph *graph, chain *found, mlc_error *error) {
    size_t before = graph->onnx->n_node;
    for (const char *value = graph->output; strcmp(value, graph->input) != 0;) {
        const mlc_onnx_node *node = mlc_graph_producer(graph, value, &before);
        if (!node || !node->op_type)
            return mlc_fail(error, MLC_BAD_INPUT, "no node gives the value '%.80s'", value);
        if (!extend_chain(found, node) || node->n_input != 1)
            return mlc_fail(error, MLC_UNSUPPORTED, "the operator %.80s", node->op_type);
        value = node->input[0];
    }
    return found->classifier ? MLC_OK
                             : mlc_fail(error, MLC_UNSUPPORTED, "the graph holds no classifier");
}

/* A Scaler's attribute holds one number for each input, or one for all. */
static bool read_per_input(const mlc_onnx_node *scaler, const char *name, float fallback,
                           size_t count, float *values) {
    const mlc_onnx_attribute *given = scaler ? mlc_node_attribute(scaler, name) : NULL;
    if (given && given->n_floats != 1 && given->n_floats != count)
        return false;
    for (size_t i = 0; i < count; i++)
        values[i] = given ? given->floats[i % given->n_floats] : fallback;
    return true;
}

/* Both classes have a row of weights. Under softmax only their difference matters; under the
 * logistic function the rows mirror each other, and normalising changes nothing. */
static mlc_status read_weights(const chain *found, size_t wasted, mlc_linear *linear,
                               mlc_error *error) {
    const mlc_onnx_node *node = found->classifier;
    const mlc_onnx_attribute *weights = mlc_node_attribute(node, "coefficients");
    const mlc_onnx_attribute *intercepts = mlc_node_attribute(node, "intercepts");
    size_t count = linear->input_count;
    if (weights->n_floats == count && intercepts->n_floats == 1)
        return mlc_fail(error, MLC_UNSUPPORTED, "LinearClassifier with one row");
    if (weights->n_floats != 2 * count || intercepts->n_floats != 2)
        return mlc_fail(error, MLC_BAD_INPUT,
                        "LinearClassifier has %zu coefficients and %zu intercepts, not %zu and 2",
                        weights->n_floats, intercepts->n_floats, 2 * count);
    bool is_softmax = mlc_node_text_is(node, "post_transform", "NONE", "SOFTMAX");
    if (!is_softmax && !mlc_node_text_is(node, "post_transform", "NONE", "LOGISTIC"))
        return mlc_fail(error, MLC_BAD_INPUT,
                        "LinearClassifier gives raw scores, not probabilities; export a logistic "
                        "regression");

    for (size_t i = 0; i <= count; i++) {
        const float *pair = i < count ? weights->floats + i : intercepts->floats;
        size_t stride = i < count ? count : 1;
        float own = pair[wasted * stride], other = pair[(1 - wasted) * stride];
        if (!is_softmax && found->is_normalised && own != -other)
            return mlc_fail(error, MLC_UNSUPPORTED, "the two classes' weights do not mirror");
        float weight = is_softmax ? own - other : own;
        if (i < count)
            linear->weights[i] = weight;
        else
            linear->intercept = weight;
    }
    return MLC_OK;
}

static bool is_finite(const mlc_linear *linear) {
    bool finite = isfinite(linear->intercept);
    for (size_t i = 0; i < linear->input_count; i++)
        finite = finite && isfinite(linear->offsets[i]) && isfinite(linear->scales[i]) &&
                 isfinite(linear->weights[i]);
    return finite;
}

mlc_status mlc_linear_from_graph(const mlc_graph *graph, mlc_linear *linear, mlc_error *error) {
    chain found = {0};
    size_t count = graph->input_count;
    *linear =
        (mlc_linear){.input_count = count, .truncates_inputs = mlc_graph_takes_integers(graph)};
    MLC_TRY(find_chain(graph, &found, error));
    if (!read_per_input(found.scaler, "offset", 0, count, linear->offsets) ||
        !read_per_input(found.scaler, "scale", 1, count, linear->scales))
        return mlc_fail(error, MLC_BAD_INPUT, "the Scaler does not fit the %zu inputs", count);
    MLC_TRY(read_weights(&found, graph->wasted_column, linear, error));
    return is_finite(linear) ? MLC_OK
                             : mlc_fail(error, MLC_BAD_INPUT, "a weight is infinite or NaN");
}
