/* One row of a table, split into cells. It is private to the files that read rows. */
#ifndef MLC_TRACE_TEXT_ROW_H
#define MLC_TRACE_TEXT_ROW_H

#include "trace/text/cells.h"
#include "trace/text/table.h"

typedef struct mlc_table_row {
    mlc_reader *reader;
    mlc_table *table;
    const mlc_text *cells;
    mlc_error *error;
} mlc_table_row;

static inline bool mlc_row_has(const mlc_table_row *r, mlc_column_role role) {
    return r->table->layout.columns[role] != 0;
}

static inline mlc_text mlc_row_cell(const mlc_table_row *r, mlc_column_role role) {
    return r->cells[r->table->layout.columns[role] - 1];
}

/* Then the key is an address. */
static inline bool mlc_row_is_block_io(const mlc_table_row *r) {
    const mlc_layout *layout = &r->table->layout;
    return r->reader->block_bytes || (layout->has_known_ops && layout->key_unit_bytes);
}

mlc_status mlc_row_reject(const mlc_table_row *r, mlc_column_role role, const char *expected);

/* Leaves `*amount` as it is if there is no such column. */
static inline mlc_status mlc_row_amount(const mlc_table_row *r, mlc_column_role role,
                                        uint64_t *amount) {
    if (!mlc_row_has(r, role) || mlc_parse_amount(mlc_row_cell(r, role), r->table->point, amount))
        return MLC_OK;
    return mlc_row_reject(r, role, "a whole number");
}

/* Fills the reader's details, once the rest of `record` has been read. */
mlc_status mlc_row_read_details(const mlc_table_row *r, mlc_record *record);

#endif
