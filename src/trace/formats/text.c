/* One key a line, number or string; `*` marks a checkpoint in the LIRS traces. A file that is one
 * line with separators in it is a reference string, as in "7, 0, 1, 2". */
#include "trace/format.h"
#include "trace/text/layout.h"

#include <stdlib.h>

#define SEPARATORS ",; \t[](){}"

typedef struct reference_string {
    mlc_text rest; /* of its line */
} reference_string;

static bool is_separator(char c) {
    return c && strchr(SEPARATORS, c);
}

static bool is_number(const mlc_preview *preview, mlc_text line) {
    (void)preview;
    uint64_t number;
    line = mlc_text_trim(line);
    return mlc_parse_digits(line, &number) || mlc_name_is(line, "*");
}

static bool has_one_column(const mlc_preview *preview, mlc_text line) {
    (void)preview;
    line = mlc_text_trim(line);
    for (size_t i = 0; i + 1 < line.length; i++)
        if (strchr(",; \t|", line.data[i]))
            return false;
    return true;
}

static bool is_reference_string(const mlc_preview *preview) {
    return preview->line_count == 1 && !has_one_column(preview, preview->lines[0]);
}

/* A line with several columns would be read as one key, and so give nothing but misses. */
static mlc_match probe(const mlc_preview *preview) {
    bool fits = preview->line_count <= 1 || mlc_preview_mostly(preview, 0.51, has_one_column);
    return fits ? MLC_WEAK_MATCH : MLC_NO_MATCH;
}

/* Lines are taken for a title or header only on good evidence: a few words above nothing but
 * numbers, or a usual name for the key that never comes again. */
static size_t count_headings(const mlc_preview *preview) {
    size_t words = 0;
    while (words < preview->line_count && !is_number(preview, preview->lines[words]))
        words++;
    bool numbers_follow = words <= 3 && preview->line_count >= words + 3;
    for (size_t i = words; i < preview->line_count; i++)
        numbers_follow &= is_number(preview, preview->lines[i]);
    if (numbers_follow)
        return words;

    mlc_column_role role;
    mlc_text first = mlc_text_trim(preview->lines[0]);
    if (first.length > 2 && first.data[0] == '"')
        first = (mlc_text){first.data + 1, first.length - 2};
    if (preview->line_count < 2 || !mlc_column_role_of(first, &role) || role != MLC_COL_KEY)
        return 0;
    for (size_t i = 1; i < preview->line_count; i++)
        if (mlc_names_match(preview->lines[i], preview->lines[0]))
            return 0;
    return 1;
}

static mlc_status start(mlc_reader *reader, const mlc_preview *preview, mlc_error *error) {
    if (is_reference_string(preview)) {
        mlc_reader_describe(reader, "a reference string on one line");
        reader->state = calloc(1, sizeof(reference_string));
        return reader->state ? MLC_OK : mlc_fail_memory(error);
    }
    size_t headings = reader->was_detected && preview->line_count ? count_headings(preview) : 0;
    reader->heading_lines = headings ? preview->numbers[headings - 1] : 0;
    mlc_reader_describe(
        reader, headings ? "one key a line, below a title (--format text reads that as a key too)"
                         : "one key a line");
    return MLC_OK;
}

static mlc_text take_reference(mlc_text *rest) {
    while (rest->length && is_separator(rest->data[0]))
        *rest = mlc_text_after(*rest, 1);
    mlc_text word = {rest->data, 0};
    while (word.length < rest->length && !is_separator(rest->data[word.length]))
        word.length++;
    *rest = mlc_text_after(*rest, word.length);
    return word;
}

static mlc_status read_key(mlc_reader *reader, mlc_text key, mlc_record *record, mlc_error *error) {
    if (reader->is_kv)
        mlc_namespace_from_key(&reader->details.space, key);
    return mlc_reader_key(reader, key, &record->request.key, error);
}

static mlc_status next_reference(mlc_reader *reader, mlc_record *record, mlc_error *error) {
    reference_string *string = reader->state;
    for (;;) {
        mlc_text word = string->rest.length ? take_reference(&string->rest) : string->rest;
        if (word.length)
            return read_key(reader, word, record, error);
        mlc_line line;
        MLC_TRY(mlc_reader_take_line(reader, record, &line, error));
        if (record->skip != MLC_KEPT)
            return MLC_OK;
        string->rest = mlc_line_text(line);
    }
}

static mlc_status next(mlc_reader *reader, mlc_record *record, mlc_error *error) {
    if (reader->state)
        return next_reference(reader, record, error);
    mlc_line line;
    MLC_TRY(mlc_reader_take_line(reader, record, &line, error));
    if (record->skip != MLC_KEPT)
        return MLC_OK;
    mlc_text key = mlc_text_trim(mlc_line_text(line));
    if (key.length == 1 && key.data[0] == '*')
        record->skip = MLC_SKIP_CHECKPOINT;
    return read_key(reader, key, record, error);
}

static size_t write_request(const mlc_written *written, char *out) {
    return (size_t)(stpcpy(mlc_spell_count(out, written->request.key.value), "\n") - out);
}

const mlc_format mlc_format_text = {
    .name = "text",
    .other_names = "txt|lirs",
    .is_text = true,
    .probe = probe,
    .start = start,
    .next = next,
    .suffix = ".txt",
    .write = write_request,
};
