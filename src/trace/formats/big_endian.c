/* Bare big-endian keys, as cache2k and Caffeine publish them. Any bytes at all fit both widths, so
 * neither is ever detected. */
#include "trace/format.h"

MLC_INLINE mlc_status read_keys(mlc_reader *reader, mlc_chunk *chunk, size_t key_bytes,
                                mlc_error *error) {
    const char *bytes;
    size_t count = chunk->capacity;
    MLC_TRY(mlc_reader_take_records(reader, key_bytes, &count, &bytes, error));
    for (size_t i = 0; i < count; i++) {
        uint64_t key = 0;
        for (size_t j = 0; j < key_bytes; j++)
            key = key << 8 | (unsigned char)*bytes++;
        chunk->requests[i] = (mlc_request){.key.value = key, .size_bytes = 1};
    }
    chunk->count = count;
    return MLC_OK;
}

static mlc_status read_32(mlc_reader *reader, mlc_chunk *chunk, mlc_error *error) {
    return read_keys(reader, chunk, sizeof(uint32_t), error);
}

static mlc_status read_64(mlc_reader *reader, mlc_chunk *chunk, mlc_error *error) {
    return read_keys(reader, chunk, sizeof(uint64_t), error);
}

const mlc_format mlc_format_be32 = {.name = "be32", .other_names = "cache2k", .read = read_32};
const mlc_format mlc_format_be64 = {.name = "be64", .read = read_64};
