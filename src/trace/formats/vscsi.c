/* VMware's vscsiStats traces: little-endian records in two versions, with no header. As in
 * libCacheSim, an object is a request's first block, unless --block-size splits it. */
#include "base/endian.h"
#include "trace/format.h"

#include <stdlib.h>

enum { BLOCK_AT = 16, MICROSECONDS_AT = 24, SECTOR_BYTES = 512 };

/* The command and the version share four bytes, of which the version's number is the last. */
typedef struct version {
    unsigned number;
    size_t record_bytes, length_at, command_at;
} version;

static const version versions[] = {{1, 32, 4, 12}, {2, 40, 8, 0}};

static bool is_record_of(const version *v, const char *record) {
    uint32_t word = mlc_load_le32(record + v->command_at);
    return word >> 24 == v->number && (word & 0xff00) == 0;
}

static const version *version_of(mlc_text head, size_t most_records) {
    for (const version *v = versions; v < versions + MLC_COUNT(versions); v++) {
        size_t records = MLC_MIN(head.length / v->record_bytes, most_records), fitting = 0;
        while (fitting < records && is_record_of(v, head.data + fitting * v->record_bytes))
            fitting++;
        if (records > 0 && fitting == records)
            return v;
    }
    return NULL;
}

static mlc_match probe(const mlc_preview *preview) {
    return version_of(preview->head, 64) ? MLC_MATCH : MLC_NO_MATCH;
}

static mlc_status start(mlc_reader *reader, const mlc_preview *preview, mlc_error *error) {
    const version *found = version_of(preview->head, 2);
    version *kept = reader->state = malloc(sizeof *kept);
    if (!kept)
        return mlc_fail_memory(error);
    *kept = found ? *found : versions[0];
    reader->block_bytes = reader->options->block_bytes;
    mlc_reader_describe(reader, "version %u", kept->number);
    return MLC_OK;
}

static mlc_status next(mlc_reader *reader, mlc_record *record, mlc_error *error) {
    const version *v = reader->state;
    const char *bytes;
    size_t count = 1;
    MLC_TRY(mlc_reader_take_records(reader, v->record_bytes, &count, &bytes, error));
    record->is_end = count == 0;
    if (record->is_end)
        return MLC_OK;
    uint64_t block = mlc_load_le64(bytes + BLOCK_AT);
    if (!is_record_of(v, bytes) ||
        __builtin_mul_overflow(block, SECTOR_BYTES, &record->offset_bytes))
        return mlc_reader_reject(reader, error, "expected a vscsi record of version %u", v->number);
    if (reader->is_kv)
        reader->details.milliseconds =
            (uint32_t)(mlc_load_le64(bytes + MICROSECONDS_AT) / 1000 % 1000);
    record->op = mlc_op_of_scsi((unsigned char)bytes[v->command_at]);
    record->length_bytes = mlc_load_le32(bytes + v->length_at);
    record->request = (mlc_request){.key.value = block,
                                    .time_seconds = mlc_reader_seconds(
                                        reader, mlc_load_le64(bytes + MICROSECONDS_AT) / 1000000),
                                    .size_bytes = record->length_bytes};
    return MLC_OK;
}

const mlc_format mlc_format_vscsi = {
    .name = "vscsi",
    .fields = MLC_FIELD_SIZE | MLC_FIELD_TIME | MLC_FIELD_WRITE,
    .probe = probe,
    .start = start,
    .next = next,
};
