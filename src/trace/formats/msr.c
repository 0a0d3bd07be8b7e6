/* MSR Cambridge: Windows FILETIME, host, disk, Read or Write, offset and length in bytes, response
 * time. An object is one line's host, disk and offset, unless --block-size splits it. */
#include "trace/text/cells.h"
#include "trace/text/table.h"

enum { COLUMNS = 7, KEY_COLUMN = 5 };

static bool fits(const mlc_preview *preview, mlc_text line) {
    mlc_cells_of_line cells;
    uint64_t number;
    mlc_preview_split(preview, line, mlc_preview_delimiter(preview), &cells);
    const mlc_text *cell = cells.items;
    return cells.count >= COLUMNS && (cells.count == COLUMNS || cell[COLUMNS].length == 0) &&
           mlc_name_in(cell[3], "read|write", NULL) && mlc_parse_timestamp(cell[0], &number) &&
           mlc_parse_timestamp(cell[2], &number) && mlc_parse_timestamp(cell[4], &number) &&
           mlc_parse_timestamp(cell[5], &number);
}

static mlc_match probe(const mlc_preview *preview) {
    return mlc_table_probe_fixed(preview, KEY_COLUMN, fits);
}

static mlc_status start(mlc_reader *reader, const mlc_preview *preview, mlc_error *error) {
    mlc_layout layout = {.delimiter = mlc_preview_delimiter(preview),
                         .column_count = COLUMNS,
                         .columns = {[MLC_COL_TIME] = 1,
                                     [MLC_COL_HOST] = 2,
                                     [MLC_COL_DISK] = 3,
                                     [MLC_COL_OP] = 4,
                                     [MLC_COL_KEY] = KEY_COLUMN,
                                     [MLC_COL_SIZE] = 6},
                         .key_unit_bytes = 1,
                         .units_per_second = MLC_FILETIME_UNITS_PER_SECOND,
                         .has_known_ops = true};
    return mlc_table_start_fixed(reader, preview, layout, error);
}

const mlc_format mlc_format_msr = {
    .name = "msr",
    .is_text = true,
    .probe = probe,
    .start = start,
    .next = mlc_table_next,
};
