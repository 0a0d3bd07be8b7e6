/* Reads any trace that is rows of delimited cells, given its layout. */
#ifndef MLC_TRACE_TEXT_TABLE_H
#define MLC_TRACE_TEXT_TABLE_H

#include "trace/format.h"
#include "trace/text/layout.h"

/* For a format's `start`: works out the times' unit, and describes the columns. */
mlc_status mlc_table_start(mlc_reader *reader, const mlc_preview *preview, const mlc_layout *layout,
                           mlc_error *error);
/* For a format with fixed columns: whether most rows fit it. */
mlc_match mlc_table_probe_fixed(const mlc_preview *preview, size_t key_column,
                                bool (*fits)(const mlc_preview *preview, mlc_text line));
/* As mlc_table_start, for a format with fixed columns and at most a title or header before them. */
mlc_status mlc_table_start_fixed(mlc_reader *reader, const mlc_preview *preview, mlc_layout layout,
                                 mlc_error *error);
/* A format's `start`, for one whose columns a header or --columns names. */
mlc_status mlc_table_start_named(mlc_reader *reader, const mlc_preview *preview, mlc_error *error);
/* A format's `next`. */
mlc_status mlc_table_next(mlc_reader *reader, mlc_record *record, mlc_error *error);

/* The reader's state. */
typedef struct mlc_table {
    mlc_layout layout;
    mlc_date_order date_order;
    bool has_dates;
    char point;
    /* Most rows repeat the last one's operation and date, which are slow to parse. */
    struct mlc_memo {
        char text[40];
        size_t length;
    } last_op, last_date;
    mlc_named_op op;
    uint64_t date_seconds;
    mlc_text cells[MLC_COLUMNS_MAX]; /* of the row being read */
} mlc_table;

#endif
