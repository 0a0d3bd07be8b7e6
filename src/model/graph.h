/* Looking things up in a parsed ONNX graph. Nothing in the file is trusted. */
#ifndef MLC_MODEL_GRAPH_H
#define MLC_MODEL_GRAPH_H

#include "base/error.h"
#include "base/text.h"

#include <onnx.pb-c.h>

typedef Onnx__GraphProto mlc_onnx_graph;
typedef Onnx__NodeProto mlc_onnx_node;
typedef Onnx__AttributeProto mlc_onnx_attribute;

/* A graph that takes rows of features and gives class probabilities. */
typedef struct mlc_graph {
    const mlc_onnx_graph *onnx;
    const char *input, *output; /* the names of those two values */
    size_t input_count;
    int32_t input_type;   /* an Onnx__TensorProto__DataType */
    size_t wasted_column; /* of the output, if it has two */
} mlc_graph;

mlc_status mlc_graph_inspect(const mlc_onnx_graph *onnx, mlc_graph *graph, mlc_error *error);
bool mlc_graph_takes_integers(const mlc_graph *graph);

/* The node before `before` that gives `value`, or NULL. ONNX lists nodes in order of use, so a walk
 * that lowers `before` at each step ends even in a damaged file. */
const mlc_onnx_node *mlc_graph_producer(const mlc_graph *graph, const char *value, size_t *before);

static inline mlc_text mlc_onnx_text(ProtobufCBinaryData bytes) {
    return (mlc_text){bytes.data ? (const char *)bytes.data : "", bytes.len};
}

bool mlc_node_is(const mlc_onnx_node *node, const char *operator_name);
/* A missing attribute comes back as an empty one. */
const mlc_onnx_attribute *mlc_node_attribute(const mlc_onnx_node *node, const char *name);
/* Whether a string attribute, or `fallback` in its absence, equals `expected`. */
bool mlc_node_text_is(const mlc_onnx_node *node, const char *name, const char *fallback,
                      const char *expected);

/* NULL if `name` is not an initializer. */
const Onnx__TensorProto *mlc_graph_constant(const mlc_graph *graph, const char *name);
const char *mlc_graph_input_type_name(const mlc_graph *graph);

/* The caller frees `values`, which is NULL after a failure. */
typedef struct mlc_numbers {
    double *values;
    size_t count;
} mlc_numbers;

mlc_status mlc_tensor_numbers(const Onnx__TensorProto *tensor, mlc_numbers *numbers,
                              mlc_error *error);
/* From the attribute `name`, or `name`_as_tensor. A missing one has none. */
mlc_status mlc_node_numbers(const mlc_onnx_node *node, const char *name, mlc_numbers *numbers,
                            mlc_error *error);

#endif
