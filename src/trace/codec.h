/* The compression formats, each a thin adapter over its own library. */
#ifndef MLC_TRACE_CODEC_H
#define MLC_TRACE_CODEC_H

#include "base/text.h"

/* A step advances the pointers and lowers the counts. Counts stay below 4 GiB. */
typedef struct mlc_flow {
    char *in;
    size_t in_bytes;
    char *out;
    size_t out_bytes;
    bool is_last_input;
} mlc_flow;

typedef enum mlc_codec_result {
    MLC_CODEC_MORE,
    MLC_CODEC_END, /* one member is complete, and its checksum was right */
    MLC_CODEC_DAMAGED,
    MLC_CODEC_NO_MEMORY,
} mlc_codec_result;

typedef struct mlc_coder {
    void *(*open)(void);
    mlc_codec_result (*step)(void *state, mlc_flow *flow);
    void (*close)(void *state);
} mlc_coder;

typedef struct mlc_codec {
    const char *name;
    const char *suffix;
    bool (*matches)(mlc_text head);
    mlc_coder decoder, encoder;
} mlc_codec;

enum { MLC_CODEC_HEAD_BYTES = 16 };

/* Both return NULL for plain data. */
const mlc_codec *mlc_codec_for_content(mlc_text head);
const mlc_codec *mlc_codec_for_path(const char *path);

/* Records a library's progress, given what it left unused. */
static inline void mlc_flow_leave(mlc_flow *flow, size_t in_bytes, size_t out_bytes) {
    flow->in += flow->in_bytes - in_bytes;
    flow->out += flow->out_bytes - out_bytes;
    flow->in_bytes = in_bytes;
    flow->out_bytes = out_bytes;
}

#endif
