/* The start of a file, for working out what it is without consuming any of it. */
#ifndef MLC_TRACE_TEXT_PREVIEW_H
#define MLC_TRACE_TEXT_PREVIEW_H

#include "trace/source.h"

enum { MLC_PREVIEW_BYTES = 64 * 1024, MLC_PREVIEW_LINES = 256, MLC_COLUMNS_MAX = 256 };

/* As a delimiter: any run of spaces and tabs. */
#define MLC_BLANKS ' '

typedef struct mlc_preview {
    mlc_text head;
    bool is_text;
    bool is_whole; /* `lines` holds all that the file has */
    /* The lines that are neither empty nor comments. One that runs past the head is left out,
     * unless it is the first. */
    size_t line_count;
    mlc_text lines[MLC_PREVIEW_LINES];
    size_t numbers[MLC_PREVIEW_LINES];
    mlc_text last_comment; /* the one just before the first line, which may be a header */
    /* What parts most lines into the same number of columns; 0 if most have only one. */
    char delimiter;
    size_t column_count;
    char *scratch;
} mlc_preview;

typedef struct mlc_cells_of_line {
    size_t count;
    mlc_text items[MLC_COLUMNS_MAX];
} mlc_cells_of_line;

/* The caller frees it. NULL if memory ran out. */
mlc_preview *mlc_preview_create(const mlc_source *source, bool is_text, char line_ending);
/* The cells stay valid until the next call. */
void mlc_preview_split(const mlc_preview *preview, mlc_text line, char delimiter,
                       mlc_cells_of_line *cells);
/* Whether at least `share` of the lines pass the test. */
bool mlc_preview_mostly(const mlc_preview *preview, double share,
                        bool (*test)(const mlc_preview *preview, mlc_text line));

/* The commonest number of columns under this delimiter. */
size_t mlc_preview_column_count(const mlc_preview *preview, char delimiter);
/* Whether a line has the usual number of columns, and a number in one of them. */
bool mlc_preview_is_data(const mlc_preview *preview, mlc_text line);
/* For formats whose rows start with a number: how many lines of titles come first. */
size_t mlc_preview_first_numeric_line(const mlc_preview *preview);

size_t mlc_filled_cells(const mlc_cells_of_line *cells);
/* Reads a line of blank-parted whole numbers, stores the first `capacity`, and returns how many it
 * has; 0 if it has anything else. */
size_t mlc_line_numbers(mlc_text line, uint64_t *numbers, size_t capacity);
/* As mlc_csv_split, but `delimiter` may be MLC_BLANKS. */
size_t mlc_split_cells(char *line, size_t length, char delimiter, mlc_text *cells, size_t capacity);

/* Spreadsheets save an empty row as its delimiters, and DOS ends a file with a mark. */
static inline bool mlc_line_is_empty(mlc_text line) {
    for (size_t i = 0; i < line.length; i++) {
        char c = line.data[i];
        if (c != ',' && c != ';' && c != 0x1a && !mlc_is_blank(c))
            return false;
    }
    return true;
}

/* "# note" is a comment, but "#fff" may be a key. */
static inline bool mlc_line_is_comment(mlc_text line) {
    return line.length > 0 && line.data[0] == '#' &&
           (line.length == 1 || line.data[1] == '#' || mlc_is_blank(line.data[1]));
}

static inline char mlc_preview_delimiter(const mlc_preview *preview) {
    return (char)(preview->delimiter ? preview->delimiter : ',');
}

#endif
