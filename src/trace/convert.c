#include "trace/convert.h"

#include "base/size.h"
#include "trace/recording.h"
#include "trace/sink.h"
#include "trace/store.h"

enum { CHUNK_REQUESTS = 512 };

typedef struct converter {
    mlc_trace_options options;
    const mlc_format *format;
    uint64_t start_ms; /* what a recording's times count from */
    mlc_sink sink;
    mlc_trace *trace;
    mlc_store *store;
    mlc_store_cursor cursor;
} converter;

static mlc_written written_at(const converter *c, const mlc_batch *batch, uint32_t i) {
    return (mlc_written){.request = {.key.value = mlc_store_census(c->store)->keys[batch->ids[i]],
                                     .time_seconds = batch->times_seconds[i],
                                     .size_bytes = batch->sizes_bytes ? batch->sizes_bytes[i] : 1,
                                     .namespace_id = batch->namespaces[i],
                                     .is_write = batch->writes[i]},
                         .fields = mlc_store_summary(c->store)->fields,
                         .details = batch->events ? &batch->events[i] : NULL,
                         .knows_next = batch->next_positions != NULL,
                         .next_position = batch->next_positions ? batch->next_positions[i] : 0};
}

/* A batch has only the sum of the two sizes, so that goes to the key where there is no value, and
 * to the value otherwise. */
static size_t write_event(const converter *c, const mlc_batch *batch, uint32_t i,
                          const mlc_request *request, char *out) {
    mlc_recorded line = {.event = batch->events[i], .key = request->key.value};
    line.event.time_ms += c->start_ms;
    if (line.event.op == MLC_KV_FLUSH)
        line.key = 0;
    if (line.event.lacks_size)
        line.key_bytes = request->size_bytes;
    else
        line.value_bytes = request->size_bytes;
    return mlc_recording_write(&line, out);
}

static mlc_status write_header(converter *c, mlc_error *error) {
    char header[MLC_RECORD_MAX_BYTES] = MLC_RECORDING_HEADER;
    size_t bytes = c->format->is_recording ? strlen(header) : 0;
    if (c->format->write_header)
        bytes = c->format->write_header(mlc_store_summary(c->store)->fields, header);
    return mlc_sink_write(&c->sink, header, bytes, error);
}

static mlc_status write_batch(converter *c, const mlc_batch *batch, mlc_error *error) {
    char records[CHUNK_REQUESTS * MLC_RECORD_MAX_BYTES];
    size_t bytes = 0;
    if (batch->first_position == 0)
        c->start_ms = (uint64_t)batch->times_seconds[0] * 1000;
    for (uint32_t i = 0; i < batch->count; i++) {
        mlc_written written = written_at(c, batch, i);
        if (c->format->max_size_bytes && written.request.size_bytes > c->format->max_size_bytes)
            return mlc_fail(error, MLC_BAD_INPUT,
                            "%s: request %s is of %s, more than %s can hold; write CSV",
                            mlc_store_summary(c->store)->name,
                            mlc_format_count(batch->first_position + i + 1).text,
                            mlc_format_bytes(written.request.size_bytes).text, c->format->name);
        bytes += c->format->is_recording
                     ? write_event(c, batch, i, &written.request, records + bytes)
                     : c->format->write(&written, records + bytes);
        if ((i + 1) % CHUNK_REQUESTS == 0 || i + 1 == batch->count) {
            MLC_TRY(mlc_sink_write(&c->sink, records, bytes, error));
            bytes = 0;
        }
    }
    return MLC_OK;
}

static mlc_status convert(converter *c, const char *input, const char *output, mlc_error *error) {
    unsigned columns = ~(c->format->holds_next_use ? 0u : MLC_COLUMN_NEXT);
    mlc_store_options whole = {columns, .with_census = true,
                               .budget_bytes = MLC_STORE_BUDGET_BYTES};
    MLC_TRY(mlc_trace_open(input, &c->options, &c->trace, error));
    MLC_TRY(mlc_sink_open(&c->sink, output, error));
    MLC_TRY(mlc_store_load(c->trace, &whole, &c->store, error));
    const mlc_trace_summary *summary = mlc_store_summary(c->store);
    MLC_TRY(write_header(c, error));
    for (size_t i = 0; i < mlc_store_batch_count(c->store); i++) {
        MLC_TRY(mlc_store_read(c->store, i, columns, &c->cursor, error));
        MLC_TRY(write_batch(c, &c->cursor.batch, error));
        uint64_t done = c->cursor.batch.first_position + c->cursor.batch.count;
        MLC_TRY(mlc_observe_progress(c->options.observer, "writing",
                                     mlc_ratio(done, summary->events), done, error));
    }
    MLC_TRY(mlc_sink_commit(&c->sink, error));
    bool drops_sizes = !c->format->max_size_bytes && summary->weighs_bytes;
    mlc_observe_notice(c->options.observer, "Wrote %s requests for %s objects as %s%s.",
                       mlc_format_count(summary->requests).text,
                       mlc_format_count(summary->objects).text, c->format->name,
                       drops_sizes ? ", which has no sizes" : "");
    return MLC_OK;
}

mlc_status mlc_convert(const char *input, const mlc_trace_options *options,
                       const mlc_format *format, const char *output, mlc_error *error) {
    converter c = {.options = *options, .format = format};
    assert(format->is_recording == (options->replay == MLC_REPLAY_KV));
    c.options.keeps_details = format->holds_details;
    mlc_status status = convert(&c, input, output, error);
    mlc_store_cursor_free(&c.cursor);
    mlc_store_free(c.store);
    mlc_trace_close(c.trace);
    mlc_sink_close(&c.sink);
    return status;
}
