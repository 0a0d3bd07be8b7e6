#include "model/graph.h"

#include "base/text.h"
#include "model/model.h"

static bool same_name(const char *a, const char *b) {
    return a && b && strcmp(a, b) == 0;
}

/* Older exporters list the weights among the inputs too. */
static bool is_initializer(const mlc_onnx_graph *onnx, const char *name) {
    for (size_t i = 0; i < onnx->n_initializer; i++)
        if (same_name(onnx->initializer[i]->name, name))
            return true;
    return false;
}

static const Onnx__TypeProto__Tensor *tensor_type(const Onnx__ValueInfoProto *value) {
    const Onnx__TypeProto *type = value->type;
    return type && type->value_case == ONNX__TYPE_PROTO__VALUE_TENSOR_TYPE ? type->tensor_type
                                                                           : NULL;
}

static bool is_real(int32_t type) {
    return type == ONNX__TENSOR_PROTO__DATA_TYPE__FLOAT ||
           type == ONNX__TENSOR_PROTO__DATA_TYPE__DOUBLE;
}

bool mlc_graph_takes_integers(const mlc_graph *graph) {
    return graph->input_type == ONNX__TENSOR_PROTO__DATA_TYPE__INT32 ||
           graph->input_type == ONNX__TENSOR_PROTO__DATA_TYPE__INT64;
}

static int64_t row_width(const Onnx__TypeProto__Tensor *tensor) {
    if (!tensor || !tensor->shape || tensor->shape->n_dim != 2)
        return 0;
    const Onnx__TensorShapeProto__Dimension *last = tensor->shape->dim[1];
    bool is_fixed = last->value_case == ONNX__TENSOR_SHAPE_PROTO__DIMENSION__VALUE_DIM_VALUE;
    return is_fixed ? last->dim_value : 0;
}

static mlc_status find_input(mlc_graph *graph, mlc_error *error) {
    const Onnx__ValueInfoProto *input = NULL;
    size_t count = 0;
    for (size_t i = 0; i < graph->onnx->n_input && count < 2; i++) {
        if (!is_initializer(graph->onnx, graph->onnx->input[i]->name)) {
            input = graph->onnx->input[i];
            count++;
        }
    }
    int64_t width = count == 1 && input->name ? row_width(tensor_type(input)) : 0;
    if (width < 1 || width > MLC_MODEL_MAX_INPUTS)
        return mlc_fail(error, MLC_BAD_INPUT,
                        "the model must have one input, of shape [rows, 1 to %d features]",
                        MLC_MODEL_MAX_INPUTS);
    graph->input = input->name;
    graph->input_count = (size_t)width;
    graph->input_type = tensor_type(input)->elem_type;
    if (!is_real(graph->input_type) && !mlc_graph_takes_integers(graph))
        return mlc_fail(error, MLC_BAD_INPUT, "the input must be float, double, int32 or int64");
    return MLC_OK;
}

/* Classifiers give the label first, then the probabilities as a tensor or a sequence of maps. */
static mlc_status find_output(mlc_graph *graph, mlc_error *error) {
    for (size_t i = graph->onnx->n_output; i-- > 0;) {
        const Onnx__ValueInfoProto *output = graph->onnx->output[i];
        const Onnx__TypeProto__Tensor *tensor = tensor_type(output);
        if (output->name && (!tensor || is_real(tensor->elem_type))) {
            graph->output = output->name;
            return MLC_OK;
        }
    }
    return mlc_fail(error, MLC_BAD_INPUT, "the model has no output that holds probabilities");
}

mlc_status mlc_graph_inspect(const mlc_onnx_graph *onnx, mlc_graph *graph, mlc_error *error) {
    *graph = (mlc_graph){.onnx = onnx};
    MLC_TRY(find_input(graph, error));
    return find_output(graph, error);
}

const mlc_onnx_node *mlc_graph_producer(const mlc_graph *graph, const char *value, size_t *before) {
    while (*before > 0) {
        const mlc_onnx_node *node = graph->onnx->node[--*before];
        for (size_t i = 0; i < node->n_output; i++)
            if (same_name(node->output[i], value))
                return node;
    }
    return NULL;
}

bool mlc_node_is(const mlc_onnx_node *node, const char *operator_name) {
    bool is_standard = !node->domain || !*node->domain || same_name(node->domain, "ai.onnx") ||
                       same_name(node->domain, "ai.onnx.ml");
    return is_standard && same_name(node->op_type, operator_name);
}

const mlc_onnx_attribute *mlc_node_attribute(const mlc_onnx_node *node, const char *name) {
    static const mlc_onnx_attribute missing = ONNX__ATTRIBUTE_PROTO__INIT;
    for (size_t i = 0; i < node->n_attribute; i++)
        if (same_name(node->attribute[i]->name, name))
            return node->attribute[i];
    return &missing;
}

static mlc_text text_of(ProtobufCBinaryData bytes) {
    return (mlc_text){bytes.data ? (const char *)bytes.data : "", bytes.len};
}

bool mlc_node_text_is(const mlc_onnx_node *node, const char *name, const char *fallback,
                      const char *expected) {
    const mlc_onnx_attribute *attribute = mlc_node_attribute(node, name);
    mlc_text text = attribute->has_s ? text_of(attribute->s) : mlc_text_of(fallback);
    return text.length == strlen(expected) && memcmp(text.data, expected, text.length) == 0;
}

mlc_status mlc_node_wasted_column(const mlc_onnx_node *node, size_t *column, mlc_error *error) {
    const mlc_onnx_attribute *numbers = mlc_node_attribute(node, "classlabels_ints");
    const mlc_onnx_attribute *words = mlc_node_attribute(node, "classlabels_strings");
    if (numbers->n_ints == 0)
        numbers = mlc_node_attribute(node, "classlabels_int64s");
    for (*column = 0; *column < 2; ++*column) {
        if (numbers->n_ints == 2 && numbers->ints[*column] == 1)
            return MLC_OK;
        if (words->n_strings == 2 &&
            mlc_name_in(text_of(words->strings[*column]), "1|true|wasted", NULL))
            return MLC_OK;
    }
    return mlc_fail(error, MLC_BAD_INPUT,
                    "the model must have two classes, one of them called 1, True or wasted");
}
