/* Squid's native log:
 *
 *     1600000000.250 31 192.0.2.1 TCP_HIT/200 900 GET http://example.net/x.js - NONE/- text/plain
 *
 * The size includes the response's headers. */
#include "trace/text/cells.h"
#include "trace/text/web.h"

static const char *parse(mlc_text line, mlc_web_request *request) {
    mlc_text result;
    request->timestamp = mlc_text_take_word(&line);
    if (!mlc_parse_timestamp(request->timestamp, &request->time_seconds))
        return "a time in seconds";
    mlc_text_take_word(&line); /* elapsed time */
    mlc_text_take_word(&line); /* client */
    request->status = mlc_text_take_word(&line);
    mlc_text_split(&request->status, '/', &result);
    if (!mlc_is_http_status(request->status))
        return "a result such as TCP_MISS/200 in the fourth field";
    if (!mlc_parse_digits(mlc_text_take_word(&line), &request->size_bytes))
        return "a size in the fifth field";
    request->method = mlc_text_take_word(&line);
    request->url = mlc_text_take_word(&line);
    /* Without a field after it, the URL may have been cut off. */
    return mlc_text_take_word(&line).length ? NULL : "a method, a URL and a user";
}

static mlc_match probe(const mlc_preview *preview) {
    return mlc_web_probe(preview, parse);
}

static mlc_status next(mlc_reader *reader, mlc_record *record, mlc_error *error) {
    return mlc_web_next(reader, parse, record, error);
}

const mlc_format mlc_format_squid = {
    .name = "squid",
    .is_text = true,
    .is_web_log = true,
    .fields = MLC_FIELD_SIZE | MLC_FIELD_TIME | MLC_FIELD_WRITE | MLC_FIELD_NAMESPACE,
    .probe = probe,
    .start = mlc_web_start,
    .next = next,
};
