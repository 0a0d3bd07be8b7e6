#include "server/buffer.h"

#include <stdlib.h>

bool srv_buffer_grow(srv_buffer *buffer, size_t more_bytes) {
    size_t capacity = MLC_MAX(buffer->length + more_bytes, buffer->capacity + buffer->capacity / 2);
    char *data = realloc(buffer->data, capacity);
    if (!data) {
        buffer->has_failed = true;
        return false;
    }
    buffer->data = data;
    buffer->capacity = capacity;
    return true;
}

void srv_buffer_free(srv_buffer *buffer) {
    free(buffer->data);
    *buffer = (srv_buffer){0};
}
