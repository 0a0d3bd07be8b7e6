#include "trace/codec.h"

#include <lzma.h>
#include <stdlib.h>

/* Higher presets take minutes on a large trace and gain little. */
enum { PRESET = 2 };

static bool matches(mlc_text head) {
    return mlc_has_magic(head, "\3757zXZ\0", 6);
}

static mlc_codec_result step(void *state, mlc_flow *flow) {
    lzma_stream *stream = state;
    stream->next_in = (const uint8_t *)flow->in;
    stream->avail_in = flow->in_bytes;
    stream->next_out = (uint8_t *)flow->out;
    stream->avail_out = flow->out_bytes;
    lzma_ret result = lzma_code(stream, flow->is_last_input ? LZMA_FINISH : LZMA_RUN);
    mlc_flow_leave(flow, stream->avail_in, stream->avail_out);
    if (result == LZMA_OK || result == LZMA_BUF_ERROR)
        return MLC_CODEC_MORE;
    if (result == LZMA_STREAM_END)
        return MLC_CODEC_END;
    return result == LZMA_MEM_ERROR ? MLC_CODEC_NO_MEMORY : MLC_CODEC_DAMAGED;
}

static void *open_decoder(void) {
    lzma_stream *stream = calloc(1, sizeof *stream);
    if (stream && lzma_stream_decoder(stream, UINT64_MAX, 0) == LZMA_OK)
        return stream;
    free(stream);
    return NULL;
}

static void *open_encoder(void) {
    lzma_stream *stream = calloc(1, sizeof *stream);
    if (stream && lzma_easy_encoder(stream, PRESET, LZMA_CHECK_CRC64) == LZMA_OK)
        return stream;
    free(stream);
    return NULL;
}

static void close_stream(void *state) {
    lzma_end(state);
    free(state);
}

const mlc_codec mlc_codec_xz = {
    .name = "xz",
    .suffix = ".xz",
    .matches = matches,
    .decoder = {open_decoder, step, close_stream},
    .encoder = {open_encoder, step, close_stream},
};
