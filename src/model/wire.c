#include "model/wire.h"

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

// NOLINTNEXTLINE(misc-no-recursion): bounded by MAX_DEPTH
static bool check(const ProtobufCMessageDescriptor *type, span rest, unsigned depth,
                  size_t *messages) {
    if (depth > MAX_DEPTH || ++*messages > MAX_MESSAGES)
        return false;
    while (rest.at < rest.end) {
        uint64_t tag;
        span payload;
        if (!take_varint(&rest, &tag) || tag > UINT32_MAX || !take_value(&rest, tag & 7, &payload))
            return false;
        const ProtobufCFieldDescriptor *field =
            protobuf_c_message_descriptor_get_field(type, (unsigned)(tag >> 3));
        if (field && field->type == PROTOBUF_C_TYPE_MESSAGE &&
            !check(field->descriptor, payload, depth + 1, messages))
            return false;
    }
    return true;
}

bool mlc_wire_is_sound(const ProtobufCMessageDescriptor *type, const uint8_t *data, size_t bytes) {
    size_t messages = 0;
    return check(type, (span){data, data + bytes}, 0, &messages);
}
