#include "trace/format.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

void mlc_reader_describe(mlc_reader *reader, const char *format, ...) {
    mlc_error clause;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(clause.message, sizeof clause.message, format, arguments);
    va_end(arguments);
    size_t used = strlen(reader->description);
    snprintf(reader->description + used, sizeof reader->description - used, "%s%.300s",
             used ? "; " : "", clause.message);
}

void mlc_reader_mark_rejected(mlc_reader *reader, mlc_error *error) {
    reader->has_rejected = true;
    if (reader->format->is_text)
        mlc_error_locate(error, "line %" PRIu64, reader->lines.number);
    else
        mlc_error_locate(error, "record %" PRIu64, reader->records + 1);
}

mlc_status mlc_reader_take_records(mlc_reader *reader, size_t record_bytes, size_t *count,
                                   const char **records, mlc_error *error) {
    mlc_source *source = reader->source;
    MLC_TRY(mlc_source_fill(source, record_bytes, error));
    size_t available_bytes = mlc_source_window(source).length;
    if (available_bytes > 0 && available_bytes < record_bytes) {
        if (!reader->options->skips_bad)
            return mlc_fail(error, MLC_BAD_INPUT,
                            "%s: byte %" PRIu64
                            ": the last %s record is cut short: %zu bytes of %zu",
                            source->name, mlc_source_offset(source), reader->format->name,
                            available_bytes, record_bytes);
        reader->skipped[MLC_SKIP_BAD]++;
        if (reader->skipped[MLC_SKIP_BAD] == 1)
            mlc_error_set(&reader->first_bad, "the last record, which is cut short");
        source->cursor = source->end;
    }
    *count = MLC_MIN(*count, available_bytes / record_bytes);
    *records = source->cursor;
    source->cursor += *count * record_bytes;
    return MLC_OK;
}

void mlc_reader_classify_line(const mlc_reader *reader, mlc_line line, mlc_record *record) {
    record->is_end = !line.data;
    if (mlc_line_is_empty(mlc_line_text(line)))
        record->skip = MLC_SKIP_EMPTY;
    else if (mlc_line_is_comment(mlc_line_text(line)))
        record->skip = MLC_SKIP_COMMENT;
    else if (reader->lines.number <= reader->heading_lines)
        record->skip = MLC_SKIP_HEADING;
}

mlc_status mlc_reader_take_line(mlc_reader *reader, mlc_record *record, mlc_line *line,
                                mlc_error *error) {
    MLC_TRY(mlc_lines_next(&reader->lines, line, error));
    mlc_reader_classify_line(reader, *line, record);
    return MLC_OK;
}

/* Such as 1.23457E+18: a spreadsheet has been here, and distinct keys may have become one. */
static bool looks_rounded(mlc_text key) {
    double value;
    return key.length >= 5 && key.data[key.length - 3] == '+' && mlc_parse_real(key, &value);
}

mlc_status mlc_reader_key(mlc_reader *reader, mlc_text text, mlc_key *key, mlc_error *error) {
    *key = mlc_key_of_text(text);
    if (key->check == 0)
        return MLC_OK;
    if (text.length == 0)
        return mlc_reader_reject(reader, error, "expected a key, found nothing");
    if (memchr(text.data, '\0', text.length))
        return mlc_reader_reject(reader, error, "expected a key, found binary data");
    reader->oddities[MLC_ODD_ROUNDED_KEY] += looks_rounded(text);
    return MLC_OK;
}

uint32_t mlc_reader_seconds(mlc_reader *reader, uint64_t seconds) {
    if (seconds > UINT32_MAX)
        reader->oddities[MLC_ODD_LATE_TIME]++;
    return (uint32_t)MLC_MIN(seconds, (uint64_t)UINT32_MAX);
}
