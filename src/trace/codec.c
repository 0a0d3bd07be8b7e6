#include "trace/codec.h"

extern const mlc_codec mlc_codec_zstd, mlc_codec_gzip, mlc_codec_xz, mlc_codec_bzip2;

static const mlc_codec *const codecs[] = {
    &mlc_codec_zstd,
    &mlc_codec_gzip,
    &mlc_codec_xz,
    &mlc_codec_bzip2,
};

const mlc_codec *mlc_codec_for_content(mlc_text head) {
    for (size_t i = 0; i < MLC_COUNT(codecs); i++)
        if (codecs[i]->matches(head))
            return codecs[i];
    return NULL;
}

const mlc_codec *mlc_codec_for_path(const char *path) {
    for (size_t i = 0; i < MLC_COUNT(codecs); i++)
        if (mlc_ends_with(path, codecs[i]->suffix))
            return codecs[i];
    return NULL;
}
