/* Cells of RFC 4180 CSV, in and out. */
#ifndef MLC_BASE_CSV_H
#define MLC_BASE_CSV_H

#include "base/text.h"

#include <stdio.h>

/* Writes users' text as one cell. Text that a spreadsheet would run as a formula gets a leading
 * apostrophe, which mlc_csv_unguard takes off again. */
void mlc_csv_write_text(FILE *out, const char *text);
mlc_text mlc_csv_unguard(mlc_text cell);

/* Splits one record into trimmed cells, undoing quotes in place. Stores the first `capacity` cells
 * and returns how many there are, or 0 if a quote is left open or is followed by more text. */
size_t mlc_csv_split(char *record, size_t length, char delimiter, mlc_text *cells, size_t capacity);

#endif
