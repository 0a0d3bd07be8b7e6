#include "cache/state/stream.h"

#include "base/hash.h"
#include "base/io.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>

enum { MAX_FRAME_BYTES = 256 * 1024 };

struct mlc_frame {
    uint64_t checksum, length;
    char bytes[MAX_FRAME_BYTES];
};

#define HEAD_BYTES offsetof(mlc_frame, bytes)

void mlc_stream_start(mlc_stream *stream, const mlc_own_file *file, uint64_t stamp) {
    *stream = (mlc_stream){file, stamp, MLC_FILE_HEADER_BYTES, malloc(sizeof(mlc_frame))};
    if (stream->frame)
        stream->frame->length = 0;
    else
        stream->status = mlc_fail_memory(&stream->error);
}

void mlc_stream_free(mlc_stream *stream) {
    free(stream->frame);
    stream->frame = NULL;
}

static uint64_t checksum_of(const mlc_stream *stream) {
    return mlc_hash(stream->frame->bytes, (size_t)stream->frame->length,
                    mlc_mix64(stream->stamp + stream->offset));
}

void mlc_stream_flush(mlc_stream *stream) {
    if (stream->status != MLC_OK || stream->at == 0)
        return;
    size_t bytes = HEAD_BYTES + stream->at;
    stream->frame->length = stream->at;
    stream->frame->checksum = checksum_of(stream);
    stream->status =
        mlc_check_file_limit(stream->file->path, stream->offset + bytes, &stream->error);
    if (stream->status == MLC_OK &&
        (errno = mlc_write_at(stream->file->fd, stream->offset, stream->frame, bytes)))
        stream->status = mlc_fail_errno(&stream->error, stream->file->path, "write");
    stream->offset += bytes;
    stream->at = 0;
}

void mlc_stream_put(mlc_stream *stream, const void *data, size_t bytes) {
    for (size_t done = 0; done < bytes && stream->status == MLC_OK;) {
        size_t more = MLC_MIN(bytes - done, (size_t)MAX_FRAME_BYTES - stream->at);
        memcpy(stream->frame->bytes + stream->at, (const char *)data + done, more);
        stream->at += (uint32_t)more;
        done += more;
        if (stream->at == MAX_FRAME_BYTES)
            mlc_stream_flush(stream);
    }
}

bool mlc_stream_expect(mlc_stream *stream, bool is_sound) {
    if (!is_sound && stream->status == MLC_OK)
        stream->status = mlc_fail(&stream->error, MLC_BAD_INPUT,
                                  "%s: the saved state is damaged near byte %" PRIu64,
                                  stream->file->path, stream->offset);
    return stream->status == MLC_OK;
}

static bool read_bytes(mlc_stream *stream, uint64_t offset, void *data, size_t bytes) {
    errno = mlc_read_at(stream->file->fd, offset, data, bytes);
    if (errno == ENODATA)
        stream->status = mlc_fail(&stream->error, MLC_BAD_INPUT,
                                  "%s: the saved state has been cut short", stream->file->path);
    else if (errno)
        stream->status = mlc_fail_errno(&stream->error, stream->file->path, "read");
    return stream->status == MLC_OK;
}

static bool read_frame(mlc_stream *stream) {
    mlc_frame *frame = stream->frame;
    if (!read_bytes(stream, stream->offset, frame, HEAD_BYTES) ||
        !mlc_stream_expect(stream, frame->length > 0 && frame->length <= MAX_FRAME_BYTES) ||
        !read_bytes(stream, stream->offset + HEAD_BYTES, frame->bytes, (size_t)frame->length) ||
        !mlc_stream_expect(stream, frame->checksum == checksum_of(stream)))
        return false;
    stream->offset += HEAD_BYTES + frame->length;
    stream->at = 0;
    return true;
}

/* `data` may be NULL. */
static bool take(mlc_stream *stream, char *data, uint64_t bytes) {
    for (uint64_t done = 0; done < bytes && stream->status == MLC_OK;) {
        if (stream->at == stream->frame->length && !read_frame(stream))
            break;
        size_t more = (size_t)MLC_MIN(bytes - done, stream->frame->length - stream->at);
        if (data)
            memcpy(data + done, stream->frame->bytes + stream->at, more);
        stream->at += (uint32_t)more;
        done += more;
    }
    return stream->status == MLC_OK;
}

bool mlc_stream_get(mlc_stream *stream, void *data, size_t bytes) {
    if (take(stream, data, bytes))
        return true;
    memset(data, 0, bytes);
    return false;
}

bool mlc_stream_skip(mlc_stream *stream, uint64_t bytes) {
    return take(stream, NULL, bytes);
}
