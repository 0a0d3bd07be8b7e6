/* Bytes on their way in or out. Running out of memory is remembered, so that a reply can be built
 * without a check at each step; the connection is then closed. */
#ifndef MLC_SERVER_BUFFER_H
#define MLC_SERVER_BUFFER_H

#include "base/text.h"

enum { SRV_MAX_DIGITS = 20 }; /* of a 64-bit number */

/* All zero is empty. */
typedef struct srv_buffer {
    char *data;
    size_t length, capacity;
    bool has_failed;
} srv_buffer;

bool srv_buffer_grow(srv_buffer *buffer, size_t more_bytes);
void srv_buffer_free(srv_buffer *buffer);

static inline bool srv_buffer_reserve(srv_buffer *buffer, size_t more_bytes) {
    assert(buffer->length <= buffer->capacity);
    return MLC_LIKELY(more_bytes <= buffer->capacity - buffer->length) ||
           srv_buffer_grow(buffer, more_bytes);
}

/* Empties the buffer and keeps its memory. */
static inline void srv_buffer_reset(srv_buffer *buffer) {
    buffer->length = 0;
    buffer->has_failed = false;
}

static inline void srv_add(srv_buffer *buffer, const void *data, size_t bytes) {
    if (bytes && srv_buffer_reserve(buffer, bytes)) {
        memcpy(buffer->data + buffer->length, data, bytes);
        buffer->length += bytes;
    }
}

static inline void srv_add_string(srv_buffer *buffer, const char *string) {
    srv_add(buffer, string, strlen(string));
}

static inline void srv_add_number(srv_buffer *buffer, const char *before, uint64_t number) {
    srv_add_string(buffer, before);
    if (srv_buffer_reserve(buffer, SRV_MAX_DIGITS))
        buffer->length =
            (size_t)(mlc_spell_count(buffer->data + buffer->length, number) - buffer->data);
}

#endif
