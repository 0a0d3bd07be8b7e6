/* The cells of a row that only events need: TTLs, fractions of a second, namespaces and fills. */
#include "trace/text/cells.h"
#include "trace/text/row.h"

/* Any number will do here, since an absurd one is counted later. */
static bool parse_ttl(mlc_text cell, char point, double *ttl) {
    char copy[40];
    uint64_t whole;
    if (mlc_parse_amount(cell, point, &whole)) {
        *ttl = (double)whole;
        return true;
    }
    if (cell.length > sizeof copy)
        return false;
    for (size_t i = 0; i < cell.length; i++)
        copy[i] = (char)(cell.data[i] == point ? '.' : cell.data[i]);
    return mlc_parse_real((mlc_text){copy, cell.length}, ttl);
}

/* Only a key-value replay fails on a bad TTL. To any other reader the row is still a request. */
static mlc_status read_ttl(const mlc_table_row *r, mlc_details *details) {
    mlc_text cell = mlc_row_cell(r, MLC_COL_TTL);
    uint64_t units_per_second = r->table->layout.ttl_units_per_second;
    if (cell.length == 0 || (cell.length == 1 && cell.data[0] == '-'))
        return MLC_OK;
    details->has_ttl = parse_ttl(cell, r->table->point, &details->ttl_seconds);
    if (details->has_ttl && units_per_second)
        details->ttl_seconds /= (double)units_per_second;
    return details->has_ttl || !r->reader->is_kv ? MLC_OK
                                                 : mlc_row_reject(r, MLC_COL_TTL, "a number");
}

static mlc_status read_milliseconds(const mlc_table_row *r, mlc_details *details) {
    const mlc_table *table = r->table;
    uint64_t added = 0;
    if (mlc_row_has(r, MLC_COL_TIME))
        details->milliseconds = table->has_dates
                                    ? mlc_milliseconds_of_date(mlc_row_cell(r, MLC_COL_TIME))
                                    : mlc_milliseconds_of_timestamp(mlc_row_cell(r, MLC_COL_TIME),
                                                                    table->layout.units_per_second);
    MLC_TRY(mlc_row_amount(r, MLC_COL_MS, &added));
    if (added > 999)
        return mlc_row_reject(r, MLC_COL_MS, "a number from 0 to 999");
    details->milliseconds += (uint32_t)added;
    return MLC_OK;
}

/* A recording always has this last cell, so one that is empty shows a line that was cut short. */
static mlc_status read_fill(const mlc_table_row *r, mlc_details *details) {
    mlc_text cell = mlc_row_cell(r, MLC_COL_FILL);
    uint64_t number = 0;
    size_t index = 0;
    if (cell.length == 0 && !r->reader->format->is_recording)
        return MLC_OK;
    if (!(mlc_parse_amount(cell, r->table->point, &number) && number <= 1) &&
        !mlc_name_in(cell, "false|true|no|yes", &index))
        return mlc_row_reject(r, MLC_COL_FILL, "0 or 1");
    details->is_fill = number == 1 || index % 2 == 1;
    return MLC_OK;
}

static mlc_status read_namespace(const mlc_table_row *r, mlc_line_namespace *space) {
    uint64_t id = 0;
    if (r->reader->format->is_recording) {
        MLC_TRY(mlc_row_amount(r, MLC_COL_NAMESPACE, &id));
        if (id > UINT32_MAX)
            return mlc_row_reject(r, MLC_COL_NAMESPACE, "a number below 2^32");
        mlc_namespace_from_id(space, (mlc_namespace_id)id);
    } else if (mlc_row_has(r, MLC_COL_NAMESPACE)) {
        mlc_namespace_from_name(space, "", mlc_row_cell(r, MLC_COL_NAMESPACE));
    } else if (mlc_row_has(r, MLC_COL_CONTROLLER)) {
        mlc_namespace_from_name(space, "", mlc_row_cell(r, MLC_COL_CONTROLLER));
    } else if (r->table->layout.keys_are_urls) {
        mlc_namespace_from_name(space, "/", mlc_controller_of_url(mlc_row_cell(r, MLC_COL_KEY)));
    } else {
        mlc_namespace_from_key(space, mlc_row_cell(r, MLC_COL_KEY));
    }
    return MLC_OK;
}

/* Where rows have operations, a size of 0 is a miss or an empty value, also without a key size. */
static void keep_row_without_size(const mlc_table_row *r, mlc_record *record) {
    if (!mlc_row_has(r, MLC_COL_SIZE) || !mlc_row_has(r, MLC_COL_OP) || mlc_row_is_block_io(r) ||
        record->length_bytes > 0)
        return;
    record->request.lacks_size = true;
    if (record->request.size_bytes == 0)
        record->request.size_bytes = r->reader->details.key_bytes = 1;
}

mlc_status mlc_row_read_details(const mlc_table_row *r, mlc_record *record) {
    mlc_details *details = &r->reader->details;
    if (mlc_row_has(r, MLC_COL_OP))
        details->op = r->table->op.op;
    if (mlc_row_has(r, MLC_COL_TTL))
        MLC_TRY(read_ttl(r, details));
    if (!r->reader->is_kv)
        return MLC_OK;
    if (mlc_row_has(r, MLC_COL_SIZE))
        details->key_bytes =
            record->request.size_bytes - MLC_MIN(record->length_bytes, record->request.size_bytes);
    keep_row_without_size(r, record);
    if (mlc_row_has(r, MLC_COL_FILL))
        MLC_TRY(read_fill(r, details));
    MLC_TRY(read_milliseconds(r, details));
    return read_namespace(r, &details->space);
}
