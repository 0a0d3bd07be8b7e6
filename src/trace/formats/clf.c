/* Common Log Format, and Combined, whose further fields are not needed:
 *
 *     192.0.2.1 - - [09/Jun/2020:08:15:00 +0200] "GET /x.js HTTP/1.1" 200 900
 *
 * Apache's vhost_combined puts HOST:PORT first, which is not made part of the key. */
#include "trace/text/dates.h"
#include "trace/text/web.h"

/* The request ends at the first quote that no backslash escapes and a space follows. */
static bool take_request(mlc_text *rest, mlc_text *request) {
    *rest = mlc_text_trim(*rest);
    if (rest->length == 0 || rest->data[0] != '"')
        return false;
    for (size_t i = 1; i + 1 < rest->length; i++) {
        if (rest->data[i] == '"' && mlc_is_blank(rest->data[i + 1])) {
            *request = (mlc_text){rest->data + 1, i - 1};
            *rest = mlc_text_after(*rest, i + 1);
            return true;
        }
        if (rest->data[i] == '\\')
            i++; /* past the escaped character */
    }
    return false;
}

/* Old logs have URLs with spaces in them, and requests with no protocol. */
static mlc_text without_protocol(mlc_text target) {
    target = mlc_text_trim(target);
    const char *space = memrchr(target.data, ' ', target.length);
    if (space && mlc_has_magic(mlc_text_after(target, (size_t)(space - target.data)), " HTTP/", 6))
        target.length = (size_t)(space - target.data);
    return mlc_text_trim(target);
}

static const char *parse(mlc_text line, mlc_web_request *request) {
    mlc_text client, date, words;
    mlc_text_split(&line, '[', &client);
    /* An IPv6 client may be in brackets too. */
    if (client.length == 0)
        mlc_text_split(&line, '[', &client);
    if (!mlc_text_split(&line, ']', &date) || !line.data ||
        !mlc_parse_date(date, MLC_DATES_UNKNOWN, &request->time_seconds))
        return "a date in brackets";
    if (!take_request(&line, &words))
        return "a quoted request after the date";
    request->method = mlc_text_take_word(&words);
    request->url = without_protocol(words);
    request->status = mlc_text_take_word(&line);
    if (!mlc_is_http_status(request->status))
        return "a status after the request";
    mlc_text size = mlc_text_take_word(&line);
    bool is_dash = size.length == 1 && size.data[0] == '-';
    return is_dash || mlc_parse_digits(size, &request->size_bytes) ? NULL
                                                                   : "a size after the status";
}

static mlc_match probe(const mlc_preview *preview) {
    return mlc_web_probe(preview, parse);
}

static mlc_status next(mlc_reader *reader, mlc_record *record, mlc_error *error) {
    return mlc_web_next(reader, parse, record, error);
}

const mlc_format mlc_format_clf = {
    .name = "clf",
    .other_names = "common|combined|apache|nginx",
    .is_text = true,
    .is_web_log = true,
    .fields = MLC_FIELD_SIZE | MLC_FIELD_TIME | MLC_FIELD_WRITE | MLC_FIELD_NAMESPACE,
    .probe = probe,
    .start = mlc_web_start,
    .next = next,
};
