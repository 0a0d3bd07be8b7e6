/* A check of protobuf bytes before they are unpacked. protobuf-c recurses without limit and
 * allocates hundreds of bytes for a two-byte message, so a small hostile file could otherwise
 * overflow the stack or fill the memory. */
#ifndef MLC_MODEL_WIRE_H
#define MLC_MODEL_WIRE_H

#include "base/common.h"

typedef enum mlc_wire_finding {
    MLC_WIRE_SOUND, /* well formed, shallow, and with a reasonable number of messages */
    MLC_WIRE_DAMAGED,
    MLC_WIRE_NAMES_FILES, /* somewhere, it has something that would make a runtime open a file */
} mlc_wire_finding;

/* The bytes are those of an ONNX model. */
mlc_wire_finding mlc_wire_check(const uint8_t *data, size_t bytes);

#endif
