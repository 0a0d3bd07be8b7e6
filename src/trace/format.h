/* What a trace format provides. A new format is one file in formats/ and one row in format.c. */
#ifndef MLC_TRACE_FORMAT_H
#define MLC_TRACE_FORMAT_H

#include "trace/reader.h"
#include "trace/text/preview.h"

typedef enum mlc_match {
    MLC_NO_MATCH,
    MLC_WEAK_MATCH, /* it counts only if nothing else matches */
    MLC_MATCH,      /* two of these are a question for the user */
    MLC_SURE_MATCH,
} mlc_match;

/* The longest record that `write` makes. */
enum { MLC_RECORD_MAX_BYTES = 128 };

typedef struct mlc_format {
    const char *name;
    const char *other_names; /* parted by '|'; may be NULL */
    bool is_text;
    bool is_web_log;      /* a few broken lines are normal, and --methods and --statuses apply */
    bool is_recording;    /* it is replayed as key-value traffic by default */
    bool takes_columns;   /* --columns applies */
    unsigned fields;      /* of mlc_field; `start` may change the reader's copy */
    unsigned default_ops; /* of mlc_op; 0 for all */

    /* NULL for a format that has nothing to be known by. */
    mlc_match (*probe)(const mlc_preview *preview);
    /* May be NULL. */
    mlc_status (*start)(mlc_reader *reader, const mlc_preview *preview, mlc_error *error);
    /* A format gives either one record at a time, to be filtered and split into requests, or, where
     * neither is ever needed, requests in bulk. */
    mlc_status (*next)(mlc_reader *reader, mlc_record *record, mlc_error *error);
    mlc_status (*read)(mlc_reader *reader, mlc_chunk *chunk, mlc_error *error);

    /* For a format that can be written. Each returns the bytes that it put in `out`. */
    const char *suffix;
    size_t (*write_header)(unsigned fields, char *out);
    size_t (*write)(const mlc_written *request, char *out);
    uint64_t max_size_bytes;
    bool holds_next_use;
    bool holds_details; /* each line's own operation, and its TTL */
} mlc_format;

mlc_status mlc_format_find(const char *name, const mlc_format **format, mlc_error *error);
/* The format that the path's suffix suggests, or else `fallback`. */
const mlc_format *mlc_format_by_suffix(const char *path, const mlc_format *fallback);
/* The format to write `path` in: `name` if it is not NULL, else what the path's suffix suggests. */
mlc_status mlc_format_for_output(const char *name, const char *path, const mlc_format **format,
                                 mlc_error *error);
/* `name` is the file's, for messages. */
mlc_status mlc_format_detect(const mlc_preview *preview, const char *name,
                             const mlc_format **format, mlc_error *error);

#endif
