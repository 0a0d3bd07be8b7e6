/* Slices of text, and strict parsing of the numbers and names in them. */
#ifndef MLC_BASE_TEXT_H
#define MLC_BASE_TEXT_H

#include "base/common.h"
#include "base/endian.h"

#include <string.h>

/* Borrowed bytes with no terminator. */
typedef struct mlc_text {
    const char *data;
    size_t length;
} mlc_text;

/* The arguments for "%.*s", cut to a length that suits a message. */
#define MLC_QUOTE(text) (int)MLC_MIN((text).length, (size_t)80), (text).data

static inline mlc_text mlc_text_of(const char *string) {
    return (mlc_text){string, strlen(string)};
}

static inline mlc_text mlc_text_after(mlc_text text, size_t skipped) {
    return (mlc_text){text.data + skipped, text.length - skipped};
}

static inline bool mlc_has_magic(mlc_text head, const char *magic, size_t magic_bytes) {
    return head.length >= magic_bytes && memcmp(head.data, magic, magic_bytes) == 0;
}

static inline bool mlc_is_digit(char c) {
    return c >= '0' && c <= '9';
}

static inline bool mlc_is_blank(char c) {
    return c == ' ' || c == '\t';
}

static inline mlc_text mlc_text_trim(mlc_text text) {
    while (text.length && mlc_is_blank(text.data[0]))
        text = mlc_text_after(text, 1);
    while (text.length && mlc_is_blank(text.data[text.length - 1]))
        text.length--;
    return text;
}

/* Takes the next run of characters that are not blank; it is empty at the end. */
static inline mlc_text mlc_text_take_word(mlc_text *rest) {
    size_t start = 0;
    while (start < rest->length && mlc_is_blank(rest->data[start]))
        start++;
    size_t end = start;
    while (end < rest->length && !mlc_is_blank(rest->data[end]))
        end++;
    mlc_text word = {rest->data + start, end - start};
    *rest = mlc_text_after(*rest, end);
    return word;
}

/* Takes the part of `rest` before the next separator. False once the last part has been taken. */
bool mlc_text_split(mlc_text *rest, char separator, mlc_text *part);

/* Compares as users expect of names: letter case, '-', '_' and spaces make no difference. */
bool mlc_names_match(mlc_text a, mlc_text b);
bool mlc_name_is(mlc_text text, const char *name);
/* Whether `text` is one of the names that `choices` parts with '|'; `index` may be NULL. */
bool mlc_name_in(mlc_text text, const char *choices, size_t *index);
bool mlc_ends_with(const char *string, const char *suffix);

/* All at once, by adding up neighbouring digits, then pairs, then fours. */
static inline bool mlc_parse_eight_digits(const char *text, uint64_t *value) {
    uint64_t digits = mlc_load_le64(text) ^ 0x3030303030303030;
    if (((digits + 0x7676767676767676) | digits) & 0x8080808080808080)
        return false;
    digits = (digits * 10 + (digits >> 8)) & 0x00ff00ff00ff00ff;
    digits = (digits * 100 + (digits >> 16)) & 0x0000ffff0000ffff;
    *value = (digits * 10000 + (digits >> 32)) & 0xffffffff;
    return true;
}

/* Decimal digits and nothing else. */
static inline bool mlc_parse_digits(mlc_text text, uint64_t *value) {
    uint64_t sum = 0, eight;
    size_t i = 0;
    for (; i < 16 && i + 8 <= text.length && mlc_parse_eight_digits(text.data + i, &eight); i += 8)
        sum = sum * 100000000 + eight;
    for (; i < text.length; i++) {
        uint64_t digit = (uint64_t)(unsigned char)text.data[i] - '0';
        /* Nineteen digits cannot overflow. */
        if (digit > 9 || (i >= 19 && sum > (UINT64_MAX - digit) / 10))
            return false;
        sum = sum * 10 + digit;
    }
    *value = sum;
    return text.length > 0;
}

/* A finite decimal number, with '.' as its point whatever the locale. */
bool mlc_parse_real(mlc_text text, double *value);
/* A whole number as people type it: 5000, 1e6, 30M, 2.5k. */
bool mlc_parse_count(mlc_text text, uint64_t *value);

/* Writes up to 20 digits and no terminator, and returns their end. */
char *mlc_spell_count(char *out, uint64_t count);

/* Finds the name nearest to a misspelt one: offer each candidate, then read `best`. */
typedef struct mlc_suggestion {
    mlc_text typed;
    const char *best; /* NULL while nothing is close */
    size_t distance;
} mlc_suggestion;

void mlc_suggestion_offer(mlc_suggestion *suggestion, const char *candidate);

/* Adds an item to a comma-parted list for a message, cutting it short if the buffer fills. */
void mlc_list_append(char *list, size_t capacity, const char *item);

/* The length of the valid UTF-8 character that starts `text`, or 0. */
size_t mlc_utf8_length(mlc_text text);

#endif
