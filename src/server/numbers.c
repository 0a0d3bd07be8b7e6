/* Numbers and times, read as memcached reads them. */
#include "server/store.h"

static bool is_blank(char c) {
    return c == ' ' || (c >= '\t' && c <= '\r');
}

static bool parse_magnitude(mlc_text text, uint64_t *magnitude, bool *is_negative) {
    while (text.length && is_blank(text.data[0]))
        text = mlc_text_after(text, 1);
    *is_negative = text.length && text.data[0] == '-';
    if (*is_negative || (text.length && text.data[0] == '+'))
        text = mlc_text_after(text, 1);
    size_t length = 0;
    while (length < text.length && text.data[length] && !is_blank(text.data[length]))
        length++;
    return mlc_parse_digits((mlc_text){text.data, length}, magnitude);
}

bool srv_parse_unsigned(mlc_text text, uint64_t *number) {
    bool is_negative;
    return parse_magnitude(text, number, &is_negative) && (!is_negative || *number == 0);
}

bool srv_parse_signed(mlc_text text, int64_t *number) {
    bool is_negative;
    uint64_t magnitude;
    if (!parse_magnitude(text, &magnitude, &is_negative) || magnitude > INT64_MAX)
        return false;
    *number = (int32_t)(is_negative ? -magnitude : magnitude);
    return true;
}

srv_ttl srv_ttl_of(int64_t exptime) {
    enum { MAX_RELATIVE_SECONDS = 30 * 24 * 60 * 60 };
    srv_ttl ttl = exptime > MAX_RELATIVE_SECONDS ? exptime - time(NULL) : exptime;
    return ttl > 0 || exptime == 0 ? ttl : SRV_EXPIRED;
}
