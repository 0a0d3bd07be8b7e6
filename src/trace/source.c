#include "trace/source.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

/* Small enough that the bytes are still in the processor's cache when they are parsed. */
#define BUFFER_BYTES (256 * MLC_KIB)
/* Allows for a file that was compressed twice, and stops one that unpacks to itself. */
enum { MAX_CODEC_DEPTH = 2 };

static mlc_source *create(const char *name) {
    mlc_source *source = calloc(1, sizeof *source);
    if (!source)
        return NULL;
    source->fd = -1;
    source->name = strdup(name);
    if (!source->name || !mlc_array_reserve(&source->buffer, BUFFER_BYTES, 1)) {
        mlc_source_close(source);
        return NULL;
    }
    source->cursor = source->end = source->buffer.data;
    return source;
}

void mlc_source_close(mlc_source *source) {
    while (source) {
        mlc_source *inner = source->inner;
        if (source->decoder)
            source->codec->decoder.close(source->decoder);
        if (source->fd >= 0)
            close(source->fd);
        mlc_array_free(&source->buffer);
        free(source->name);
        free(source);
        source = inner;
    }
}

mlc_status mlc_source_decode(mlc_source **source, const mlc_codec *codec, mlc_error *error) {
    mlc_source *outer = create((*source)->name);
    if (!outer)
        return mlc_fail_memory(error);
    outer->inner = *source;
    outer->codec = codec;
    *source = outer;
    return MLC_OK;
}

static mlc_status attach_file(mlc_source *source, const char *path, mlc_error *error) {
    struct stat file;
    source->fd = strcmp(path, "-") == 0 ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);
    if (source->fd < 0 || fstat(source->fd, &file) != 0)
        return mlc_fail_errno(error, source->name, "open");
    if (S_ISREG(file.st_mode)) {
        source->file_bytes = (uint64_t)file.st_size;
        posix_fadvise(source->fd, 0, 0, POSIX_FADV_SEQUENTIAL);
    }
    return MLC_OK;
}

static mlc_status attach_codecs(mlc_source **source, mlc_error *error) {
    for (int depth = 0; depth < MAX_CODEC_DEPTH; depth++) {
        MLC_TRY(mlc_source_fill(*source, MLC_CODEC_HEAD_BYTES, error));
        const mlc_codec *codec = mlc_codec_for_content(mlc_source_window(*source));
        if (!codec)
            break;
        MLC_TRY(mlc_source_decode(source, codec, error));
    }
    return MLC_OK;
}

mlc_status mlc_source_open(const char *path, mlc_source **source, mlc_error *error) {
    *source = create(strcmp(path, "-") == 0 ? "stdin" : path);
    if (!*source)
        return mlc_fail_memory(error);
    mlc_status status = attach_file(*source, path, error);
    if (status == MLC_OK)
        status = attach_codecs(source, error);
    if (status != MLC_OK) {
        mlc_source_close(*source);
        *source = NULL;
    }
    return status;
}

mlc_status mlc_source_of_memory(const char *name, const void *data, size_t bytes,
                                mlc_source **source, mlc_error *error) {
    mlc_source *made = *source = create(name);
    if (!made || !mlc_array_reserve(&made->buffer, bytes, 1)) {
        mlc_source_close(made);
        return mlc_fail_memory(error);
    }
    made->cursor = memcpy(made->buffer.data, data, bytes);
    made->end = made->cursor + bytes;
    made->produced_bytes = bytes;
    made->at_end = true;
    return MLC_OK;
}

static size_t free_bytes(const mlc_source *source) {
    return source->buffer.capacity_bytes - (size_t)(source->end - (char *)source->buffer.data);
}

static void extend(mlc_source *source, size_t bytes) {
    source->end += bytes;
    source->produced_bytes += bytes;
}

static mlc_status read_file(mlc_source *source, mlc_error *error) {
    ssize_t bytes = read(source->fd, source->end, free_bytes(source));
    if (bytes < 0)
        return errno == EINTR ? MLC_OK : mlc_fail_errno(error, source->name, "read");
    extend(source, (size_t)bytes);
    source->at_end = bytes == 0;
    return MLC_OK;
}

/* Members may be joined end to end, with zero padding between or after them. */
static mlc_status start_member(mlc_source *source, mlc_error *error) {
    mlc_source *inner = source->inner;
    while (source->produced_bytes && inner->cursor < inner->end && *inner->cursor == 0)
        inner->cursor++;
    if (inner->cursor == inner->end) {
        source->at_end = inner->at_end;
        return MLC_OK;
    }
    source->decoder = source->codec->decoder.open();
    return source->decoder ? MLC_OK : mlc_fail_memory(error);
}

static mlc_status fail_stream(const mlc_source *source, const char *fault, mlc_error *error) {
    return mlc_fail(error, MLC_BAD_INPUT, "%s: byte %" PRIu64 ": the %s data is %s", source->name,
                    mlc_source_offset(source->inner), source->codec->name, fault);
}

// NOLINTNEXTLINE(misc-no-recursion): one level for each codec
static mlc_status read_through_codec(mlc_source *source, mlc_error *error) {
    mlc_source *inner = source->inner;
    MLC_TRY(mlc_source_fill(inner, MLC_CODEC_HEAD_BYTES, error));
    if (!source->decoder)
        return start_member(source, error);

    mlc_flow flow = {inner->cursor, mlc_source_window(inner).length, source->end,
                     free_bytes(source), inner->at_end};
    mlc_codec_result result = source->codec->decoder.step(source->decoder, &flow);
    bool stalled = flow.in == inner->cursor && flow.out == source->end;
    inner->cursor = flow.in;
    extend(source, (size_t)(flow.out - source->end));

    if (result == MLC_CODEC_NO_MEMORY)
        return mlc_fail(error, MLC_NO_MEMORY, "%s: out of memory unpacking it", source->name);
    if (result == MLC_CODEC_DAMAGED)
        return fail_stream(source, "damaged", error);
    if (result == MLC_CODEC_MORE)
        return stalled ? fail_stream(source, "cut short", error) : MLC_OK;
    source->codec->decoder.close(source->decoder);
    source->decoder = NULL;
    return MLC_OK;
}

// NOLINTNEXTLINE(misc-no-recursion): one level for each codec
mlc_status mlc_source_fill(mlc_source *source, size_t bytes, mlc_error *error) {
    size_t kept_bytes = mlc_source_window(source).length;
    if (kept_bytes >= bytes || source->at_end)
        return MLC_OK;
    memmove(source->buffer.data, source->cursor, kept_bytes);
    /* The slack lets a codec always put out a whole character. */
    bool has_room = mlc_array_reserve(&source->buffer, bytes + MLC_CODEC_HEAD_BYTES, 1);
    source->cursor = source->buffer.data;
    source->end = source->cursor + kept_bytes;
    if (!has_room)
        return mlc_fail_memory(error);
    while (mlc_source_window(source).length < bytes && !source->at_end)
        MLC_TRY(source->inner ? read_through_codec(source, error) : read_file(source, error));
    return MLC_OK;
}

double mlc_source_share_read(const mlc_source *source) {
    while (source->inner)
        source = source->inner;
    return source->file_bytes ? mlc_ratio(mlc_source_offset(source), source->file_bytes) : -1;
}
