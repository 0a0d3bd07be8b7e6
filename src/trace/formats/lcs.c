/* libCacheSim's lcs: an 8192-byte header, then little-endian records that begin with u32 time and
 * u64 id. Version 1 is oracleGeneral, 2 adds the operation and a tenant, 3 widens the size and adds
 * a TTL, and 4 to 8 append features. */
#include "base/endian.h"
#include "base/size.h"
#include "trace/format.h"

#include <stdlib.h>

#define MAGIC 0x123456789abcdef0u

enum { VERSION_AT = 8, REQUESTS_AT = 24, HEADER_BYTES = 8192, OLD_HEADER_BYTES = 1024 };
enum { ID_AT = 4, SIZE_AT = 12, TTL_AT = 24 };

typedef struct lcs {
    uint64_t version, promised_records;
    size_t record_bytes;
} lcs;

static bool has_magic_before(mlc_text head, size_t end) {
    return head.length >= end && mlc_load_le64(head.data + end - sizeof(uint64_t)) == MAGIC;
}

static mlc_match probe(const mlc_preview *preview) {
    return has_magic_before(preview->head, sizeof(uint64_t)) ? MLC_SURE_MATCH : MLC_NO_MATCH;
}

static mlc_status start(mlc_reader *reader, const mlc_preview *preview, mlc_error *error) {
    static const size_t record_bytes[] = {24, 28, 36, 40, 44, 52, 68, 100};
    const char *name = reader->source->name;
    mlc_text head = preview->head;
    if (!probe(preview) || !has_magic_before(head, HEADER_BYTES))
        return mlc_fail(error, MLC_BAD_INPUT, "%s: %s", name,
                        has_magic_before(head, OLD_HEADER_BYTES)
                            ? "lcs from before late 2024, with a 1024-byte header; convert it again"
                            : "byte 0: the lcs header is damaged or cut short");
    uint64_t version = mlc_load_le64(head.data + VERSION_AT);
    if (version < 1 || version > MLC_COUNT(record_bytes))
        return mlc_fail(error, MLC_BAD_INPUT, "%s: lcs version %s is not one of 1 to 8", name,
                        mlc_format_count(version).text);
    lcs *self = reader->state = malloc(sizeof *self);
    if (!self)
        return mlc_fail_memory(error);
    *self = (lcs){version, mlc_load_le64(head.data + REQUESTS_AT), record_bytes[version - 1]};
    reader->source->cursor += HEADER_BYTES;
    reader->fields |= version > 1 ? MLC_FIELD_WRITE : 0u;
    reader->fields |= version > 2 ? MLC_FIELD_TTL : 0u;
    mlc_reader_describe(reader, "version %u", (unsigned)version);
    return MLC_OK;
}

/* The codes are libCacheSim's. 0 is a trace with no operations, and 1 and 2 are gets. */
static mlc_op op_of(unsigned code) {
    enum { LAST_GET = 2, DELETE = 9, READ = 12, LAST_WRITE = 14 };
    if (code <= LAST_GET || code == READ)
        return MLC_OP_READ;
    if (code == DELETE)
        return MLC_OP_DELETE;
    return code <= LAST_WRITE ? MLC_OP_WRITE : MLC_OP_OTHER;
}

/* `word` has the operation in its low byte, and the tenant above. */
static void read_details(mlc_reader *reader, uint32_t word, int32_t ttl_seconds) {
    static const mlc_line_op ops[] = {MLC_KV_GET,    MLC_KV_GET,     MLC_KV_GET,     MLC_KV_SET,
                                      MLC_KV_ADD,    MLC_KV_REPLACE, MLC_KV_REPLACE, MLC_KV_APPEND,
                                      MLC_KV_APPEND, MLC_KV_DELETE,  MLC_KV_INCR,    MLC_KV_INCR};
    mlc_details *details = &reader->details;
    char tenant[24];
    if ((word & 0xff) < MLC_COUNT(ops))
        details->op = ops[word & 0xff];
    details->has_ttl = reader->fields & MLC_FIELD_TTL;
    details->ttl_seconds = ttl_seconds;
    if (word >> 8)
        mlc_namespace_from_name(
            &details->space, "",
            (mlc_text){tenant, (size_t)(mlc_spell_count(tenant, word >> 8) - tenant)});
}

static mlc_status check_length(const mlc_reader *reader, mlc_error *error) {
    const lcs *self = reader->state;
    if (reader->records >= self->promised_records || self->promised_records > INT64_MAX ||
        reader->options->skips_bad)
        return MLC_OK;
    return mlc_fail(
        error, MLC_BAD_INPUT,
        "%s: byte %llu: cut short: it has %s of the %s records that its header promises",
        reader->source->name, (unsigned long long)mlc_source_offset(reader->source),
        mlc_format_count(reader->records).text, mlc_format_count(self->promised_records).text);
}

static mlc_status next(mlc_reader *reader, mlc_record *record, mlc_error *error) {
    const lcs *self = reader->state;
    const char *bytes;
    size_t count = 1;
    MLC_TRY(mlc_reader_take_records(reader, self->record_bytes, &count, &bytes, error));
    record->is_end = count == 0;
    if (record->is_end)
        return check_length(reader, error);
    bool is_wide = self->version >= 3;
    record->request = (mlc_request){.key.value = mlc_load_le64(bytes + ID_AT),
                                    .time_seconds = mlc_load_le32(bytes),
                                    .size_bytes = is_wide ? mlc_load_le64(bytes + SIZE_AT)
                                                          : mlc_load_le32(bytes + SIZE_AT)};
    if (self->version == 1)
        return MLC_OK;
    uint32_t word = mlc_load_le32(bytes + SIZE_AT + (is_wide ? 8 : 4));
    int32_t ttl_seconds = is_wide ? (int32_t)mlc_load_le32(bytes + TTL_AT) : 0;
    record->op = op_of(word & 0xff);
    reader->delete_lines += record->op == MLC_OP_DELETE;
    reader->ttl_lines += ttl_seconds > 0;
    if (reader->has_details)
        read_details(reader, word, ttl_seconds);
    return MLC_OK;
}

const mlc_format mlc_format_lcs = {
    .name = "lcs",
    .fields = MLC_FIELD_SIZE | MLC_FIELD_TIME,
    .probe = probe,
    .start = start,
    .next = next,
};
