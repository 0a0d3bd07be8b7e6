#include "trace/text/csv_reader.h"

#include "base/csv.h"
#include "trace/text/encoding.h"

#include <inttypes.h>
#include <stdlib.h>

static bool is_empty_row(mlc_line line) {
    for (size_t i = 0; i < line.length; i++)
        if (!strchr(",; \t", line.data[i]))
            return false;
    return true;
}

static mlc_status next_filled_record(mlc_csv_reader *csv, mlc_line *record, mlc_error *error) {
    do
        MLC_TRY(mlc_lines_next_record(&csv->lines, csv->delimiter, record, error));
    while (record->data && is_empty_row(*record));
    return MLC_OK;
}

static char delimiter_of(mlc_line header) {
    for (const char *candidate = ",;\t"; *candidate; candidate++)
        if (memchr(header.data, *candidate, header.length))
            return *candidate;
    return ',';
}

mlc_status mlc_csv_reader_open(mlc_csv_reader *csv, mlc_source *source, mlc_error *error) {
    *csv = (mlc_csv_reader){.lines.source = source, .delimiter = ','};
    MLC_TRY(mlc_source_as_text(&csv->lines.source, error));
    csv->lines = mlc_lines_start(csv->lines.source);

    mlc_line header;
    MLC_TRY(next_filled_record(csv, &header, error));
    if (!header.data)
        return mlc_fail(error, MLC_BAD_INPUT, "%s: the file is empty", source->name);
    csv->delimiter = delimiter_of(header);
    csv->header_text = malloc(header.length);
    if (!csv->header_text)
        return mlc_fail_memory(error);
    memcpy(csv->header_text, header.data, header.length);
    csv->column_count = mlc_csv_split(csv->header_text, header.length, csv->delimiter, csv->names,
                                      MLC_CSV_READER_MAX_COLUMNS);
    if (csv->column_count == 0 || csv->column_count > MLC_CSV_READER_MAX_COLUMNS)
        return mlc_fail(error, MLC_BAD_INPUT,
                        "%s: line %" PRIu64 ": expected a CSV header of at most %d columns",
                        source->name, csv->lines.number, MLC_CSV_READER_MAX_COLUMNS);
    return MLC_OK;
}

void mlc_csv_reader_close(mlc_csv_reader *csv) {
    mlc_source_close(csv->lines.source);
    free(csv->header_text);
}

int mlc_csv_reader_column(const mlc_csv_reader *csv, const char *name) {
    for (size_t i = 0; i < csv->column_count; i++)
        if (mlc_name_is(csv->names[i], name))
            return (int)i;
    return MLC_NO_COLUMN;
}

/* Files joined with cat repeat their header. */
static bool repeats_header(const mlc_csv_reader *csv) {
    for (size_t i = 0; i < csv->column_count; i++)
        if (csv->cells[i].length != csv->names[i].length ||
            memcmp(csv->cells[i].data, csv->names[i].data, csv->names[i].length) != 0)
            return false;
    return true;
}

mlc_status mlc_csv_reader_next(mlc_csv_reader *csv, bool *has_row, mlc_error *error) {
    do {
        mlc_line record;
        MLC_TRY(next_filled_record(csv, &record, error));
        *has_row = record.data != NULL;
        if (!*has_row)
            return MLC_OK;
        size_t count = mlc_csv_split(record.data, record.length, csv->delimiter, csv->cells,
                                     MLC_CSV_READER_MAX_COLUMNS);
        if (count != csv->column_count)
            return mlc_fail(error, MLC_BAD_INPUT,
                            "%s: line %" PRIu64 ": expected %zu columns, as in the header, not %zu",
                            csv->lines.source->name, csv->lines.number, csv->column_count, count);
    } while (repeats_header(csv));
    return MLC_OK;
}

mlc_status mlc_csv_reader_reject(const mlc_csv_reader *csv, int column, const char *expected,
                                 mlc_error *error) {
    return mlc_fail(error, MLC_BAD_INPUT,
                    "%s: line %" PRIu64 ": expected %s in column %.*s, found '%.*s'",
                    csv->lines.source->name, csv->lines.number, expected,
                    MLC_QUOTE(csv->names[column]), MLC_QUOTE(csv->cells[column]));
}

mlc_status mlc_csv_reader_real(const mlc_csv_reader *csv, int column, double *value,
                               mlc_error *error) {
    mlc_text cell = csv->cells[column];
    char pointed[64];
    /* Semicolons part the cells exactly where the comma is the decimal mark. */
    if (csv->delimiter == ';' && cell.length <= sizeof pointed) {
        for (size_t i = 0; i < cell.length; i++)
            pointed[i] = (char)(cell.data[i] == ',' ? '.' : cell.data[i]);
        cell.data = pointed;
    }
    return mlc_parse_real(cell, value) ? MLC_OK
                                       : mlc_csv_reader_reject(csv, column, "a number", error);
}

mlc_status mlc_csv_reader_count(const mlc_csv_reader *csv, int column, uint64_t *value,
                                mlc_error *error) {
    mlc_text cell = csv->cells[column];
    /* pandas writes 12.0 for a count in a column that has gaps. */
    if (cell.length > 2 && memcmp(cell.data + cell.length - 2, ".0", 2) == 0)
        cell.length -= 2;
    return mlc_parse_digits(cell, value)
               ? MLC_OK
               : mlc_csv_reader_reject(csv, column, "a whole number", error);
}
