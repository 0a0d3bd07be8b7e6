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

static mlc_status next_filled_record(mlc_sheet *sheet, mlc_line *record, mlc_error *error) {
    do
        MLC_TRY(mlc_lines_next_record(&sheet->lines, sheet->delimiter, record, error));
    while (record->data && is_empty_row(*record));
    return MLC_OK;
}

static char delimiter_of(mlc_line header) {
    for (const char *candidate = ",;\t"; *candidate; candidate++)
        if (memchr(header.data, *candidate, header.length))
            return *candidate;
    return ',';
}

mlc_status mlc_sheet_open(mlc_sheet *sheet, mlc_source *source, mlc_error *error) {
    *sheet = (mlc_sheet){.lines.source = source, .delimiter = ','};
    MLC_TRY(mlc_source_as_text(&sheet->lines.source, error));
    sheet->lines = mlc_lines_start(sheet->lines.source);

    mlc_line header;
    MLC_TRY(next_filled_record(sheet, &header, error));
    if (!header.data)
        return mlc_fail(error, MLC_BAD_INPUT, "%s: the file is empty", source->name);
    sheet->delimiter = delimiter_of(header);
    sheet->header_text = malloc(header.length);
    if (!sheet->header_text)
        return mlc_fail_memory(error);
    memcpy(sheet->header_text, header.data, header.length);
    sheet->column_count = mlc_csv_split(sheet->header_text, header.length, sheet->delimiter,
                                        sheet->names, MLC_SHEET_MAX_COLUMNS);
    if (sheet->column_count == 0 || sheet->column_count > MLC_SHEET_MAX_COLUMNS)
        return mlc_fail(error, MLC_BAD_INPUT,
                        "%s: line %" PRIu64 ": expected a CSV header of at most %d columns",
                        source->name, sheet->lines.number, MLC_SHEET_MAX_COLUMNS);
    return MLC_OK;
}

void mlc_sheet_close(mlc_sheet *sheet) {
    mlc_source_close(sheet->lines.source);
    free(sheet->header_text);
}

int mlc_sheet_column(const mlc_sheet *sheet, const char *name) {
    for (size_t i = 0; i < sheet->column_count; i++)
        if (mlc_name_is(sheet->names[i], name))
            return (int)i;
    return MLC_NO_COLUMN;
}

/* Files joined with cat repeat their header. */
static bool repeats_header(const mlc_sheet *sheet) {
    for (size_t i = 0; i < sheet->column_count; i++)
        if (sheet->cells[i].length != sheet->names[i].length ||
            memcmp(sheet->cells[i].data, sheet->names[i].data, sheet->names[i].length) != 0)
            return false;
    return true;
}

mlc_status mlc_sheet_next(mlc_sheet *sheet, bool *has_row, mlc_error *error) {
    do {
        mlc_line record;
        MLC_TRY(next_filled_record(sheet, &record, error));
        *has_row = record.data != NULL;
        if (!*has_row)
            return MLC_OK;
        size_t count = mlc_csv_split(record.data, record.length, sheet->delimiter, sheet->cells,
                                     MLC_SHEET_MAX_COLUMNS);
        if (count != sheet->column_count)
            return mlc_fail(error, MLC_BAD_INPUT,
                            "%s: line %" PRIu64 ": expected %zu columns, as in the header, not %zu",
                            sheet->lines.source->name, sheet->lines.number, sheet->column_count,
                            count);
    } while (repeats_header(sheet));
    return MLC_OK;
}

mlc_status mlc_sheet_reject(const mlc_sheet *sheet, int column, const char *expected,
                            mlc_error *error) {
    return mlc_fail(error, MLC_BAD_INPUT,
                    "%s: line %" PRIu64 ": expected %s in column %.*s, found '%.*s'",
                    sheet->lines.source->name, sheet->lines.number, expected,
                    MLC_QUOTE(sheet->names[column]), MLC_QUOTE(sheet->cells[column]));
}

mlc_status mlc_sheet_real(const mlc_sheet *sheet, int column, double *value, mlc_error *error) {
    mlc_text cell = sheet->cells[column];
    char pointed[64];
    /* Semicolons part the cells exactly where the comma is the decimal mark. */
    if (sheet->delimiter == ';' && cell.length <= sizeof pointed) {
        for (size_t i = 0; i < cell.length; i++)
            pointed[i] = (char)(cell.data[i] == ',' ? '.' : cell.data[i]);
        cell.data = pointed;
    }
    return mlc_parse_real(cell, value) ? MLC_OK
                                       : mlc_sheet_reject(sheet, column, "a number", error);
}

mlc_status mlc_sheet_count(const mlc_sheet *sheet, int column, uint64_t *value, mlc_error *error) {
    mlc_text cell = sheet->cells[column];
    /* pandas writes 12.0 for a count in a column that has gaps. */
    if (cell.length > 2 && memcmp(cell.data + cell.length - 2, ".0", 2) == 0)
        cell.length -= 2;
    return mlc_parse_digits(cell, value) ? MLC_OK
                                         : mlc_sheet_reject(sheet, column, "a whole number", error);
}
