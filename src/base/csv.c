#include "base/csv.h"

/* Apostrophes before the sign count too, so that guarding and unguarding are exact inverses. */
static bool looks_like_formula(mlc_text text) {
    while (text.length && text.data[0] == '\'')
        text = mlc_text_after(text, 1);
    return text.length && text.data[0] && strchr("=+-@\t\r", text.data[0]);
}

void mlc_csv_write_text(FILE *out, const char *text) {
    mlc_text whole = mlc_text_of(text);
    bool quoted = strpbrk(text, ",;\"\r\n\t") || mlc_text_trim(whole).length != whole.length;
    if (quoted)
        putc('"', out);
    if (looks_like_formula(whole))
        putc('\'', out);
    for (; *text; text++) {
        if (*text == '"')
            putc('"', out);
        putc(*text, out);
    }
    if (quoted)
        putc('"', out);
}

mlc_text mlc_csv_unguard(mlc_text cell) {
    return looks_like_formula(cell) && cell.data[0] == '\'' ? mlc_text_after(cell, 1) : cell;
}

static char *skip_padding(char *at, const char *end, char delimiter) {
    while (at < end && mlc_is_blank(*at) && *at != delimiter)
        at++;
    return at;
}

/* `at` is just past the opening quote. Returns the place after the closing one, or NULL. */
static char *take_quoted(char *at, const char *end, mlc_text *cell) {
    char *start = at, *out = at;
    for (; at < end; at++) {
        if (*at == '"') {
            at++; /* a quote ends the cell, unless it is doubled */
            if (at == end || *at != '"') {
                *cell = (mlc_text){start, (size_t)(out - start)};
                return at;
            }
        }
        *out++ = *at;
    }
    return NULL;
}

/* Eight bytes at a time: cells are too short for a call to memchr to pay. */
static inline char *find_delimiter(char *at, const char *end, char delimiter) {
    const uint64_t ones = 0x0101010101010101;
    for (; end - at >= 8; at += 8) {
        uint64_t word = mlc_load_le64(at) ^ (ones * (unsigned char)delimiter);
        uint64_t zeroes = (word - ones) & ~word & (ones << 7);
        if (zeroes)
            return at + __builtin_ctzll(zeroes) / 8;
    }
    while (at < end && *at != delimiter)
        at++;
    return at;
}

size_t mlc_csv_split(char *record, size_t length, char delimiter, mlc_text *cells,
                     size_t capacity) {
    const char *end = record + length;
    size_t count = 0;
    for (char *at = record;; at++) {
        mlc_text cell;
        char *start = at = skip_padding(at, end, delimiter);
        if (at < end && *at == '"') {
            at = take_quoted(at + 1, end, &cell);
            at = at ? skip_padding(at, end, delimiter) : NULL;
            if (!at || (at < end && *at != delimiter))
                return 0;
        } else {
            at = find_delimiter(at, end, delimiter);
            cell = mlc_text_trim((mlc_text){start, (size_t)(at - start)});
        }
        if (count < capacity)
            cells[count] = cell;
        count++;
        if (at == end)
            return count;
    }
}
