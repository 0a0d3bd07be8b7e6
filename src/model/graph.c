#include "model/graph.h"

static bool same_name(const char *a, const char *b) {
    return a && b && strcmp(a, b) == 0;
}

const Onnx__TensorProto *mlc_graph_constant(const mlc_graph *graph, const char *name) {
    for (size_t i = 0; i < graph->onnx->n_initializer; i++)
        if (same_name(graph->onnx->initializer[i]->name, name))
            return graph->onnx->initializer[i];
    return NULL;
}

const char *mlc_graph_input_type_name(const mlc_graph *graph) {
    if (mlc_graph_takes_integers(graph))
        return graph->input_type == ONNX__TENSOR_PROTO__DATA_TYPE__INT32 ? "int32" : "int64";
    return graph->input_type == ONNX__TENSOR_PROTO__DATA_TYPE__FLOAT ? "float" : "double";
}

bool mlc_graph_takes_integers(const mlc_graph *graph) {
    return graph->input_type == ONNX__TENSOR_PROTO__DATA_TYPE__INT32 ||
           graph->input_type == ONNX__TENSOR_PROTO__DATA_TYPE__INT64;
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

bool mlc_node_text_is(const mlc_onnx_node *node, const char *name, const char *fallback,
                      const char *expected) {
    const mlc_onnx_attribute *attribute = mlc_node_attribute(node, name);
    mlc_text text = attribute->has_s ? mlc_onnx_text(attribute->s) : mlc_text_of(fallback);
    return text.length == strlen(expected) && memcmp(text.data, expected, text.length) == 0;
}
