/* What the web-log formats share: their filters, and turning a logged request into a record. */
#ifndef MLC_TRACE_TEXT_WEB_H
#define MLC_TRACE_TEXT_WEB_H

#include "trace/format.h"

typedef struct mlc_web_request {
    mlc_text method, url, status;
    mlc_text timestamp; /* empty if the log has only whole seconds */
    uint64_t time_seconds, size_bytes;
} mlc_web_request;

/* Returns NULL, or what was expected where the line went wrong. */
typedef const char *mlc_web_parser(mlc_text line, mlc_web_request *request);

/* A format's `start`. */
mlc_status mlc_web_start(mlc_reader *reader, const mlc_preview *preview, mlc_error *error);
mlc_status mlc_web_next(mlc_reader *reader, mlc_web_parser *parse, mlc_record *record,
                        mlc_error *error);
mlc_match mlc_web_probe(const mlc_preview *preview, mlc_web_parser *parse);

static inline bool mlc_is_http_status(mlc_text text) {
    uint64_t status;
    return text.length == 3 && mlc_parse_digits(text, &status);
}

#endif
