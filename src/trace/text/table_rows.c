#include "trace/text/dates.h"
#include "trace/text/row.h"

mlc_status mlc_row_reject(const mlc_table_row *r, mlc_column_role role, const char *expected) {
    return mlc_reader_reject(r->reader, r->error,
                             "expected %s for the %s in column %zu, found '%.*s'", expected,
                             mlc_column_role_name(role), r->table->layout.columns[role],
                             MLC_QUOTE(mlc_row_cell(r, role)));
}

static inline bool recalls(const struct mlc_memo *memo, mlc_text cell) {
    return cell.length && cell.length == memo->length &&
           memcmp(cell.data, memo->text, cell.length) == 0;
}

static void memorise(struct mlc_memo *memo, mlc_text cell) {
    memo->length = cell.length <= sizeof memo->text ? cell.length : 0;
    memcpy(memo->text, cell.data, memo->length);
}

static mlc_status read_time(const mlc_table_row *r, mlc_request *request) {
    mlc_table *table = r->table;
    mlc_text cell = mlc_row_cell(r, MLC_COL_TIME);
    uint64_t value = table->date_seconds;
    if (!table->has_dates) {
        if (!mlc_parse_timestamp(cell, &value))
            return mlc_row_reject(r, MLC_COL_TIME, "a number from 0");
        value = mlc_seconds_of_timestamp(value, table->layout.units_per_second);
    } else if (!recalls(&table->last_date, cell)) {
        if (!mlc_parse_date(cell, table->date_order, &value))
            return mlc_row_reject(r, MLC_COL_TIME, "a date");
        memorise(&table->last_date, cell);
        table->date_seconds = value;
    }
    request->time_seconds = mlc_reader_seconds(r->reader, value);
    return MLC_OK;
}

static mlc_status read_op(const mlc_table_row *r, mlc_record *record) {
    mlc_table *table = r->table;
    mlc_reader *reader = r->reader;
    mlc_text cell = mlc_row_cell(r, MLC_COL_OP);
    if (!recalls(&table->last_op, cell)) {
        memorise(&table->last_op, cell);
        table->op = mlc_parse_op(cell);
        reader->names_kv_stores |= table->op.is_kv_store;
    }
    record->op = table->op.kind;
    if (MLC_LIKELY(record->op == MLC_OP_READ))
        return MLC_OK;
    if (table->op.op == MLC_LINE_UNKNOWN && table->layout.has_known_ops)
        return mlc_row_reject(r, MLC_COL_OP, "a known name");
    /* Without details, a touch is no better understood than any other word. */
    if (record->op == MLC_OP_OTHER && !table->layout.has_known_ops &&
        (table->op.op == MLC_LINE_UNKNOWN || !reader->has_details))
        reader->oddities[MLC_ODD_UNKNOWN_OP]++;
    reader->write_lines += record->op == MLC_OP_WRITE;
    reader->delete_lines += record->op == MLC_OP_DELETE || table->op.op == MLC_KV_FLUSH;
    return MLC_OK;
}

/* In key-value traffic, a miss or a delete may leave its sizes empty. */
static inline mlc_status read_bytes(const mlc_table_row *r, mlc_column_role role, uint64_t *bytes) {
    if (r->reader->is_kv && mlc_row_has(r, MLC_COL_OP) && mlc_row_has(r, role) &&
        mlc_row_cell(r, role).length == 0)
        return MLC_OK;
    return mlc_row_amount(r, role, bytes);
}

static mlc_status read_size(const mlc_table_row *r, mlc_record *record) {
    uint64_t key_bytes = 0;
    MLC_TRY(read_bytes(r, MLC_COL_SIZE, &record->length_bytes));
    MLC_TRY(read_bytes(r, MLC_COL_KEY_SIZE, &key_bytes));
    /* In a key-value trace, a get that missed has no value to measure. */
    record->request.lacks_size = mlc_row_has(r, MLC_COL_KEY_SIZE) && record->length_bytes == 0;
    record->request.size_bytes = MLC_MIN(record->length_bytes, 2 * MLC_OBJECT_MAX_BYTES) +
                                 MLC_MIN(key_bytes, 2 * MLC_OBJECT_MAX_BYTES);
    return MLC_OK;
}

static mlc_status read_key(const mlc_table_row *r, mlc_record *record) {
    const mlc_layout *layout = &r->table->layout;
    mlc_text cell = mlc_row_cell(r, MLC_COL_KEY);
    mlc_key key = {0};
    for (mlc_column_role part = MLC_COL_HOST; part <= MLC_COL_DISK; part++)
        if (mlc_row_has(r, part))
            record->device = mlc_key_on_device(mlc_key_hash(mlc_row_cell(r, part)), record->device);
    if (mlc_row_is_block_io(r)) {
        uint64_t address = 0;
        MLC_TRY(mlc_row_amount(r, MLC_COL_KEY, &address));
        if (__builtin_mul_overflow(address, layout->key_unit_bytes, &record->offset_bytes))
            return mlc_row_reject(r, MLC_COL_KEY, "an address below 2^64 bytes");
        key = (mlc_key){address, 0};
    } else if (cell.length || r->table->op.op != MLC_KV_FLUSH) {
        MLC_TRY(mlc_reader_key(r->reader, cell, &key, r->error));
    }
    record->request.key = mlc_key_on_device(key, record->device);
    if (mlc_row_has(r, MLC_COL_CONTROLLER))
        record->request.namespace_id = mlc_controller_id(mlc_row_cell(r, MLC_COL_CONTROLLER));
    else if (layout->keys_are_urls)
        record->request.namespace_id = mlc_controller_id(mlc_controller_of_url(cell));
    return MLC_OK;
}

/* Good enough for a notice, and cheap enough for a replay that has no other use for the cell. */
static inline bool is_ttl(mlc_text cell) {
    return cell.length && cell.data[0] > '0' && cell.data[0] <= '9';
}

static mlc_status read_cells(const mlc_table_row *r, mlc_record *record) {
    if (mlc_row_has(r, MLC_COL_SIZE))
        MLC_TRY(read_size(r, record));
    if (mlc_row_has(r, MLC_COL_TIME))
        MLC_TRY(read_time(r, &record->request));
    if (mlc_row_has(r, MLC_COL_OP))
        MLC_TRY(read_op(r, record));
    MLC_TRY(mlc_row_amount(r, MLC_COL_REPEATS, &record->repeats));
    MLC_TRY(read_key(r, record));
    if (mlc_row_has(r, MLC_COL_TTL))
        r->reader->ttl_lines += is_ttl(mlc_row_cell(r, MLC_COL_TTL));
    return r->reader->has_details ? mlc_row_read_details(r, record) : MLC_OK;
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
static bool repeats_header(const mlc_table_row *r) {
    const mlc_layout *layout = &r->table->layout;
    if (!layout->has_header || layout->column_count < 2 ||
        (r->cells[0].length && mlc_is_digit(r->cells[0].data[0])))
        return false;
    for (int role = 0; role < MLC_COL_ROLES; role++) {
        const char *name = layout->names[role];
        mlc_text cell = mlc_row_has(r, (mlc_column_role)role)
                            ? mlc_row_cell(r, (mlc_column_role)role)
                            : (mlc_text){0};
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
    mlc_table_row r = {reader, table, cells, error};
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
