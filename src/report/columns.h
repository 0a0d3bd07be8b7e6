/* The columns of a result row. CSV, JSON and merging all follow this one table, to which columns
 * may be appended but from which none may go. */
#ifndef MLC_REPORT_COLUMNS_H
#define MLC_REPORT_COLUMNS_H

#include "sim/results.h"

#include <math.h>

typedef enum mlc_cell_kind {
    MLC_CELL_TEXT,
    MLC_CELL_COUNT,
    MLC_CELL_REAL,
    MLC_CELL_EMPTY,
} mlc_cell_kind;

typedef struct mlc_cell {
    const char *column;
    mlc_cell_kind kind;
    const char *text;
    uint64_t count;
    double real; /* NaN for an empty cell */
} mlc_cell;

enum { MLC_RESULT_COLUMNS = 23 };

typedef struct mlc_cells {
    mlc_cell items[MLC_RESULT_COLUMNS];
} mlc_cells;

mlc_cells mlc_row_cells(const mlc_row *row);
/* The column that counts the misses with this cause. */
const char *mlc_cause_column(mlc_cause cause);

/* Six decimals, so that 0.6 in single precision does not come out as 0.600000024. */
static inline double mlc_threshold_shown(float threshold) {
    return round((double)threshold * 1e6) / 1e6;
}

#endif
