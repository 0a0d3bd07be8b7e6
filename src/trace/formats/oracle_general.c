/* libCacheSim's oracleGeneral: packed little-endian records, with no header.
 *
 *     0  u32 time in seconds    4  u64 id    12  u32 size in bytes    16  i64 next request
 *
 * The last field serves only to recognise the format. It is often unset, and goes stale whenever a
 * file is sliced or sampled, so next use is always worked out afresh. */
#include "base/endian.h"
#include "trace/format.h"

enum { ID_AT = 4, SIZE_AT = 12, NEXT_AT = 16, RECORD_BYTES = 24, NEXT_NOT_COMPUTED = -2 };

static bool probe(mlc_text head) {
    for (size_t at = 0; at + RECORD_BYTES <= head.length; at += RECORD_BYTES) {
        int64_t next = (int64_t)mlc_load_le64(head.data + at + NEXT_AT);
        if (next != INT64_MAX && (next < NEXT_NOT_COMPUTED || next > (int64_t)1 << 40))
            return false;
    }
    return true;
}

static mlc_status read_requests(mlc_reader *reader, mlc_chunk *chunk, mlc_error *error) {
    const char *record;
    size_t count = chunk->capacity;
    MLC_TRY(mlc_reader_take_records(reader, RECORD_BYTES, &count, &record, error));
    mlc_request *requests = chunk->requests;
    for (size_t i = 0; i < count; i++, record += RECORD_BYTES)
        requests[i] = (mlc_request){.key.value = mlc_load_le64(record + ID_AT),
                                    .time_seconds = mlc_load_le32(record),
                                    .size_bytes = mlc_load_le32(record + SIZE_AT)};
    chunk->count = count;
    return MLC_OK;
}

static size_t write_request(const mlc_request *request, char *record) {
    mlc_store_le32(record, request->time_seconds);
    mlc_store_le64(record + ID_AT, request->key.value);
    mlc_store_le32(record + SIZE_AT, (uint32_t)request->size_bytes);
    mlc_store_le64(record + NEXT_AT, (uint64_t)NEXT_NOT_COMPUTED);
    return RECORD_BYTES;
}

const mlc_format mlc_format_oracle_general = {
    .name = "oracleGeneral",
    .fields = MLC_FIELD_SIZE | MLC_FIELD_TIME,
    .probe = probe,
    .read = read_requests,
    .write = write_request,
};
