#include "server/protocol/base64.h"

#include <limits.h>

enum { DIGIT_BITS = 6, GROUP_DIGITS = 4, GROUP_BYTES = 3, MAX_PADDING = 2 };

static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

size_t srv_decode_base64(mlc_text text, char *bytes) {
    if (text.length == 0 || text.length % GROUP_DIGITS)
        return 0;
    for (int padding = 0; padding < MAX_PADDING && text.data[text.length - 1] == '='; padding++)
        text.length--;
    size_t length = 0;
    for (uint32_t i = 0, bits = 0, bit_count = 0; i < text.length; i++) {
        const char *digit = text.data[i] ? strchr(digits, text.data[i]) : NULL;
        if (!digit)
            return 0;
        bits = bits << DIGIT_BITS | (uint32_t)(digit - digits);
        bit_count += DIGIT_BITS;
        if (bit_count >= CHAR_BIT) {
            bit_count -= CHAR_BIT;
            bytes[length++] = (char)(bits >> bit_count);
        }
    }
    return length;
}

void srv_add_base64(srv_buffer *out, mlc_text bytes) {
    for (size_t at = 0; at < bytes.length; at += GROUP_BYTES) {
        size_t count = MLC_MIN(bytes.length - at, (size_t)GROUP_BYTES);
        uint32_t bits = 0;
        for (size_t i = 0; i < GROUP_BYTES; i++)
            bits = bits << CHAR_BIT | (i < count ? (unsigned char)bytes.data[at + i] : 0u);
        for (size_t i = 0; i < GROUP_DIGITS; i++) {
            size_t value = bits >> DIGIT_BITS * (GROUP_DIGITS - 1 - i) & ((1 << DIGIT_BITS) - 1);
            srv_add(out, i <= count ? &digits[value] : "=", 1);
        }
    }
}
