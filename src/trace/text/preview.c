#include "trace/text/preview.h"

#include "base/csv.h"

#include <stdlib.h>

size_t mlc_split_cells(char *line, size_t length, char delimiter, mlc_text *cells,
                       size_t capacity) {
    if (delimiter != MLC_BLANKS)
        return mlc_csv_split(line, length, delimiter, cells, capacity);
    size_t count = 0;
    for (mlc_text rest = {line, length}, word; (word = mlc_text_take_word(&rest)).length; count++)
        if (count < capacity)
            cells[count] = word;
    return count;
}

void mlc_preview_split(const mlc_preview *preview, mlc_text line, char delimiter,
                       mlc_cells_of_line *cells) {
    memcpy(preview->scratch, line.data, line.length);
    size_t count =
        mlc_split_cells(preview->scratch, line.length, delimiter, cells->items, MLC_COLUMNS_MAX);
    cells->count = MLC_MIN(count, (size_t)MLC_COLUMNS_MAX);
}

bool mlc_preview_mostly(const mlc_preview *preview, double share,
                        bool (*test)(const mlc_preview *preview, mlc_text line)) {
    size_t passed = 0;
    for (size_t i = 0; i < preview->line_count; i++)
        passed += test(preview, preview->lines[i]);
    return passed > 0 && (double)passed >= share * (double)preview->line_count;
}

static void collect_lines(mlc_preview *preview, char ending) {
    mlc_text rest = preview->head, line;
    for (size_t number = 1; mlc_text_split(&rest, ending, &line); number++) {
        bool is_cut = !rest.data && !preview->is_whole;
        while (line.length && line.data[line.length - 1] == '\r')
            line.length--;
        if (mlc_line_is_comment(line) && preview->line_count == 0)
            preview->last_comment = line;
        if (mlc_line_is_empty(line) || mlc_line_is_comment(line))
            continue;
        if (preview->line_count == MLC_PREVIEW_LINES || (is_cut && preview->line_count > 0)) {
            preview->is_whole = false;
            return;
        }
        preview->lines[preview->line_count] = line;
        preview->numbers[preview->line_count++] = number;
    }
}

/* How many lines have the commonest number of columns, among those with at least two. */
static size_t agreement(const mlc_preview *preview, char delimiter, size_t *column_count) {
    uint16_t tally[MLC_COLUMNS_MAX + 1] = {0};
    mlc_cells_of_line cells;
    *column_count = 2;
    for (size_t i = 0; i < preview->line_count; i++) {
        mlc_preview_split(preview, preview->lines[i], delimiter, &cells);
        if (cells.count < 2)
            continue;
        tally[cells.count]++;
        if (tally[cells.count] > tally[*column_count])
            *column_count = cells.count;
    }
    return tally[*column_count];
}

/* On a tie the earlier wins: commas turn up inside cells more than tabs and semicolons do. Blanks
 * come last, and only if nothing else will do. */
static void find_delimiter(mlc_preview *preview) {
    size_t best = (preview->line_count - 1) / 2;
    for (const char *candidate = "\t;|, "; *candidate; candidate++) {
        size_t column_count, lines = agreement(preview, *candidate, &column_count);
        if (lines > best && !(*candidate == MLC_BLANKS && preview->delimiter)) {
            best = lines;
            preview->delimiter = *candidate;
            preview->column_count = column_count;
        }
    }
}

mlc_preview *mlc_preview_create(const mlc_source *source, bool is_text, char line_ending) {
    mlc_preview *preview = calloc(1, sizeof *preview + MLC_PREVIEW_BYTES);
    if (!preview)
        return NULL;
    mlc_text window = mlc_source_window(source);
    preview->head = (mlc_text){window.data, MLC_MIN(window.length, (size_t)MLC_PREVIEW_BYTES)};
    preview->is_text = is_text;
    preview->is_whole = source->at_end && window.length <= MLC_PREVIEW_BYTES;
    preview->scratch = (char *)(preview + 1);
    if (is_text)
        collect_lines(preview, line_ending);
    if (preview->line_count)
        find_delimiter(preview);
    return preview;
}

size_t mlc_preview_column_count(const mlc_preview *preview, char delimiter) {
    size_t column_count;
    return 2 * agreement(preview, delimiter, &column_count) >= preview->line_count ? column_count
                                                                                   : 1;
}

bool mlc_preview_is_data(const mlc_preview *preview, mlc_text line) {
    mlc_cells_of_line cells;
    uint64_t number;
    mlc_preview_split(preview, line, mlc_preview_delimiter(preview), &cells);
    for (size_t i = 0;
         cells.count == preview->column_count && mlc_filled_cells(&cells) > 1 && i < cells.count;
         i++)
        if (mlc_parse_digits(cells.items[i], &number))
            return true;
    return false;
}

size_t mlc_preview_first_numeric_line(const mlc_preview *preview) {
    enum { MAX_TITLE_LINES = 5 };
    for (size_t i = 0; i < MLC_MIN(preview->line_count, (size_t)MAX_TITLE_LINES + 1); i++) {
        mlc_text line = mlc_text_trim(preview->lines[i]);
        size_t start = line.length > 1 && line.data[0] == '"';
        if (mlc_is_digit(line.data[start]) || mlc_preview_is_data(preview, line))
            return i;
    }
    return 0;
}

size_t mlc_filled_cells(const mlc_cells_of_line *cells) {
    size_t filled = 0;
    for (size_t i = 0; i < cells->count; i++)
        if (cells->items[i].length > 0)
            filled++;
    return filled;
}

size_t mlc_line_numbers(mlc_text line, uint64_t *numbers, size_t capacity) {
    size_t count = 0;
    for (mlc_text word; (word = mlc_text_take_word(&line)).length; count++) {
        uint64_t number;
        if (!mlc_parse_digits(word, &number))
            return 0;
        if (count < capacity)
            numbers[count] = number;
    }
    return count;
}
