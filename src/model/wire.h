/* A check of protobuf bytes before they are unpacked. protobuf-c recurses without limit and
 * allocates hundreds of bytes for a two-byte message, so a small hostile file could otherwise
 * overflow the stack or fill the memory. */
#ifndef MLC_MODEL_WIRE_H
#define MLC_MODEL_WIRE_H

#include "base/common.h"

#include <protobuf-c/protobuf-c.h>

/* Whether the bytes are well formed, shallow, and hold a reasonable number of messages. */
bool mlc_wire_is_sound(const ProtobufCMessageDescriptor *type, const uint8_t *data, size_t bytes);

#endif
