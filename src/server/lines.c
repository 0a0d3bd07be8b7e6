#include "server/lines.h"

#include <stdio.h>

#define UTF8_MARK "\xef\xbb\xbf"

enum { MAX_LINE_BYTES = 8192 };

typedef struct reading {
    FILE *file;
    char block[BUFSIZ], line[MAX_LINE_BYTES];
    size_t length;
    bool is_over;
} reading;

static mlc_status take_line(reading *r, mlc_error *error) {
    int c;
    for (r->length = 0; (c = getc(r->file)) != EOF && c != '\n'; r->line[r->length++] = (char)c) {
        if (c == '\0')
            return mlc_fail(error, MLC_BAD_INPUT, "this is not text; save the file as UTF-8");
        if (r->length == MAX_LINE_BYTES)
            return mlc_fail(error, MLC_BAD_INPUT, "the line is too long");
    }
    r->is_over = c == EOF;
    if (r->length && r->line[r->length - 1] == '\r')
        r->length--;
    return MLC_OK;
}

static mlc_status read_all(reading *r, const char *path, srv_line_reader *read, void *context,
                           mlc_error *error) {
    for (unsigned number = 1; !r->is_over; number++) {
        mlc_status status = take_line(r, error);
        if (ferror(r->file))
            return mlc_fail_errno(error, path, "read");
        mlc_text line = {r->line, r->length};
        if (number == 1 && mlc_has_magic(line, UTF8_MARK, strlen(UTF8_MARK)))
            line = mlc_text_after(line, strlen(UTF8_MARK));
        if (status == MLC_OK)
            status = read(context, line, error);
        if (status != MLC_OK) {
            mlc_error_locate(error, "%s, line %u", path, number);
            return status;
        }
    }
    return MLC_OK;
}

mlc_status srv_read_lines(const char *path, srv_line_reader *read, void *context,
                          mlc_error *error) {
    reading r = {fopen(path, "re")};
    if (!r.file)
        return mlc_fail_errno(error, path, "open");
    setvbuf(r.file, r.block, _IOFBF, sizeof r.block);
    mlc_status status = read_all(&r, path, read, context, error);
    fclose(r.file);
    explicit_bzero(&r, sizeof r);
    return status;
}
