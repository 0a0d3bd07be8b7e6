/* The numbers in a tensor or an attribute, whichever of ONNX's several ways they are stored. */
#include "base/endian.h"
#include "model/graph.h"

#include <stdio.h>
#include <stdlib.h>

#define TYPE(name) ONNX__TENSOR_PROTO__DATA_TYPE__##name

static double raw_number(int32_t type, const char *bytes) {
    union {
        uint32_t bits;
        float value;
    } narrow = {mlc_load_le32(bytes)};
    if (type == TYPE(FLOAT) || type == TYPE(INT32))
        return type == TYPE(FLOAT) ? (double)narrow.value : (double)(int32_t)narrow.bits;
    union {
        uint64_t bits;
        double value;
    } wide = {mlc_load_le64(bytes)};
    return type == TYPE(DOUBLE) ? wide.value : (double)(int64_t)wide.bits;
}

static size_t listed_count(const Onnx__TensorProto *tensor) {
    switch (tensor->data_type) {
    case TYPE(FLOAT):
        return tensor->n_float_data;
    case TYPE(DOUBLE):
        return tensor->n_double_data;
    case TYPE(INT32):
        return tensor->n_int32_data;
    default:
        return tensor->n_int64_data;
    }
}

static double listed_number(const Onnx__TensorProto *tensor, size_t index) {
    switch (tensor->data_type) {
    case TYPE(FLOAT):
        return tensor->float_data[index];
    case TYPE(DOUBLE):
        return tensor->double_data[index];
    case TYPE(INT32):
        return tensor->int32_data[index];
    default:
        return (double)tensor->int64_data[index];
    }
}

mlc_status mlc_tensor_numbers(const Onnx__TensorProto *tensor, mlc_numbers *numbers,
                              mlc_error *error) {
    int32_t type = tensor->data_type;
    size_t item_bytes = type == TYPE(FLOAT) || type == TYPE(INT32) ? 4 : 8, count = 1;
    size_t listed = listed_count(tensor);
    *numbers = (mlc_numbers){0};
    if (item_bytes == 8 && type != TYPE(DOUBLE) && type != TYPE(INT64))
        return mlc_fail(error, MLC_UNSUPPORTED, "a tensor of type %d", type);
    bool is_sound = true;
    for (size_t i = 0; i < tensor->n_dims; i++)
        is_sound &= tensor->dims[i] >= 0 &&
                    !__builtin_mul_overflow(count, (uint64_t)tensor->dims[i], &count);
    if (!is_sound || count != (tensor->has_raw_data ? tensor->raw_data.len / item_bytes : listed))
        return mlc_fail(error, MLC_BAD_INPUT, "the tensor '%.80s' does not match its shape",
                        tensor->name ? tensor->name : "");
    numbers->values = calloc(count + 1, sizeof *numbers->values);
    if (!numbers->values)
        return mlc_fail_memory(error);
    numbers->count = count;
    for (size_t i = 0; i < count; i++)
        numbers->values[i] =
            tensor->has_raw_data
                ? raw_number(type, (const char *)tensor->raw_data.data + i * item_bytes)
                : listed_number(tensor, i);
    return MLC_OK;
}

mlc_status mlc_node_numbers(const mlc_onnx_node *node, const char *name, mlc_numbers *numbers,
                            mlc_error *error) {
    char tensor_name[64];
    snprintf(tensor_name, sizeof tensor_name, "%s_as_tensor", name);
    const mlc_onnx_attribute *floats = mlc_node_attribute(node, name),
                             *tensor = mlc_node_attribute(node, tensor_name);
    if (tensor->t)
        return mlc_tensor_numbers(tensor->t, numbers, error);
    *numbers = (mlc_numbers){calloc(floats->n_floats + 1, sizeof(double)), floats->n_floats};
    if (!numbers->values)
        return mlc_fail_memory(error);
    for (size_t i = 0; i < numbers->count; i++)
        numbers->values[i] = floats->floats[i];
    return MLC_OK;
}
