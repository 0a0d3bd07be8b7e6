#include "model/wire.h"

#include <onnx.pb-c.h>
#include <string.h>

enum { MAX_DEPTH = 32, MAX_MESSAGES = 100000 };

typedef struct span {
    const uint8_t *at, *end;
} span;

static bool take_varint(span *rest, uint64_t *value) {
    *value = 0;
    for (unsigned shift = 0; shift < 64 && rest->at < rest->end; shift += 7) {
        uint8_t byte = *rest->at++;
        *value |= (uint64_t)(byte & 0x7f) << shift;
        if (byte < 0x80)
            return true;
    }
    return false;
}

/* Steps over one field's value. `payload` is empty for a varint. */
static bool take_value(span *rest, uint64_t wire_type, span *payload) {
    uint64_t bytes = wire_type == PROTOBUF_C_WIRE_TYPE_64BIT ? 8 : 4;
    if (wire_type == PROTOBUF_C_WIRE_TYPE_VARINT ||
        wire_type == PROTOBUF_C_WIRE_TYPE_LENGTH_PREFIXED) {
        if (!take_varint(rest, &bytes))
            return false;
        bytes = wire_type == PROTOBUF_C_WIRE_TYPE_VARINT ? 0 : bytes;
    } else if (wire_type != PROTOBUF_C_WIRE_TYPE_64BIT && wire_type != PROTOBUF_C_WIRE_TYPE_32BIT) {
        return false;
    }
    if (bytes > (uint64_t)(rest->end - rest->at))
        return false;
    *payload = (span){rest->at, rest->at + bytes};
    rest->at += bytes;
    return true;
}

static bool names_files(const ProtobufCMessageDescriptor *type, unsigned number, span payload) {
    enum { TENSOR_EXTERNAL_DATA = 13, NODE_OPERATOR = 4 };
    static const char loads_context[] = "EPContext";
    if (type == &onnx__tensor_proto__descriptor)
        return number == TENSOR_EXTERNAL_DATA;
    return type == &onnx__node_proto__descriptor && number == NODE_OPERATOR &&
           (size_t)(payload.end - payload.at) >= strlen(loads_context) &&
           memcmp(payload.at, loads_context, strlen(loads_context)) == 0;
}

/* NULL for a field that is not a message. A function's default attributes are newer than some
 * copies of onnx.proto, but can hold a tensor, so they are looked into all the same. */
static const ProtobufCMessageDescriptor *message_in(const ProtobufCMessageDescriptor *type,
                                                    unsigned number) {
    enum { FUNCTION_DEFAULTS = 11 };
    if (type == &onnx__function_proto__descriptor && number == FUNCTION_DEFAULTS)
        return &onnx__attribute_proto__descriptor;
    const ProtobufCFieldDescriptor *field = protobuf_c_message_descriptor_get_field(type, number);
    return field && field->type == PROTOBUF_C_TYPE_MESSAGE ? field->descriptor : NULL;
}

// NOLINTNEXTLINE(misc-no-recursion): bounded by MAX_DEPTH
static mlc_wire_finding check(const ProtobufCMessageDescriptor *type, span rest, unsigned depth,
                              size_t *messages) {
    *messages += 1;
    if (depth > MAX_DEPTH || *messages > MAX_MESSAGES)
        return MLC_WIRE_DAMAGED;
    mlc_wire_finding finding = MLC_WIRE_SOUND;
    while (rest.at < rest.end && finding == MLC_WIRE_SOUND) {
        uint64_t tag;
        span payload;
        if (!take_varint(&rest, &tag) || tag > UINT32_MAX || !take_value(&rest, tag & 7, &payload))
            return MLC_WIRE_DAMAGED;
        if (names_files(type, (unsigned)(tag >> 3), payload))
            return MLC_WIRE_NAMES_FILES;
        const ProtobufCMessageDescriptor *inner = message_in(type, (unsigned)(tag >> 3));
        if (inner)
            finding = check(inner, payload, depth + 1, messages);
    }
    return finding;
}

mlc_wire_finding mlc_wire_check(const uint8_t *data, size_t bytes) {
    size_t messages = 0;
    return check(&onnx__model_proto__descriptor, (span){data, data + bytes}, 0, &messages);
}
