/* The .lis traces of the ARC paper: first block, number of blocks, an unused field, and a line
 * number. A line is one request for each of its 512-byte blocks. */
#include "trace/format.h"

enum { FIRST_BLOCK, BLOCKS, UNUSED, LINE_NUMBER, COLUMNS };
enum { BLOCK_BYTES = 512, MAX_LIKELY_BLOCKS = 1 << 16 };

/* The last field counts the lines, or is always 0. */
static mlc_match probe(const mlc_preview *preview) {
    size_t rows = 0, fitting = 0;
    uint64_t row[COLUMNS], last_number = 0;
    for (size_t i = 0; i < preview->line_count; i++) {
        if (mlc_line_numbers(preview->lines[i], row, COLUMNS) != COLUMNS)
            continue;
        bool is_numbered = rows++ == 0 || row[LINE_NUMBER] == last_number + 1 ||
                           (row[LINE_NUMBER] == 0 && last_number == 0);
        if (is_numbered && row[BLOCKS] >= 1 && row[BLOCKS] <= MAX_LIKELY_BLOCKS)
            fitting++;
        last_number = row[LINE_NUMBER];
    }
    bool fits = rows > 1 && 2 * rows > preview->line_count && 10 * fitting >= 9 * rows;
    return fits ? MLC_MATCH : MLC_NO_MATCH;
}

static mlc_status start(mlc_reader *reader, const mlc_preview *preview, mlc_error *error) {
    (void)error;
    size_t first = mlc_preview_first_numeric_line(preview);
    reader->heading_lines = first ? preview->numbers[first - 1] : 0;
    reader->block_bytes = reader->options->block_bytes ? reader->options->block_bytes : BLOCK_BYTES;
    return MLC_OK;
}

static mlc_status next(mlc_reader *reader, mlc_record *record, mlc_error *error) {
    mlc_line line;
    uint64_t row[COLUMNS];
    MLC_TRY(mlc_reader_take_line(reader, record, &line, error));
    if (record->skip != MLC_KEPT)
        return MLC_OK;
    if (mlc_line_numbers(mlc_line_text(line), row, COLUMNS) != COLUMNS ||
        __builtin_mul_overflow(row[FIRST_BLOCK], BLOCK_BYTES, &record->offset_bytes) ||
        __builtin_mul_overflow(row[BLOCKS], BLOCK_BYTES, &record->length_bytes))
        return mlc_reader_reject(reader, error,
                                 "expected a block, a count and two more numbers, found '%.*s'",
                                 MLC_QUOTE(mlc_line_text(line)));
    return MLC_OK;
}

const mlc_format mlc_format_arc = {
    .name = "arc",
    .other_names = "lis",
    .is_text = true,
    .probe = probe,
    .start = start,
    .next = next,
};
