#include "trace/codec.h"

#include <stdlib.h>
#include <zlib.h>

/* Adding 16 asks zlib for the gzip wrapper, whose CRC it then checks. */
enum { WINDOW_BITS = MAX_WBITS + 16, MEMORY_LEVEL = 8 };

static bool matches(mlc_text head) {
    return mlc_has_magic(head, "\x1f\x8b\x08", 3);
}

static mlc_codec_result step(z_stream *stream, mlc_flow *flow, int (*code)(z_stream *, int),
                             int flush) {
    stream->next_in = (Bytef *)flow->in;
    stream->avail_in = (uInt)flow->in_bytes;
    stream->next_out = (Bytef *)flow->out;
    stream->avail_out = (uInt)flow->out_bytes;
    int result = code(stream, flush);
    mlc_flow_leave(flow, stream->avail_in, stream->avail_out);
    if (result == Z_OK || result == Z_BUF_ERROR)
        return MLC_CODEC_MORE;
    if (result == Z_STREAM_END)
        return MLC_CODEC_END;
    return result == Z_MEM_ERROR ? MLC_CODEC_NO_MEMORY : MLC_CODEC_DAMAGED;
}

static void *open_decoder(void) {
    z_stream *stream = calloc(1, sizeof *stream);
    if (stream && inflateInit2(stream, WINDOW_BITS) == Z_OK)
        return stream;
    free(stream);
    return NULL;
}

static mlc_codec_result decode(void *state, mlc_flow *flow) {
    return step(state, flow, inflate, Z_NO_FLUSH);
}

static void close_decoder(void *state) {
    inflateEnd(state);
    free(state);
}

static void *open_encoder(void) {
    z_stream *stream = calloc(1, sizeof *stream);
    if (stream && deflateInit2(stream, Z_DEFAULT_COMPRESSION, Z_DEFLATED, WINDOW_BITS, MEMORY_LEVEL,
                               Z_DEFAULT_STRATEGY) == Z_OK)
        return stream;
    free(stream);
    return NULL;
}

static mlc_codec_result encode(void *state, mlc_flow *flow) {
    return step(state, flow, deflate, flow->is_last_input ? Z_FINISH : Z_NO_FLUSH);
}

static void close_encoder(void *state) {
    deflateEnd(state);
    free(state);
}

const mlc_codec mlc_codec_gzip = {
    .name = "gzip",
    .suffix = ".gz",
    .matches = matches,
    .decoder = {open_decoder, decode, close_decoder},
    .encoder = {open_encoder, encode, close_encoder},
};
