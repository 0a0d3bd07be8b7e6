#include "trace/codec.h"

#include <bzlib.h>
#include <stdlib.h>

enum { BLOCK_SIZE_100K = 9 };

/* "BZh" could start a text key, so the mark of the first block, or of the end, must follow. */
static bool matches(mlc_text head) {
    if (head.length < 10 || !mlc_has_magic(head, "BZh", 3))
        return false;
    mlc_text block = mlc_text_after(head, 4);
    return mlc_has_magic(block, "1AY&SY", 6) || mlc_has_magic(block, "\x17\x72\x45\x38\x50\x90", 6);
}

static bz_stream *attach(void *state, const mlc_flow *flow) {
    bz_stream *stream = state;
    stream->next_in = flow->in;
    stream->avail_in = (unsigned)flow->in_bytes;
    stream->next_out = flow->out;
    stream->avail_out = (unsigned)flow->out_bytes;
    return stream;
}

static mlc_codec_result detach(const bz_stream *stream, mlc_flow *flow, int result) {
    mlc_flow_leave(flow, stream->avail_in, stream->avail_out);
    if (result >= 0)
        return result == BZ_STREAM_END ? MLC_CODEC_END : MLC_CODEC_MORE;
    return result == BZ_MEM_ERROR ? MLC_CODEC_NO_MEMORY : MLC_CODEC_DAMAGED;
}

static void *open_decoder(void) {
    bz_stream *stream = calloc(1, sizeof *stream);
    if (stream && BZ2_bzDecompressInit(stream, 0, 0) == BZ_OK)
        return stream;
    free(stream);
    return NULL;
}

static mlc_codec_result decode(void *state, mlc_flow *flow) {
    return detach(state, flow, BZ2_bzDecompress(attach(state, flow)));
}

static void close_decoder(void *state) {
    BZ2_bzDecompressEnd(state);
    free(state);
}

static void *open_encoder(void) {
    bz_stream *stream = calloc(1, sizeof *stream);
    if (stream && BZ2_bzCompressInit(stream, BLOCK_SIZE_100K, 0, 0) == BZ_OK)
        return stream;
    free(stream);
    return NULL;
}

static mlc_codec_result encode(void *state, mlc_flow *flow) {
    int action = flow->is_last_input ? BZ_FINISH : BZ_RUN;
    return detach(state, flow, BZ2_bzCompress(attach(state, flow), action));
}

static void close_encoder(void *state) {
    BZ2_bzCompressEnd(state);
    free(state);
}

const mlc_codec mlc_codec_bzip2 = {
    .name = "bzip2",
    .suffix = ".bz2",
    .matches = matches,
    .decoder = {open_decoder, decode, close_decoder},
    .encoder = {open_encoder, encode, close_encoder},
};
