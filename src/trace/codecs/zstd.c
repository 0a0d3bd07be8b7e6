#include "base/endian.h"
#include "trace/codec.h"

#include <zstd.h>
#include <zstd_errors.h>

static bool matches(mlc_text head) {
    if (head.length < 4)
        return false;
    uint32_t magic = mlc_load_le32(head.data);
    /* pzstd opens with a skippable frame. */
    return magic == ZSTD_MAGICNUMBER ||
           (magic & ZSTD_MAGIC_SKIPPABLE_MASK) == ZSTD_MAGIC_SKIPPABLE_START;
}

static mlc_codec_result result_of(size_t code) {
    if (!ZSTD_isError(code))
        return code == 0 ? MLC_CODEC_END : MLC_CODEC_MORE;
    return ZSTD_getErrorCode(code) == ZSTD_error_memory_allocation ? MLC_CODEC_NO_MEMORY
                                                                   : MLC_CODEC_DAMAGED;
}

static void *open_decoder(void) {
    ZSTD_DCtx *context = ZSTD_createDCtx();
    /* Published traces are often packed with --long=31. */
    if (context)
        ZSTD_DCtx_setParameter(context, ZSTD_d_windowLogMax, 31);
    return context;
}

static mlc_codec_result decode(void *state, mlc_flow *flow) {
    ZSTD_inBuffer in = {flow->in, flow->in_bytes, 0};
    ZSTD_outBuffer out = {flow->out, flow->out_bytes, 0};
    size_t code = ZSTD_decompressStream(state, &out, &in);
    mlc_flow_leave(flow, in.size - in.pos, out.size - out.pos);
    return result_of(code);
}

static void close_decoder(void *state) {
    ZSTD_freeDCtx(state);
}

static void *open_encoder(void) {
    ZSTD_CCtx *context = ZSTD_createCCtx();
    if (context)
        ZSTD_CCtx_setParameter(context, ZSTD_c_checksumFlag, 1);
    return context;
}

static mlc_codec_result encode(void *state, mlc_flow *flow) {
    ZSTD_inBuffer in = {flow->in, flow->in_bytes, 0};
    ZSTD_outBuffer out = {flow->out, flow->out_bytes, 0};
    size_t code =
        ZSTD_compressStream2(state, &out, &in, flow->is_last_input ? ZSTD_e_end : ZSTD_e_continue);
    mlc_flow_leave(flow, in.size - in.pos, out.size - out.pos);
    return code == 0 && !flow->is_last_input ? MLC_CODEC_MORE : result_of(code);
}

static void close_encoder(void *state) {
    ZSTD_freeCCtx(state);
}

const mlc_codec mlc_codec_zstd = {
    .name = "zstd",
    .suffix = ".zst",
    .matches = matches,
    .decoder = {open_decoder, decode, close_decoder},
    .encoder = {open_encoder, encode, close_encoder},
};
