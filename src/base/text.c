#include "base/text.h"

#include <locale.h>
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

bool mlc_text_split(mlc_text *rest, char separator, mlc_text *part) {
    if (!rest->data)
        return false;
    const char *end = memchr(rest->data, separator, rest->length);
    *part = (mlc_text){rest->data, end ? (size_t)(end - rest->data) : rest->length};
    *rest = end ? mlc_text_after(*rest, part->length + 1) : (mlc_text){0};
    return true;
}

static int lower(char c) {
    return c >= 'A' && c <= 'Z' ? c + ('a' - 'A') : c;
}

static mlc_text skip_joiners(mlc_text text) {
    while (text.length && (text.data[0] == '-' || text.data[0] == '_' || text.data[0] == ' '))
        text = mlc_text_after(text, 1);
    return text;
}

bool mlc_names_match(mlc_text a, mlc_text b) {
    for (;; a = mlc_text_after(a, 1), b = mlc_text_after(b, 1)) {
        a = skip_joiners(a);
        b = skip_joiners(b);
        if (!a.length || !b.length)
            return a.length == b.length;
        if (lower(a.data[0]) != lower(b.data[0]))
            return false;
    }
}

bool mlc_name_is(mlc_text text, const char *name) {
    return mlc_names_match(text, mlc_text_of(name));
}

bool mlc_name_in(mlc_text text, const char *choices, size_t *index) {
    mlc_text rest = mlc_text_of(choices), choice;
    for (size_t i = 0; mlc_text_split(&rest, '|', &choice); i++) {
        if (mlc_names_match(text, choice)) {
            if (index)
                *index = i;
            return true;
        }
    }
    return false;
}

bool mlc_ends_with(const char *string, const char *suffix) {
    size_t length = strlen(string), suffix_length = strlen(suffix);
    return length >= suffix_length && strcasecmp(string + length - suffix_length, suffix) == 0;
}

static locale_t c_locale;

static void open_c_locale(void) {
    c_locale = newlocale(LC_ALL_MASK, "C", (locale_t)0);
}

bool mlc_parse_real(mlc_text text, double *value) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    char copy[64], *end;
    if (text.length == 0 || text.length >= sizeof copy)
        return false;
    memcpy(copy, text.data, text.length);
    copy[text.length] = '\0';
    if (strspn(copy, "0123456789+-.eE") != text.length)
        return false;
    pthread_once(&once, open_c_locale);
    *value = strtod_l(copy, &end, c_locale);
    return end == copy + text.length && isfinite(*value);
}

bool mlc_parse_count(mlc_text text, uint64_t *value) {
    if (mlc_parse_digits(text, value))
        return true;
    double number, scale = 1;
    size_t power;
    if (text.length && mlc_name_in(mlc_text_after(text, text.length - 1), "k|m|g", &power)) {
        scale = pow(1000, (double)power + 1);
        text.length--;
    }
    if (!mlc_parse_real(text, &number))
        return false;
    number *= scale;
    if (number < 0 || number > 0x1p53 || fabs(number - round(number)) > 1e-6)
        return false;
    *value = (uint64_t)round(number);
    return true;
}

enum { SUGGESTION_MAX_LENGTH = 48 };

/* Levenshtein distance, one row at a time. */
static size_t edit_distance(mlc_text a, mlc_text b) {
    size_t row[SUGGESTION_MAX_LENGTH + 1];
    for (size_t j = 0; j <= b.length; j++)
        row[j] = j;
    for (size_t i = 1; i <= a.length; i++) {
        size_t diagonal = row[0];
        row[0] = i;
        for (size_t j = 1; j <= b.length; j++) {
            size_t replaced = diagonal + (lower(a.data[i - 1]) != lower(b.data[j - 1]));
            diagonal = row[j];
            row[j] = MLC_MIN(replaced, MLC_MIN(row[j], row[j - 1]) + 1);
        }
    }
    return row[b.length];
}

void mlc_suggestion_offer(mlc_suggestion *suggestion, const char *candidate) {
    mlc_text name = mlc_text_of(candidate);
    if (name.length > SUGGESTION_MAX_LENGTH)
        return;
    size_t distance = edit_distance(suggestion->typed, name);
    bool close = distance <= MLC_MAX((size_t)2, name.length / 3) && distance < name.length;
    if (close && (!suggestion->best || distance < suggestion->distance)) {
        suggestion->best = candidate;
        suggestion->distance = distance;
    }
}

void mlc_list_append(char *list, size_t capacity, const char *item) {
    size_t used = strlen(list);
    snprintf(list + used, capacity - used, "%s%s", used ? ", " : "", item);
}

size_t mlc_utf8_length(mlc_text text) {
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    const unsigned char *bytes = (const unsigned char *)text.data;
    if (text.length == 0 || bytes[0] < 0x80)
        return text.length ? 1 : 0;
    size_t length = (size_t)__builtin_clz(~((unsigned)bytes[0] << 24));
    if (length < 2 || length > 4 || length > text.length)
        return 0;
    uint32_t code = bytes[0] & (0x7fu >> length);
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (bytes[i] & 0x3fu);
    }
    bool is_surrogate = code >= 0xd800 && code <= 0xdfff;
    return code >= smallest[length] && code <= 0x10ffff && !is_surrogate ? length : 0;
}

char *mlc_spell_count(char *out, uint64_t count) {
    char digits[20];
    size_t length = 0;
    do {
        digits[length++] = (char)('0' + count % 10);
        count /= 10;
    } while (count);
    while (length > 0)
        *out++ = digits[--length];
    return out;
}
