#include "trace/format.h"

#include "trace/encoding.h"

#include <inttypes.h>

extern const mlc_format mlc_format_oracle_general, mlc_format_text;

static const mlc_format *const formats[] = {
    &mlc_format_oracle_general,
    &mlc_format_text,
};

#define HEAD_BYTES (64 * MLC_KIB)

mlc_status mlc_format_find(const char *name, const mlc_format **format, mlc_error *error) {
    char known[256] = "";
    for (size_t i = 0; i < MLC_COUNT(formats); i++) {
        *format = formats[i];
        if (mlc_name_is(mlc_text_of(name), formats[i]->name))
            return MLC_OK;
        mlc_list_append(known, sizeof known, formats[i]->name);
    }
    return mlc_fail(error, MLC_BAD_ARGUMENT, "unknown format '%s'; the formats are %s", name,
                    known);
}

static bool has_suffix(const char *path, const char *suffix) {
    const mlc_codec *codec = mlc_codec_for_path(path);
    size_t end = strlen(path) - (codec ? strlen(codec->suffix) : 0), length = strlen(suffix);
    return end >= length && strncasecmp(path + end - length, suffix, length) == 0;
}

mlc_status mlc_format_for_output(const char *name, const char *path, const mlc_format **format,
                                 mlc_error *error) {
    *format = &mlc_format_oracle_general;
    for (size_t i = 0; i < MLC_COUNT(formats); i++)
        if (formats[i]->suffix && has_suffix(path, formats[i]->suffix))
            *format = formats[i];
    if (name)
        MLC_TRY(mlc_format_find(name, format, error));
    if (!(*format)->write)
        return mlc_fail(error, MLC_BAD_ARGUMENT, "the %s format can be read but not written", name);
    return MLC_OK;
}

static mlc_text head_of(const mlc_source *source) {
    mlc_text window = mlc_source_window(source);
    return (mlc_text){window.data, MLC_MIN(window.length, HEAD_BYTES)};
}

static mlc_status detect(mlc_reader *reader, bool is_text, mlc_error *error) {
    for (size_t i = 0; i < MLC_COUNT(formats); i++) {
        if (formats[i]->is_text == is_text && formats[i]->probe(head_of(reader->source))) {
            reader->format = formats[i];
            return MLC_OK;
        }
    }
    return mlc_fail(error, MLC_BAD_INPUT,
                    "%s: neither oracleGeneral records nor one key a line; if it is one of them, "
                    "say which with --format",
                    reader->source->name);
}

mlc_status mlc_reader_open(mlc_reader *reader, mlc_source *source, const mlc_format *format,
                           mlc_error *error) {
    *reader = (mlc_reader){.format = format, .source = source};
    MLC_TRY(mlc_source_fill(source, HEAD_BYTES, error));
    bool is_text = format ? format->is_text : mlc_is_text(head_of(source));
    if (is_text) {
        MLC_TRY(mlc_source_as_text(&reader->source, error));
        MLC_TRY(mlc_source_fill(reader->source, HEAD_BYTES, error));
        reader->lines = mlc_lines_start(reader->source);
    }
    if (!format)
        MLC_TRY(detect(reader, is_text, error));
    reader->fields = reader->format->fields;
    return MLC_OK;
}

void mlc_reader_close(mlc_reader *reader) {
    mlc_source_close(reader->source);
    *reader = (mlc_reader){0};
}

mlc_status mlc_reader_take_records(mlc_reader *reader, size_t record_bytes, size_t *count,
                                   const char **records, mlc_error *error) {
    mlc_source *source = reader->source;
    MLC_TRY(mlc_source_fill(source, record_bytes, error));
    size_t available_bytes = mlc_source_window(source).length;
    if (available_bytes > 0 && available_bytes < record_bytes)
        return mlc_fail(error, MLC_BAD_INPUT,
                        "%s: byte %" PRIu64 ": the last %s record is cut short: %zu bytes of %zu",
                        source->name, mlc_source_offset(source), reader->format->name,
                        available_bytes, record_bytes);
    *count = MLC_MIN(*count, available_bytes / record_bytes);
    *records = source->cursor;
    source->cursor += *count * record_bytes;
    return MLC_OK;
}
