/* The bytes of a saved state, which lie in its file as a row of frames:
 *
 *     | header | checksum | length | bytes | checksum | length | bytes | ...
 *
 * A checksum depends on the file's stamp and the frame's place. No byte is handed out before its
 * frame has been checked. After the first failure a stream does nothing, and reads give zeros. */
#ifndef MLC_CACHE_STATE_STREAM_H
#define MLC_CACHE_STATE_STREAM_H

#include "cache/own_file.h"

typedef struct mlc_frame mlc_frame;

typedef struct mlc_stream {
    const mlc_own_file *file;
    uint64_t stamp, offset; /* of the next frame in the file */
    mlc_frame *frame;
    uint32_t at; /* in its bytes */
    mlc_status status;
    mlc_error error;
} mlc_stream;

/* For reading or for writing. Free it afterwards. */
void mlc_stream_start(mlc_stream *stream, const mlc_own_file *file, uint64_t stamp);
void mlc_stream_free(mlc_stream *stream);

void mlc_stream_put(mlc_stream *stream, const void *data, size_t bytes);
void mlc_stream_flush(mlc_stream *stream);

/* Both return false once the stream has failed. */
bool mlc_stream_get(mlc_stream *stream, void *data, size_t bytes);
bool mlc_stream_skip(mlc_stream *stream, uint64_t bytes);
/* Makes it fail unless what was read is sound. Returns false once it has failed. */
bool mlc_stream_expect(mlc_stream *stream, bool is_sound);

#define MLC_PUT(stream, object) mlc_stream_put(stream, &(object), sizeof(object))
#define MLC_GET(stream, object) mlc_stream_get(stream, &(object), sizeof(object))

#endif
