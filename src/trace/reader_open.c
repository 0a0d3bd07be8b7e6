/* Opening a reader: settles the format, starts it, and checks that the options apply to it. The
 * helpers that the formats call in turn are in reader.c. */
#include "trace/format.h"
#include "trace/text/encoding.h"

#include <inttypes.h>
#include <stdlib.h>

static void describe_filters(mlc_reader *reader) {
    static const char *const op_names[] = {"reads", "writes", "deletes", "other operations"};
    char ops[64] = "";
    for (size_t i = 0; i < MLC_COUNT(op_names); i++)
        if (reader->ops & 1u << i)
            mlc_list_append(ops, sizeof ops, op_names[i]);
    if (reader->is_kv)
        mlc_reader_describe(reader, "replayed as key-value traffic");
    if ((reader->fields & MLC_FIELD_WRITE) && !reader->format->is_web_log &&
        (!reader->is_kv || reader->options->ops))
        mlc_reader_describe(reader, "keeping %s",
                            reader->ops == MLC_OP_ALL ? "all operations" : ops);
    if (reader->block_bytes)
        mlc_reader_describe(reader, "split into blocks of %" PRIu64 " bytes", reader->block_bytes);
    if (reader->options->sample_rate > 0)
        mlc_reader_describe(reader, "sampling %g%% of the keys",
                            100 * reader->options->sample_rate);
}

/* An option that would do nothing is refused, or the user would trust a filter that never ran. */
static mlc_status check_options(const mlc_reader *reader, mlc_error *error) {
    const mlc_trace_options *options = reader->options;
    const mlc_format *format = reader->format;
    const char *idle = NULL, *lacking = NULL;
    if (options->columns && !format->takes_columns) {
        idle = "--columns";
        lacking = "fixed columns";
    } else if (options->block_bytes && !reader->block_bytes) {
        idle = "--block-size";
        lacking = "no block offsets and lengths";
    } else if (options->ops && options->ops != MLC_OP_ALL && !(reader->fields & MLC_FIELD_WRITE)) {
        idle = "--ops";
        lacking = "no operations";
    } else if ((options->methods || options->statuses || options->keeps_cut_urls) &&
               !format->is_web_log) {
        idle = "a filter for web logs";
        lacking = "no web requests";
    }
    if (idle)
        return mlc_fail(error, MLC_BAD_INPUT, "%s: %s does not apply: read as %s, it has %s",
                        reader->source->name, idle, format->name, lacking);
    return MLC_OK;
}

static void choose_replay(mlc_reader *reader) {
    const mlc_trace_options *options = reader->options;
    bool is_kv_by_default = reader->format->is_recording && !options->reason_for_reads;
    reader->is_kv = options->replay == MLC_REPLAY_BY_FORMAT ? is_kv_by_default
                                                            : options->replay == MLC_REPLAY_KV;
    reader->has_details = reader->is_kv || options->keeps_details;
    reader->ops = options->ops;
    if (!reader->ops && !reader->is_kv)
        reader->ops = reader->format->default_ops;
    if (!reader->ops)
        reader->ops = MLC_OP_ALL;
}

static mlc_status start_format(mlc_reader *reader, const mlc_preview *preview, mlc_error *error) {
    const mlc_trace_options *options = reader->options;
    if (!reader->format && options->columns && preview->is_text)
        MLC_TRY(mlc_format_find("csv", &reader->format, error));
    reader->was_detected = !reader->format;
    if (!reader->format)
        MLC_TRY(mlc_format_detect(preview, reader->source->name, &reader->format, error));
    const mlc_format *format = reader->format;
    reader->fields = format->fields;
    choose_replay(reader);
    if (reader->is_kv) {
        reader->namespaces = mlc_namespace_rows_create();
        if (!reader->namespaces)
            return mlc_fail_memory(error);
    }

    char layers[64] = "";
    for (const mlc_source *layer = reader->source; layer->codec; layer = layer->inner)
        mlc_list_append(layers, sizeof layers, layer->codec->name);
    mlc_reader_describe(reader, *layers ? "%s (%s)" : "%s", format->name, layers);
    if (!format->is_text && preview->head.length && mlc_is_text(preview->head))
        mlc_reader_describe(reader, "but it looks like text");
    if (format->start)
        MLC_TRY(format->start(reader, preview, error));
    describe_filters(reader);
    return check_options(reader, error);
}

mlc_status mlc_reader_open(mlc_reader *reader, mlc_source *source, const mlc_trace_options *options,
                           mlc_error *error) {
    *reader = (mlc_reader){.format = options->format, .options = options, .source = source};
    MLC_TRY(mlc_source_fill(source, MLC_PREVIEW_BYTES, error));
    bool is_text =
        reader->format ? reader->format->is_text : mlc_is_text(mlc_source_window(source));
    if (is_text) {
        MLC_TRY(mlc_source_as_text(&reader->source, error));
        MLC_TRY(mlc_source_fill(reader->source, MLC_PREVIEW_BYTES + 1, error));
        reader->lines = mlc_lines_start(reader->source);
    }
    mlc_preview *preview = mlc_preview_create(reader->source, is_text, reader->lines.ending);
    mlc_status status = preview ? start_format(reader, preview, error) : mlc_fail_memory(error);
    free(preview);
    return status;
}

void mlc_reader_close(mlc_reader *reader) {
    mlc_source_close(reader->source);
    mlc_ids_free(&reader->sized_keys);
    mlc_array_free(&reader->known_sizes);
    free(reader->state);
    free(reader->namespaces);
    *reader = (mlc_reader){0};
}
