/* Both use their fastest level, so that the recorder's one thread keeps up with the workers. */
#include "server/compressors.h"

#include "base/common.h"

#define ZLIB_CONST
#include <zlib.h>
#include <zstd.h>

static size_t compress_zstd(void *frame, size_t capacity, mlc_bytes text) {
    ZSTD_CCtx *context = ZSTD_createCCtx();
    if (!context)
        return 0;
    ZSTD_CCtx_setParameter(context, ZSTD_c_compressionLevel, 1);
    ZSTD_CCtx_setParameter(context, ZSTD_c_checksumFlag, 1);
    size_t bytes = ZSTD_compress2(context, frame, capacity, text.data, text.length);
    ZSTD_freeCCtx(context);
    return ZSTD_isError(bytes) ? 0 : bytes;
}

static size_t compress_gzip(void *frame, size_t capacity, mlc_bytes text) {
    enum { WITH_GZIP_HEADER = 16, USUAL_MEMORY_LEVEL = 8 };
    z_stream stream = {.next_in = text.data,
                       .avail_in = (uInt)text.length,
                       .next_out = frame,
                       .avail_out = (uInt)capacity};
    if (deflateInit2(&stream, Z_BEST_SPEED, Z_DEFLATED, MAX_WBITS + WITH_GZIP_HEADER,
                     USUAL_MEMORY_LEVEL, Z_DEFAULT_STRATEGY) != Z_OK)
        return 0;
    size_t bytes = deflate(&stream, Z_FINISH) == Z_STREAM_END ? stream.total_out : 0;
    deflateEnd(&stream);
    return bytes;
}

mlc_compressor *srv_compressor_for(const char *path) {
    static const struct {
        const char *ending;
        mlc_compressor *compress;
    } compressors[] = {{".zst", compress_zstd}, {".gz", compress_gzip}};
    const char *ending = strrchr(path, '.');
    for (size_t i = 0; ending && i < MLC_COUNT(compressors); i++)
        if (strcmp(ending, compressors[i].ending) == 0)
            return compressors[i].compress;
    return NULL;
}
