/* What a trace format provides, and the reader state that it works on. A new format is one file in
 * formats/ and one row in the table in format.c. */
#ifndef MLC_TRACE_FORMAT_H
#define MLC_TRACE_FORMAT_H

#include "trace/lines.h"
#include "trace/request.h"

typedef struct mlc_reader {
    const struct mlc_format *format;
    mlc_source *source;
    mlc_lines lines; /* for a text format */
    unsigned fields; /* of mlc_field */
    uint64_t empty_requests;
} mlc_reader;

/* Requests on their way from a reader, which appends until it is full or the input ends. */
typedef struct mlc_chunk {
    mlc_request *requests;
    size_t count, capacity;
} mlc_chunk;

enum { MLC_RECORD_MAX_BYTES = 96 };

typedef struct mlc_format {
    const char *name;
    bool is_text;
    unsigned fields;
    /* Whether the first bytes of a file are of this format. */
    bool (*probe)(mlc_text head);
    mlc_status (*read)(mlc_reader *reader, mlc_chunk *chunk, mlc_error *error);
    const char *suffix; /* of output files, for a format that can be written */
    /* Spells one request in at most MLC_RECORD_MAX_BYTES, and returns how many it took. */
    size_t (*write)(const mlc_request *request, char *record);
} mlc_format;

mlc_status mlc_format_find(const char *name, const mlc_format **format, mlc_error *error);
/* The format to write `path` in: `name` if it is not NULL, else what the path's suffix suggests. */
mlc_status mlc_format_for_output(const char *name, const char *path, const mlc_format **format,
                                 mlc_error *error);

/* Takes over `source`. A NULL `format` is detected from the content. Close the reader afterwards,
 * whatever the result. */
mlc_status mlc_reader_open(mlc_reader *reader, mlc_source *source, const mlc_format *format,
                           mlc_error *error);
void mlc_reader_close(mlc_reader *reader);

/* For binary formats: takes up to `*count` whole records from the source, and says how many. */
mlc_status mlc_reader_take_records(mlc_reader *reader, size_t record_bytes, size_t *count,
                                   const char **records, mlc_error *error);

#endif
