/* One key a line, number or string. Empty lines are not requests, and nor is the `*` that marks a
 * checkpoint in the LIRS traces. */
#include "trace/format.h"

#include <inttypes.h>
#include <stdio.h>

/* A line with several columns would be read as one key, and so give nothing but misses. */
static bool probe(mlc_text head) {
    mlc_text line;
    size_t lines = 0, with_columns = 0;
    char ending = memchr(head.data, '\n', head.length) ? '\n' : '\r';
    while (mlc_text_split(&head, ending, &line)) {
        line = mlc_text_trim(line);
        bool has_columns = false;
        for (size_t i = 0; i < line.length; i++)
            has_columns |= strchr(",; \t", line.data[i]) != NULL;
        lines += line.length > 0;
        with_columns += has_columns;
    }
    return with_columns * 2 <= lines;
}

static mlc_status read_requests(mlc_reader *reader, mlc_chunk *chunk, mlc_error *error) {
    while (chunk->count < chunk->capacity) {
        mlc_line line;
        MLC_TRY(mlc_lines_next(&reader->lines, &line, error));
        if (!line.data)
            break;
        mlc_text key = mlc_text_trim(mlc_line_text(line));
        if (key.length > 1 || (key.length == 1 && key.data[0] != '*'))
            chunk->requests[chunk->count++] =
                (mlc_request){.key = mlc_key_of_text(key), .size_bytes = 1};
    }
    return MLC_OK;
}

static size_t write_request(const mlc_request *request, char *record) {
    return (size_t)snprintf(record, MLC_RECORD_MAX_BYTES, "%" PRIu64 "\n", request->key.value);
}

const mlc_format mlc_format_text = {
    .name = "text",
    .is_text = true,
    .probe = probe,
    .read = read_requests,
    .suffix = ".txt",
    .write = write_request,
};
