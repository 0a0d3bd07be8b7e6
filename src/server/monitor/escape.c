#include "server/monitor/escape.h"

#include "base/text.h"

enum { ASCII_DELETE = 127 };

/* The unreserved characters of RFC 3986. */
static bool is_plain(char c) {
    return mlc_is_digit(c) || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') ||
           (c && strchr("-._~", c));
}

const char *srv_escape_key(mlc_bytes key, srv_escaped_key *escaped) {
    static const char digits[] = "0123456789ABCDEF";
    char *end = escaped->text;
    assert(key.length <= MLC_CACHE_MAX_KEY_BYTES);
    for (size_t i = 0; i < key.length; i++) {
        unsigned char byte = ((const unsigned char *)key.data)[i];
        if (is_plain((char)byte))
            *end++ = (char)byte;
        else
            end = mempcpy(end, (char[]){'%', digits[byte >> 4], digits[byte & 15]}, 3);
    }
    *end = '\0';
    return escaped->text;
}

bool srv_is_one_word(mlc_bytes key) {
    const unsigned char *bytes = key.data;
    for (size_t i = 0; i < key.length; i++)
        if (bytes[i] <= ' ' || bytes[i] == ASCII_DELETE)
            return false;
    return true;
}

const char *srv_spell_key(mlc_bytes key, srv_escaped_key *escaped) {
    if (!srv_is_one_word(key))
        return srv_escape_key(key, escaped);
    *(char *)mempcpy(escaped->text, key.data, key.length) = '\0';
    return escaped->text;
}
