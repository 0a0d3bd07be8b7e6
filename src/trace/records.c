/* Turns a format's records into requests: filters them, repeats them, splits them into blocks, and
 * keeps count of all that is left out. */
#include "base/size.h"
#include "trace/format.h"

/* A log may have one broken line in twenty, and a few more however short it is. */
enum { LINES_PER_BAD_LINE = 20, FREE_BAD_LINES = 3, BAD_LINES_TO_JUDGE_EARLY = 100 };

static mlc_status check_bad_share(const mlc_reader *reader, bool is_end, mlc_error *error) {
    uint64_t bad = reader->skipped[MLC_SKIP_BAD];
    bool is_many = bad > FREE_BAD_LINES + reader->records / LINES_PER_BAD_LINE;
    if (reader->options->skips_bad || !is_many || (!is_end && bad < BAD_LINES_TO_JUDGE_EARLY))
        return MLC_OK;
    return mlc_fail(error, MLC_BAD_INPUT,
                    "%s: %s of %s lines are not %s, the first being %s; --skip-bad reads the rest",
                    reader->source->name, mlc_format_count(bad).text,
                    mlc_format_count(reader->records).text, reader->format->name,
                    reader->first_bad.message);
}

static mlc_status pass_over_bad(mlc_reader *reader, mlc_error *error) {
    reader->has_rejected = false;
    if (!reader->options->skips_bad && !reader->format->is_web_log) {
        mlc_error cause = *error;
        return mlc_fail(error, MLC_BAD_INPUT, "%s: %s (--skip-bad leaves such lines out)",
                        reader->source->name, cause.message);
    }
    if (reader->skipped[MLC_SKIP_BAD] == 0)
        reader->first_bad = *error;
    reader->current.skip = MLC_SKIP_BAD;
    return check_bad_share(reader, false, error);
}

static mlc_status remember_size(mlc_reader *reader, const mlc_request *request, mlc_error *error) {
    uint32_t id;
    if (!mlc_ids_assign_one(&reader->sized_keys, request->key, &id) ||
        !mlc_array_reserve(&reader->known_sizes, reader->sized_keys.count, sizeof(uint64_t)))
        return mlc_fail(error, MLC_NO_MEMORY, "%s: out of memory", reader->source->name);
    ((uint64_t *)reader->known_sizes.data)[id] = request->size_bytes;
    return MLC_OK;
}

static bool recall_size(mlc_reader *reader, mlc_request *request) {
    uint32_t id;
    if (!mlc_ids_find(&reader->sized_keys, request->key, &id))
        return false;
    request->size_bytes = ((const uint64_t *)reader->known_sizes.data)[id];
    request->lacks_size = false;
    return true;
}

void mlc_reader_fill_sizes(mlc_reader *reader, mlc_request *requests, size_t count) {
    for (size_t i = 0; reader->remembers_sizes && i < count; i++)
        if (requests[i].lacks_size && !recall_size(reader, &requests[i]) &&
            requests[i].size_bytes > 0)
            reader->oddities[MLC_ODD_UNKNOWN_SIZE]++;
}

/* Works out how many requests the current record gives. */
MLC_INLINE mlc_status plan_requests(mlc_reader *reader, mlc_error *error) {
    mlc_record *record = &reader->current;
    uint64_t blocks = 1, end_bytes;
    if (reader->block_bytes) {
        if (__builtin_add_overflow(record->offset_bytes, record->length_bytes, &end_bytes))
            return mlc_reader_reject(reader, error, "the request ends beyond 2^64 bytes");
        reader->next_block = record->offset_bytes / reader->block_bytes;
        blocks = record->length_bytes
                     ? (end_bytes - 1) / reader->block_bytes - reader->next_block + 1
                     : 0;
    }
    if (record->request.size_bytes > MLC_OBJECT_MAX_BYTES)
        return mlc_reader_reject(reader, error, "the size is above the limit of 256 TiB");
    if (blocks > MLC_RECORD_MAX_REQUESTS || record->repeats > MLC_RECORD_MAX_REQUESTS ||
        blocks * record->repeats > MLC_RECORD_MAX_REQUESTS)
        return mlc_reader_reject(reader, error, "it stands for more than the limit of %s requests",
                                 mlc_format_count(MLC_RECORD_MAX_REQUESTS).text);
    if (blocks == 0 || record->repeats == 0)
        record->skip = blocks ? MLC_SKIP_NO_COUNT : MLC_SKIP_SIZE_0;
    else if (!(record->op & reader->ops))
        record->skip = (mlc_skip)(MLC_SKIP_READ + __builtin_ctz(record->op));
    else
        reader->blocks_left = blocks;
    return MLC_OK;
}

/* It is compiled twice, so that a replay of reads pays nothing for details. */
MLC_INLINE mlc_status next_record(mlc_reader *reader, bool has_details, mlc_error *error) {
    mlc_record *record = &reader->current;
    *record = (mlc_record){.request.size_bytes = 1, .op = MLC_OP_READ, .repeats = 1};
    if (has_details)
        mlc_details_clear(&reader->details);
    mlc_status status = reader->format->next(reader, record, error);
    if (status == MLC_OK && record->is_end)
        return check_bad_share(reader, true, error);
    if (has_details && status == MLC_OK && record->skip == MLC_KEPT)
        mlc_details_settle(reader);
    bool is_parsed = status == MLC_OK && record->skip == MLC_KEPT;
    if (is_parsed)
        status = plan_requests(reader, error);
    reader->records++;
    if (status != MLC_OK)
        MLC_TRY(reader->has_rejected ? pass_over_bad(reader, error) : status);
    reader->skipped[record->skip]++;

    record->request.is_write = record->op == MLC_OP_WRITE;
    if (!reader->remembers_sizes || !is_parsed || status != MLC_OK)
        return MLC_OK;
    if (!record->request.lacks_size)
        return remember_size(reader, &record->request, error);
    recall_size(reader, &record->request);
    return MLC_OK;
}

MLC_INLINE mlc_request next_request(mlc_reader *reader) {
    mlc_record *record = &reader->current;
    mlc_request request = record->request;
    if (reader->block_bytes) {
        uint64_t block = reader->next_block;
        request.key = mlc_key_on_device((mlc_key){block, 0}, record->device);
        request.size_bytes = reader->fields & MLC_FIELD_SIZE ? reader->block_bytes : 1;
    }
    reader->next_block++;
    reader->blocks_left--;
    if (reader->blocks_left == 0)
        record->repeats--;
    if (reader->blocks_left == 0 && record->repeats > 0) {
        uint64_t first = reader->block_bytes ? record->offset_bytes / reader->block_bytes
                                             : reader->next_block - 1;
        reader->blocks_left = reader->next_block - first;
        reader->next_block = first;
    }
    return request;
}

static void add_event(mlc_reader *reader, mlc_chunk *chunk, mlc_request request,
                      const mlc_kv_event *event) {
    chunk->requests[chunk->count] = request;
    chunk->events[chunk->count++] = *event;
    if (reader->is_kv)
        mlc_namespace_rows_note(reader->namespaces, &reader->details.space);
}

/* A format that gives requests in bulk has only gets. */
static mlc_status read_events_in_bulk(mlc_reader *reader, mlc_chunk *chunk, mlc_error *error) {
    mlc_chunk read = *chunk;
    MLC_TRY(reader->format->read(reader, &read, error));
    while (chunk->count < read.count) {
        reader->current = (mlc_record){.request = read.requests[chunk->count], .op = MLC_OP_READ};
        mlc_details_clear(&reader->details);
        mlc_details_settle(reader);
        add_event(reader, chunk, reader->current.request, &reader->details.event);
    }
    return MLC_OK;
}

static mlc_status read_events(mlc_reader *reader, mlc_chunk *chunk, mlc_error *error) {
    mlc_details *details = &reader->details;
    if (reader->format->read)
        return read_events_in_bulk(reader, chunk, error);
    while (chunk->count < chunk->capacity && !reader->current.is_end) {
        if (details->owes_sequel) {
            add_event(reader, chunk, details->last_request, &details->sequel);
            details->owes_sequel = false;
        } else if (reader->blocks_left) {
            details->last_request = next_request(reader);
            add_event(reader, chunk, details->last_request, &details->event);
            details->owes_sequel = details->has_sequel;
        } else {
            MLC_TRY(next_record(reader, true, error));
        }
    }
    return MLC_OK;
}

mlc_status mlc_reader_read(mlc_reader *reader, mlc_chunk *chunk, mlc_error *error) {
    if (reader->has_details)
        return read_events(reader, chunk, error);
    if (reader->format->read)
        return reader->format->read(reader, chunk, error);
    while (chunk->count < chunk->capacity && !reader->current.is_end) {
        if (reader->blocks_left)
            chunk->requests[chunk->count++] = next_request(reader);
        else
            MLC_TRY(next_record(reader, false, error));
    }
    return MLC_OK;
}
