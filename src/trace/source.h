/* A window onto the bytes of a file or pipe, decompressed if need be. It never seeks, so readers
 * look ahead by filling the window and consume by moving the cursor. */
#ifndef MLC_TRACE_SOURCE_H
#define MLC_TRACE_SOURCE_H

#include "base/array.h"
#include "base/error.h"
#include "trace/codec.h"

typedef struct mlc_source {
    char *cursor, *end; /* the unread bytes, which a reader may overwrite */
    bool at_end;        /* nothing follows `end` */
    char *name;         /* the path, or "stdin" */

    mlc_array buffer;
    uint64_t produced_bytes;
    /* A source reads either a descriptor, or another source through a codec. */
    int fd;
    uint64_t file_bytes; /* 0 for a pipe */
    struct mlc_source *inner;
    const mlc_codec *codec;
    void *decoder; /* NULL between the members of a compressed stream */
} mlc_source;

/* "-" is standard input. Compression is recognised by content. */
mlc_status mlc_source_open(const char *path, mlc_source **source, mlc_error *error);
/* Copies the bytes. */
mlc_status mlc_source_of_memory(const char *name, const void *data, size_t bytes,
                                mlc_source **source, mlc_error *error);
void mlc_source_close(mlc_source *source);

/* Replaces `*source` by one that reads it through `codec`. */
mlc_status mlc_source_decode(mlc_source **source, const mlc_codec *codec, mlc_error *error);

/* Reads until the window holds `bytes` or the input ends. The window may move. */
mlc_status mlc_source_fill(mlc_source *source, size_t bytes, mlc_error *error);

/* How much of the file has been read, from 0 to 1; negative for a pipe. */
double mlc_source_share_read(const mlc_source *source);

static inline mlc_text mlc_source_window(const mlc_source *source) {
    return (mlc_text){source->cursor, (size_t)(source->end - source->cursor)};
}

/* The cursor's place in the decompressed data. */
static inline uint64_t mlc_source_offset(const mlc_source *source) {
    return source->produced_bytes - mlc_source_window(source).length;
}

#endif
