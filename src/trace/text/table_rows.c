#include "trace/text/cells.h"
#include "trace/text/dates.h"
#include "trace/text/table.h"

typedef struct row {
    mlc_reader *reader;
    mlc_table *table;
    const mlc_text *cells;
    mlc_error *error;
} row;

static inline bool has(const row *r, mlc_column_role role) {
    return r->table->layout.columns[role] != 0;
}

static inline mlc_text cell_of(const row *r, mlc_column_role role) {
    return r->cells[r->table->layout.columns[role] - 1];
}

static mlc_status reject_cell(const row *r, mlc_column_role role, const char *expected) {
    return mlc_reader_reject(
        r->reader, r->error, "expected %s for the %s in column %zu, found '%.*s'", expected,
        mlc_column_role_name(role), r->table->layout.columns[role], MLC_QUOTE(cell_of(r, role)));
}

static inline mlc_status read_amount(const row *r, mlc_column_role role, uint64_t *amount) {
    if (!has(r, role) || mlc_parse_amount(cell_of(r, role), r->table->point, amount))
        return MLC_OK;
    return reject_cell(r, role, "a whole number");
}

static inline bool recalls(const struct mlc_memo *memo, mlc_text cell) {
    return cell.length && cell.length == memo->length &&
           memcmp(cell.data, memo->text, cell.length) == 0;
}

static void memorise(struct mlc_memo *memo, mlc_text cell, uint64_t value) {
    memo->length = cell.length <= sizeof memo->text ? cell.length : 0;
    memcpy(memo->text, cell.data, memo->length);
    memo->value = value;
}

static mlc_status read_time(const row *r, mlc_request *request) {
    mlc_table *table = r->table;
    mlc_text cell = cell_of(r, MLC_COL_TIME);
    uint64_t value = table->last_date.value;
    if (!table->has_dates) {
        if (!mlc_parse_timestamp(cell, &value))
            return reject_cell(r, MLC_COL_TIME, "a number from 0");
        value = mlc_seconds_of_timestamp(value, table->layout.units_per_second);
    } else if (!recalls(&table->last_date, cell)) {
        if (!mlc_parse_date(cell, table->date_order, &value))
            return reject_cell(r, MLC_COL_TIME, "a date");
        memorise(&table->last_date, cell, value);
    }
    request->time_seconds = mlc_reader_seconds(r->reader, value);
    return MLC_OK;
}

static mlc_status read_op(const row *r, mlc_record *record) {
    mlc_text cell = cell_of(r, MLC_COL_OP);
    if (!recalls(&r->table->last_op, cell))
        memorise(&r->table->last_op, cell, mlc_parse_op(cell));
    record->op = (mlc_op)r->table->last_op.value;
    if (record->op == MLC_OP_OTHER && r->table->layout.has_known_ops)
        return reject_cell(r, MLC_COL_OP, "a known name");
    if (record->op == MLC_OP_OTHER)
        r->reader->oddities[MLC_ODD_UNKNOWN_OP]++;
    return MLC_OK;
}

static mlc_status read_size(const row *r, mlc_record *record) {
    uint64_t key_bytes = 0;
    MLC_TRY(read_amount(r, MLC_COL_SIZE, &record->length_bytes));
    MLC_TRY(read_amount(r, MLC_COL_KEY_SIZE, &key_bytes));
    /* In a key-value trace, a get that missed has no value to measure. */
    record->request.lacks_size = has(r, MLC_COL_KEY_SIZE) && record->length_bytes == 0;
    record->request.size_bytes = MLC_MIN(record->length_bytes, 2 * MLC_OBJECT_MAX_BYTES) +
                                 MLC_MIN(key_bytes, 2 * MLC_OBJECT_MAX_BYTES);
    return MLC_OK;
}

static mlc_status read_key(const row *r, mlc_record *record) {
    const mlc_layout *layout = &r->table->layout;
    mlc_text cell = cell_of(r, MLC_COL_KEY);
    mlc_key key = {0};
    for (mlc_column_role part = MLC_COL_HOST; part <= MLC_COL_DISK; part++)
        if (has(r, part))
            record->device = mlc_key_on_device(mlc_key_hash(cell_of(r, part)), record->device);
    if (r->reader->block_bytes || (layout->has_known_ops && layout->key_unit_bytes)) {
        uint64_t address = 0;
        MLC_TRY(read_amount(r, MLC_COL_KEY, &address));
        if (__builtin_mul_overflow(address, layout->key_unit_bytes, &record->offset_bytes))
            return reject_cell(r, MLC_COL_KEY, "an address below 2^64 bytes");
        key = (mlc_key){address, 0};
    } else {
        MLC_TRY(mlc_reader_key(r->reader, cell, &key, r->error));
    }
    record->request.key = mlc_key_on_device(key, record->device);
    if (has(r, MLC_COL_NAMESPACE))
        record->request.namespace_id = mlc_namespace_named(cell_of(r, MLC_COL_NAMESPACE));
    else if (layout->keys_are_urls)
        record->request.namespace_id = mlc_namespace_of_url(cell);
    return MLC_OK;
}

static mlc_status read_cells(const row *r, mlc_record *record) {
    if (has(r, MLC_COL_SIZE))
        MLC_TRY(read_size(r, record));
    if (has(r, MLC_COL_TIME))
        MLC_TRY(read_time(r, &record->request));
    if (has(r, MLC_COL_OP))
        MLC_TRY(read_op(r, record));
    MLC_TRY(read_amount(r, MLC_COL_REPEATS, &record->repeats));
    return read_key(r, record);
}

/* Brings a row to the layout's number of columns where that loses nothing, and returns the
 * number. */
static size_t fit_columns(const mlc_layout *layout, mlc_text *cells, size_t count) {
    if (layout->takes_more_columns)
        return MLC_MIN(count, layout->column_count);
    if (count > MLC_COLUMNS_MAX)
        return count;
    while (count > layout->column_count && cells[count - 1].length == 0)
        count--;
    if (count <= layout->column_count || !layout->key_takes_delimiters)
        return count;
    size_t key = layout->columns[MLC_COL_KEY] - 1, extra = count - layout->column_count;
    cells[key].length =
        (size_t)(cells[key + extra].data + cells[key + extra].length - cells[key].data);
    memmove(cells + key + 1, cells + key + 1 + extra,
            (layout->column_count - key - 1) * sizeof *cells);
    return layout->column_count;
}

/* Files joined with cat repeat their header. With only one column, it could as well be a key. */
static bool repeats_header(const row *r) {
    const mlc_layout *layout = &r->table->layout;
    if (!layout->has_header || layout->column_count < 2 ||
        (r->cells[0].length && mlc_is_digit(r->cells[0].data[0])))
        return false;
    for (int role = 0; role < MLC_COL_ROLES; role++) {
        const char *name = layout->names[role];
        mlc_text cell =
            has(r, (mlc_column_role)role) ? cell_of(r, (mlc_column_role)role) : (mlc_text){0};
        if (cell.data &&
            (!cell.length || (cell.data[0] | 0x20) != (name[0] | 0x20) || !mlc_name_is(cell, name)))
            return false;
    }
    /* A key may be spelt as its column is. A header has no number beside it. */
    for (size_t i = 0; i < layout->column_count; i++)
        if (i + 1 != layout->columns[MLC_COL_KEY] && mlc_parse_digits(r->cells[i], &(uint64_t){0}))
            return false;
    return true;
}

static mlc_status take_row(mlc_reader *reader, mlc_record *record, mlc_line *line,
                           mlc_error *error) {
    const mlc_table *table = reader->state;
    if (reader->lines.number < reader->heading_lines)
        MLC_TRY(mlc_lines_next(&reader->lines, line, error));
    else
        MLC_TRY(mlc_lines_next_record(&reader->lines, table->layout.delimiter, line, error));
    mlc_reader_classify_line(reader, *line, record);
    if (table->layout.has_header && reader->lines.number == reader->heading_lines)
        record->skip = MLC_SKIP_HEADER;
    return MLC_OK;
}

mlc_status mlc_table_next(mlc_reader *reader, mlc_record *record, mlc_error *error) {
    mlc_table *table = reader->state;
    const mlc_layout *layout = &table->layout;
    mlc_line line;
    MLC_TRY(take_row(reader, record, &line, error));
    if (record->skip != MLC_KEPT || !line.data)
        return MLC_OK;

    mlc_text *cells = table->cells;
    bool starts_as_comment = line.data[0] == '#';
    size_t count =
        mlc_split_cells(line.data, line.length, layout->delimiter, cells, MLC_COLUMNS_MAX);
    if (MLC_UNLIKELY(count != layout->column_count))
        count = fit_columns(layout, cells, count);
    row r = {reader, table, cells, error};
    if (count == layout->column_count && !repeats_header(&r))
        return read_cells(&r, record);
    if (count == layout->column_count || starts_as_comment) {
        record->skip = starts_as_comment ? MLC_SKIP_COMMENT : MLC_SKIP_HEADING;
        return MLC_OK;
    }
    if (count == 0)
        return mlc_reader_reject(reader, error, "a quote is left open, or has text after it");
    return mlc_reader_reject(reader, error, "expected %zu columns, found %zu", layout->column_count,
                             count);
}
