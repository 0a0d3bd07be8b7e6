/* libCacheSim's oracleGeneral: packed little-endian records, with no header.
 *
 *     0  u32 time in seconds    4  u64 id    12  u32 size in bytes    16  i64 next request
 *
 * The last field serves only to recognise the format and to catch damage. It is often unset, and
 * goes stale whenever a file is sliced or sampled, so next use is always worked out afresh. */
#include "base/endian.h"
#include "trace/format.h"

#include <inttypes.h>

enum { ID_AT = 4, SIZE_AT = 12, NEXT_AT = 16, RECORD_BYTES = 24, PROBED_RECORDS = 256 };

/* From -2 to 2^40, or INT64_MAX. */
static inline bool is_plausible(const char *record) {
    uint64_t next = mlc_load_le64(record + NEXT_AT);
    return (next + 2 <= (uint64_t)1 << 40) | (next == INT64_MAX);
}

static mlc_match probe(const mlc_preview *preview) {
    size_t records = MLC_MIN(preview->head.length / RECORD_BYTES, (size_t)PROBED_RECORDS);
    for (size_t i = 0; i < records; i++)
        if (!is_plausible(preview->head.data + i * RECORD_BYTES))
            return MLC_NO_MATCH;
    return records ? MLC_MATCH : MLC_NO_MATCH;
}

static mlc_status fail_damaged(const mlc_reader *reader, const char *record, mlc_error *error) {
    while (is_plausible(record))
        record += RECORD_BYTES;
    uint64_t offset =
        mlc_source_offset(reader->source) - (uint64_t)(reader->source->cursor - record);
    return mlc_fail(error, MLC_BAD_INPUT,
                    "%s: byte %" PRIu64
                    ": the record's next use is out of range, so the file looks "
                    "damaged; --format oracleGeneral reads it all the same",
                    reader->source->name, offset);
}

static mlc_status read_requests(mlc_reader *reader, mlc_chunk *chunk, mlc_error *error) {
    const char *first;
    size_t count = chunk->capacity;
    MLC_TRY(mlc_reader_take_records(reader, RECORD_BYTES, &count, &first, error));
    mlc_request *requests = chunk->requests;
    bool is_sound = true;
    for (size_t i = 0; i < count; i++) {
        const char *record = first + i * RECORD_BYTES;
        requests[i] = (mlc_request){.key.value = mlc_load_le64(record + ID_AT),
                                    .time_seconds = mlc_load_le32(record),
                                    .size_bytes = mlc_load_le32(record + SIZE_AT)};
        is_sound &= is_plausible(record);
    }
    chunk->count = count;
    return is_sound || !reader->was_detected ? MLC_OK : fail_damaged(reader, first, error);
}

static size_t write_request(const mlc_written *written, char *out) {
    mlc_store_le32(out, written->request.time_seconds);
    mlc_store_le64(out + ID_AT, written->request.key.value);
    mlc_store_le32(out + SIZE_AT, (uint32_t)written->request.size_bytes);
    /* Counted from 1, with -1 for never and -2 for not computed. */
    uint64_t next = written->next_position == UINT64_MAX ? UINT64_MAX : written->next_position + 1;
    mlc_store_le64(out + NEXT_AT, written->knows_next ? next : (uint64_t)-2);
    return RECORD_BYTES;
}

const mlc_format mlc_format_oracle_general = {
    .name = "oracleGeneral",
    .other_names = "oracleGeneralBin|oracle",
    .fields = MLC_FIELD_SIZE | MLC_FIELD_TIME,
    .probe = probe,
    .read = read_requests,
    .write = write_request,
    .max_size_bytes = UINT32_MAX,
    .holds_next_use = true,
};
