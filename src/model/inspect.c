/* Finds a graph's input, its output, and which of its two classes means "wasted". */
#include "model/graph.h"
#include "model/model.h"

#include <stdlib.h>

static const Onnx__TypeProto__Tensor *tensor_type(const Onnx__ValueInfoProto *value) {
    const Onnx__TypeProto *type = value->type;
    return type && type->value_case == ONNX__TYPE_PROTO__VALUE_TENSOR_TYPE ? type->tensor_type
                                                                           : NULL;
}

static bool is_real(int32_t type) {
    return type == ONNX__TENSOR_PROTO__DATA_TYPE__FLOAT ||
           type == ONNX__TENSOR_PROTO__DATA_TYPE__DOUBLE;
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
        /* Older exporters list the weights among the inputs too. */
        if (!mlc_graph_constant(graph, graph->onnx->input[i]->name)) {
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

/* The labels of the classes, as numbers or as words. */
typedef struct classes {
    mlc_numbers numbers;
    const int64_t *integers;
    const ProtobufCBinaryData *words;
    size_t count;
} classes;

/* A classifier or a ZipMap lists them; a graph of plain operators picks its label out of a
 * table. */
static classes classes_in(const mlc_graph *graph, const mlc_onnx_node *node) {
    const mlc_onnx_attribute *integers = mlc_node_attribute(node, "classlabels_ints");
    const mlc_onnx_attribute *words = mlc_node_attribute(node, "classlabels_strings");
    if (integers->n_ints == 0)
        integers = mlc_node_attribute(node, "classlabels_int64s");
    if (integers->n_ints || words->n_strings)
        return (classes){.integers = integers->n_ints ? integers->ints : NULL,
                         .words = words->strings,
                         .count = integers->n_ints ? integers->n_ints : words->n_strings};
    const Onnx__TensorProto *table =
        mlc_node_is(node, "ArrayFeatureExtractor") && node->n_input == 2
            ? mlc_graph_constant(graph, node->input[0])
            : NULL;
    classes found = {.words = table ? table->string_data : NULL,
                     .count = table ? table->n_string_data : 0};
    if (table && !found.count &&
        mlc_tensor_numbers(table, &found.numbers, &(mlc_error){0}) == MLC_OK)
        found.count = found.numbers.count;
    return found;
}

static bool is_wasted_class(const classes *found, size_t index) {
    if (found->integers || found->numbers.values)
        return found->integers ? found->integers[index] == 1 : found->numbers.values[index] == 1;
    return found->words && mlc_name_in(mlc_onnx_text(found->words[index]), "1|true|wasted", NULL);
}

/* The last node to name the classes is the one nearest the output. With none, class 1 is second. */
static mlc_status find_wasted_column(mlc_graph *graph, mlc_error *error) {
    classes found = {0};
    for (size_t i = graph->onnx->n_node; i-- > 0 && found.count == 0;) {
        free(found.numbers.values);
        found = classes_in(graph, graph->onnx->node[i]);
    }
    bool is_first = found.count == 2 && is_wasted_class(&found, 0);
    bool is_sound =
        found.count == 0 || is_first || (found.count == 2 && is_wasted_class(&found, 1));
    free(found.numbers.values);
    graph->wasted_column = !is_first;
    return is_sound
               ? MLC_OK
               : mlc_fail(error, MLC_BAD_INPUT,
                          "the model must have two classes, one of them called 1, True or wasted");
}

mlc_status mlc_graph_inspect(const mlc_onnx_graph *onnx, mlc_graph *graph, mlc_error *error) {
    *graph = (mlc_graph){.onnx = onnx};
    MLC_TRY(find_input(graph, error));
    MLC_TRY(find_output(graph, error));
    return find_wasted_column(graph, error);
}
