#include "trace/text/lines.h"

#include <inttypes.h>

mlc_lines mlc_lines_start(mlc_source *source) {
    mlc_text head = mlc_source_window(source);
    const char *carriage_return = memchr(head.data, '\r', head.length);
    /* A return that ends the window may be the first half of a pair. */
    bool is_old_mac = carriage_return && carriage_return + 1 < source->end &&
                      !memchr(head.data, '\n', head.length);
    return (mlc_lines){.source = source, .ending = is_old_mac ? '\r' : '\n'};
}

mlc_status mlc_lines_fill(mlc_lines *lines, size_t searched_bytes, size_t *length,
                          mlc_error *error) {
    mlc_source *source = lines->source;
    for (;;) {
        mlc_text window = mlc_source_window(source), rest = mlc_text_after(window, searched_bytes);
        const char *end = memchr(rest.data, lines->ending, rest.length);
        *length = end ? (size_t)(end - window.data) + 1 : window.length;
        if (*length > MLC_LINE_MAX_BYTES)
            return mlc_fail(error, MLC_BAD_INPUT,
                            "%s: line %" PRIu64 ": longer than the limit of %zu MiB", source->name,
                            lines->number + 1, MLC_LINE_MAX_BYTES / MLC_MIB);
        if (end || source->at_end)
            return MLC_OK;
        searched_bytes = window.length;
        MLC_TRY(mlc_source_fill(source, window.length + 1, error));
    }
}

enum { MAX_RECORD_LINES = 100 };

typedef enum quote_state { AT_CELL_START, IN_PLAIN_CELL, IN_QUOTES, AFTER_QUOTE } quote_state;

/* A quote opens only at the start of a cell, so that a key such as 5"disk needs no quoting. */
static quote_state scan_quotes(quote_state state, mlc_text text, char delimiter) {
    for (size_t i = 0; i < text.length; i++) {
        char c = text.data[i];
        if (state == IN_QUOTES)
            state = c == '"' ? AFTER_QUOTE : IN_QUOTES;
        else if (c == delimiter)
            state = AT_CELL_START;
        else if (c == '"' && state != IN_PLAIN_CELL)
            state = IN_QUOTES;
        else if (state != AT_CELL_START || !mlc_is_blank(c))
            state = IN_PLAIN_CELL;
    }
    return state;
}

mlc_status mlc_lines_next_record(mlc_lines *lines, char delimiter, mlc_line *record,
                                 mlc_error *error) {
    size_t first_length;
    MLC_TRY(mlc_lines_fill(lines, 0, &first_length, error));
    size_t length = first_length, scanned_bytes = 0, line_count = 0;
    quote_state state = AT_CELL_START;
    if (delimiter != ' ' && memchr(lines->source->cursor, '"', length)) {
        for (; line_count < MAX_RECORD_LINES && length > scanned_bytes; line_count++) {
            state = scan_quotes(
                state, (mlc_text){lines->source->cursor + scanned_bytes, length - scanned_bytes},
                delimiter);
            if (state != IN_QUOTES)
                break;
            scanned_bytes = length;
            MLC_TRY(mlc_lines_fill(lines, scanned_bytes, &length, error));
        }
    }
    /* A quote that is never closed spoils only its own line. */
    length = state == IN_QUOTES ? first_length : length;
    lines->number += state == IN_QUOTES ? 0 : line_count;
    *record = length ? mlc_lines_take(lines, length) : (mlc_line){0};
    return MLC_OK;
}
