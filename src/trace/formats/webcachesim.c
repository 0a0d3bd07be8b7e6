/* webcachesim and LRB: time, id and size, parted by blanks, and for LRB further small features. */
#include "trace/text/table.h"

/* Columns of bare numbers could be anything, so they must also behave: time goes forwards, and
 * sizes are not 0. */
static mlc_match probe(const mlc_preview *preview) {
    size_t rows = 0, odd_rows = 0;
    uint64_t numbers[3], last_time = 0;
    if (preview->line_count < 2)
        return MLC_NO_MATCH;
    for (size_t i = 0; i < preview->line_count; i++) {
        if (mlc_line_numbers(preview->lines[i], numbers, 3) < 3)
            continue;
        rows++;
        if (numbers[0] < last_time || numbers[2] == 0)
            odd_rows++;
        last_time = numbers[0];
    }
    mlc_layout layout;
    mlc_error clash;
    bool fits = 2 * rows > preview->line_count && 10 * odd_rows < rows &&
                !mlc_layout_from_header(preview, &layout, &clash);
    return fits ? MLC_MATCH : MLC_NO_MATCH;
}

static mlc_status start(mlc_reader *reader, const mlc_preview *preview, mlc_error *error) {
    mlc_layout layout = {.delimiter = MLC_BLANKS,
                         .column_count = 3,
                         .columns = {[MLC_COL_TIME] = 1, [MLC_COL_KEY] = 2, [MLC_COL_SIZE] = 3},
                         .takes_more_columns = true};
    return mlc_table_start_fixed(reader, preview, layout, error);
}

const mlc_format mlc_format_webcachesim = {
    .name = "webcachesim",
    .other_names = "lrb",
    .is_text = true,
    .probe = probe,
    .start = start,
    .next = mlc_table_next,
};
