/* Twitter's cache traces: seconds, key, key size, value size, client, operation, TTL. A key may
 * hold commas, and is not quoted. */
#include "trace/text/cells.h"
#include "trace/text/table.h"

enum { COLUMNS = 7, KEY_COLUMN = 2 };

static bool fits(const mlc_preview *preview, mlc_text line) {
    mlc_cells_of_line cells;
    uint64_t number;
    mlc_preview_split(preview, line, mlc_preview_delimiter(preview), &cells);
    while (cells.count > COLUMNS && cells.items[cells.count - 1].length == 0)
        cells.count--;
    const mlc_text *end = cells.items + cells.count;
    if (cells.count < COLUMNS)
        return false;
    mlc_text ttl = mlc_text_after(end[-1], mlc_has_magic(end[-1], "-", 1));
    return mlc_is_digit(cells.items[0].length ? cells.items[0].data[0] : 0) &&
           mlc_parse_timestamp(end[-5], &number) && mlc_parse_timestamp(end[-4], &number) &&
           mlc_parse_timestamp(ttl, &number) &&
           mlc_name_in(end[-2],
                       "get|gets|set|add|replace|cas|append|prepend|delete|incr|decr|"
                       "gat|gats|touch|flush|flush_all",
                       NULL);
}

static mlc_match probe(const mlc_preview *preview) {
    return mlc_table_probe_fixed(preview, KEY_COLUMN, fits);
}

static mlc_status start(mlc_reader *reader, const mlc_preview *preview, mlc_error *error) {
    mlc_layout layout = {.delimiter = mlc_preview_delimiter(preview),
                         .column_count = COLUMNS,
                         .columns = {[MLC_COL_TIME] = 1,
                                     [MLC_COL_KEY] = KEY_COLUMN,
                                     [MLC_COL_KEY_SIZE] = 3,
                                     [MLC_COL_SIZE] = 4,
                                     [MLC_COL_OP] = 6,
                                     [MLC_COL_TTL] = 7},
                         .key_takes_delimiters = true,
                         .has_known_ops = true};
    return mlc_table_start_fixed(reader, preview, layout, error);
}

const mlc_format mlc_format_twitter = {
    .name = "twitter",
    .is_text = true,
    .default_ops = MLC_OP_READ,
    .probe = probe,
    .start = start,
    .next = mlc_table_next,
};
