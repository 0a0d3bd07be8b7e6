/* Builds the ONNX message on the stack, from the leaves up. protobuf-c's fields are not const, but
 * packing only reads them. */
#include "base/text.h"
#include "model/graph.h"
#include "model/linear.h"

#include <stdlib.h>

/* Old enough for every runtime in use. */
enum { IR_VERSION = 7, CORE_OPSET = 13, ML_OPSET = 1 };
#define ML_DOMAIN "ai.onnx.ml"

/* The declaration of a tensor of shape [rows] or [rows, columns]. */
typedef struct declaration {
    Onnx__ValueInfoProto value;
    Onnx__TypeProto type;
    Onnx__TypeProto__Tensor tensor;
    Onnx__TensorShapeProto shape;
    Onnx__TensorShapeProto__Dimension rows, columns, *dimensions[2];
} declaration;

static Onnx__ValueInfoProto *declare(declaration *d, char *name, int32_t type, size_t columns) {
    *d = (declaration){ONNX__VALUE_INFO_PROTO__INIT,
                       ONNX__TYPE_PROTO__INIT,
                       ONNX__TYPE_PROTO__TENSOR__INIT,
                       ONNX__TENSOR_SHAPE_PROTO__INIT,
                       ONNX__TENSOR_SHAPE_PROTO__DIMENSION__INIT,
                       ONNX__TENSOR_SHAPE_PROTO__DIMENSION__INIT,
                       {&d->rows, &d->columns}};
    d->rows.value_case = ONNX__TENSOR_SHAPE_PROTO__DIMENSION__VALUE_DIM_PARAM;
    d->rows.dim_param = "rows";
    d->columns.value_case = ONNX__TENSOR_SHAPE_PROTO__DIMENSION__VALUE_DIM_VALUE;
    d->columns.dim_value = (int64_t)columns;
    d->shape.dim = d->dimensions;
    d->shape.n_dim = columns ? 2 : 1;
    d->tensor.has_elem_type = true;
    d->tensor.elem_type = type;
    d->tensor.shape = &d->shape;
    d->type.value_case = ONNX__TYPE_PROTO__VALUE_TENSOR_TYPE;
    d->type.tensor_type = &d->tensor;
    d->value.name = name;
    d->value.type = &d->type;
    return &d->value;
}

static mlc_onnx_attribute attribute(char *name, Onnx__AttributeProto__AttributeType type) {
    mlc_onnx_attribute made = ONNX__ATTRIBUTE_PROTO__INIT;
    made.name = name;
    made.has_type = true;
    made.type = type;
    return made;
}

static mlc_onnx_attribute floats(char *name, float *values, size_t count) {
    mlc_onnx_attribute made = attribute(name, ONNX__ATTRIBUTE_PROTO__ATTRIBUTE_TYPE__FLOATS);
    made.floats = values;
    made.n_floats = count;
    return made;
}

static mlc_onnx_attribute integers(char *name, int64_t *values, size_t count) {
    mlc_onnx_attribute made = attribute(name, ONNX__ATTRIBUTE_PROTO__ATTRIBUTE_TYPE__INTS);
    made.ints = values;
    made.n_ints = count;
    return made;
}

static mlc_onnx_attribute string(char *name, char *value) {
    mlc_onnx_attribute made = attribute(name, ONNX__ATTRIBUTE_PROTO__ATTRIBUTE_TYPE__STRING);
    made.has_s = true;
    made.s = (ProtobufCBinaryData){strlen(value), (uint8_t *)value};
    return made;
}

static mlc_onnx_node node(char *operator_name, char **input, char **outputs, size_t output_count,
                          mlc_onnx_attribute **attributes, size_t attribute_count) {
    mlc_onnx_node made = ONNX__NODE_PROTO__INIT;
    made.name = made.op_type = operator_name;
    made.domain = ML_DOMAIN;
    made.input = input;
    made.n_input = 1;
    made.output = outputs;
    made.n_output = output_count;
    made.attribute = attributes;
    made.n_attribute = attribute_count;
    return made;
}

static Onnx__OperatorSetIdProto opset(char *domain, int64_t version) {
    Onnx__OperatorSetIdProto made = ONNX__OPERATOR_SET_ID_PROTO__INIT;
    made.domain = domain;
    made.has_version = true;
    made.version = version;
    return made;
}

static Onnx__StringStringEntryProto entry(char *key, const char *value) {
    Onnx__StringStringEntryProto made = ONNX__STRING_STRING_ENTRY_PROTO__INIT;
    made.key = key;
    made.value = (char *)value;
    return made;
}

static mlc_status write_model(mlc_onnx_graph *graph, const char *features,
                              const mlc_thresholds *thresholds, FILE *out, mlc_error *error) {
    char version_text[16], general[MLC_THRESHOLDS_TEXT_BYTES], by_size[MLC_THRESHOLDS_TEXT_BYTES];
    snprintf(version_text, sizeof version_text, "%d", MLC_MODEL_FORMAT_VERSION);
    mlc_thresholds_spell(thresholds, general, by_size);
    /* The version ends the file, so a reader that finds it knows that nothing was cut off. */
    Onnx__StringStringEntryProto metadata[] = {entry(MLC_MODEL_KEY_FEATURES, features),
                                               entry(MLC_MODEL_KEY_THRESHOLD, general),
                                               entry(MLC_MODEL_KEY_THRESHOLDS_BY_SIZE, by_size),
                                               entry(MLC_MODEL_KEY_VERSION, version_text)};
    Onnx__OperatorSetIdProto opsets[] = {opset("", CORE_OPSET), opset(ML_DOMAIN, ML_OPSET)};

    Onnx__ModelProto model = ONNX__MODEL_PROTO__INIT;
    model.has_ir_version = true;
    model.ir_version = IR_VERSION;
    model.producer_name = MLC_MODEL_PRODUCER;
    model.producer_version = MLC_VERSION;
    model.doc_string = "Class 1 is a CLOCK promotion that will earn no hit.";
    model.graph = graph;
    model.opset_import = (Onnx__OperatorSetIdProto *[]){&opsets[0], &opsets[1]};
    model.n_opset_import = MLC_COUNT(opsets);
    model.metadata_props =
        (Onnx__StringStringEntryProto *[]){&metadata[0], &metadata[1], &metadata[2], &metadata[3]};
    model.n_metadata_props = MLC_COUNT(metadata);

    uint8_t *packed = malloc(onnx__model_proto__get_packed_size(&model));
    if (!packed)
        return mlc_fail_memory(error);
    fwrite(packed, 1, onnx__model_proto__pack(&model, packed), out);
    free(packed);
    return MLC_OK;
}

mlc_status mlc_linear_write(const mlc_linear *linear, const char *features,
                            const mlc_thresholds *thresholds, FILE *out, mlc_error *error) {
    mlc_linear copy = *linear;
    size_t count = copy.input_count;
    float rows[2 * MLC_MODEL_MAX_INPUTS], intercepts[] = {-copy.intercept, copy.intercept};
    for (size_t i = 0; i < count; i++) {
        rows[i] = -copy.weights[i];
        rows[count + i] = copy.weights[i];
    }
    int64_t classes[] = {0, 1};
    mlc_onnx_attribute a[] = {
        floats("offset", copy.offsets, count),    floats("scale", copy.scales, count),
        floats("coefficients", rows, 2 * count),  floats("intercepts", intercepts, 2),
        integers("classlabels_ints", classes, 2), string("post_transform", "LOGISTIC")};
    mlc_onnx_attribute *attributes[] = {&a[0], &a[1], &a[2], &a[3], &a[4], &a[5]};
    char *values[] = {"features", "scaled", "label", "probabilities"};
    mlc_onnx_node scaler = node("Scaler", &values[0], &values[1], 1, &attributes[0], 2);
    mlc_onnx_node classifier =
        node("LinearClassifier", &values[1], &values[2], 2, &attributes[2], 4);

    declaration d[3];
    Onnx__ValueInfoProto *declared[] = {
        declare(&d[0], values[0], ONNX__TENSOR_PROTO__DATA_TYPE__FLOAT, count),
        declare(&d[1], values[2], ONNX__TENSOR_PROTO__DATA_TYPE__INT64, 0),
        declare(&d[2], values[3], ONNX__TENSOR_PROTO__DATA_TYPE__FLOAT, 2)};
    mlc_onnx_graph graph = ONNX__GRAPH_PROTO__INIT;
    graph.name = "ml-clock";
    graph.node = (mlc_onnx_node *[]){&scaler, &classifier};
    graph.n_node = 2;
    graph.input = &declared[0];
    graph.n_input = 1;
    graph.output = &declared[1];
    graph.n_output = 2;
    return write_model(&graph, features, thresholds, out, error);
}
