/* Reads back the CSV files that mlclock writes (results, labels), also after they have passed
 * through pandas or a spreadsheet. Columns are found by the names in the header. */
#ifndef MLC_TRACE_TEXT_CSV_READER_H
#define MLC_TRACE_TEXT_CSV_READER_H

#include "trace/text/lines.h"

enum { MLC_CSV_READER_MAX_COLUMNS = 256, MLC_NO_COLUMN = -1 };

typedef struct mlc_csv_reader {
    mlc_lines lines;
    char delimiter;
    size_t column_count;
    char *header_text;
    mlc_text names[MLC_CSV_READER_MAX_COLUMNS];
    mlc_text cells[MLC_CSV_READER_MAX_COLUMNS]; /* of the current row */
} mlc_csv_reader;

/* Takes over `source`. Close the reader afterwards, whatever the result. */
mlc_status mlc_csv_reader_open(mlc_csv_reader *csv, mlc_source *source, mlc_error *error);
void mlc_csv_reader_close(mlc_csv_reader *csv);

/* MLC_NO_COLUMN if the header lacks it. */
int mlc_csv_reader_column(const mlc_csv_reader *csv, const char *name);
/* Moves to the next row, past empty ones and repeats of the header. */
mlc_status mlc_csv_reader_next(mlc_csv_reader *csv, bool *has_row, mlc_error *error);

mlc_status mlc_csv_reader_real(const mlc_csv_reader *csv, int column, double *value,
                               mlc_error *error);
mlc_status mlc_csv_reader_count(const mlc_csv_reader *csv, int column, uint64_t *value,
                                mlc_error *error);
/* Reports that a cell of the current row is not what was `expected`. */
mlc_status mlc_csv_reader_reject(const mlc_csv_reader *csv, int column, const char *expected,
                                 mlc_error *error);

#endif
