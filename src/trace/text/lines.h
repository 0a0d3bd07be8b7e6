/* The lines of a text source, whichever way they end. */
#ifndef MLC_TRACE_LINES_H
#define MLC_TRACE_LINES_H

#include "trace/source.h"

#define MLC_LINE_MAX_BYTES (16 * MLC_MIB)

typedef struct mlc_lines {
    mlc_source *source;
    uint64_t number; /* of the line last returned, from 1 */
    char ending;     /* '\n', or '\r' in a file that has no '\n' */
} mlc_lines;

/* Valid until the next call, and free to be overwritten. `data` is NULL after the last line. */
typedef struct mlc_line {
    char *data;
    size_t length;
} mlc_line;

/* Starts at the cursor of a source that mlc_source_as_text has prepared. */
mlc_lines mlc_lines_start(mlc_source *source);

/* Makes the window hold a whole line, and says how long it is with its ending; 0 at the end. */
mlc_status mlc_lines_fill(mlc_lines *lines, size_t searched_bytes, size_t *length,
                          mlc_error *error);

/* Takes `length` bytes of the window as the next line. */
static inline mlc_line mlc_lines_take(mlc_lines *lines, size_t length) {
    mlc_line line = {lines->source->cursor, length};
    lines->source->cursor += length;
    lines->number++;
    while (line.length &&
           (line.data[line.length - 1] == '\n' || line.data[line.length - 1] == '\r'))
        line.length--;
    return line;
}

static inline mlc_status mlc_lines_next(mlc_lines *lines, mlc_line *line, mlc_error *error) {
    mlc_text window = mlc_source_window(lines->source);
    const char *end = memchr(window.data, lines->ending, window.length);
    size_t length = end ? (size_t)(end - window.data) + 1 : 0;
    if (MLC_UNLIKELY(!end))
        MLC_TRY(mlc_lines_fill(lines, window.length, &length, error));
    *line = length ? mlc_lines_take(lines, length) : (mlc_line){0};
    return MLC_OK;
}

/* As mlc_lines_next, but a line break inside a quoted CSV cell does not end the record. */
mlc_status mlc_lines_next_record(mlc_lines *lines, char delimiter, mlc_line *record,
                                 mlc_error *error);

static inline mlc_text mlc_line_text(mlc_line line) {
    return (mlc_text){line.data, line.length};
}

#endif
