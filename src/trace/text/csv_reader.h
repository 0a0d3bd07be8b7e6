/* Reads back the CSV files that mlclock writes (results, labels), also after they have passed
 * through pandas or a spreadsheet. Columns are found by the names in the header. */
#ifndef MLC_TRACE_TEXT_CSV_READER_H
#define MLC_TRACE_TEXT_CSV_READER_H

#include "trace/text/lines.h"

enum { MLC_SHEET_MAX_COLUMNS = 256, MLC_NO_COLUMN = -1 };

typedef struct mlc_sheet {
    mlc_lines lines;
    char delimiter;
    size_t column_count;
    char *header_text;
    mlc_text names[MLC_SHEET_MAX_COLUMNS];
    mlc_text cells[MLC_SHEET_MAX_COLUMNS]; /* of the current row */
} mlc_sheet;

/* Takes over `source`. Close the sheet afterwards, whatever the result. */
mlc_status mlc_sheet_open(mlc_sheet *sheet, mlc_source *source, mlc_error *error);
void mlc_sheet_close(mlc_sheet *sheet);

/* MLC_NO_COLUMN if the header lacks it. */
int mlc_sheet_column(const mlc_sheet *sheet, const char *name);
/* Moves to the next row, past empty ones and repeats of the header. */
mlc_status mlc_sheet_next(mlc_sheet *sheet, bool *has_row, mlc_error *error);

mlc_status mlc_sheet_real(const mlc_sheet *sheet, int column, double *value, mlc_error *error);
mlc_status mlc_sheet_count(const mlc_sheet *sheet, int column, uint64_t *value, mlc_error *error);
/* Reports that a cell of the current row is not what was `expected`. */
mlc_status mlc_sheet_reject(const mlc_sheet *sheet, int column, const char *expected,
                            mlc_error *error);

#endif
