#include "base/size.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

__extension__ typedef unsigned __int128 uint128;

/* Takes a number such as "12.5" off the front of `text`, as 125 / 10. */
static bool take_decimal(mlc_text *text, mlc_size *size, bool *has_point) {
    enum { MAX_WHOLE_DIGITS = 19, MAX_DIGITS_WITH_POINT = 16 };
    size_t digits = 0;
    for (; text->length; *text = mlc_text_after(*text, 1)) {
        char c = text->data[0];
        if (c == '.' && !*has_point) {
            *has_point = true;
        } else if (mlc_is_digit(c)) {
            digits++;
            if (digits > (*has_point ? MAX_DIGITS_WITH_POINT : MAX_WHOLE_DIGITS))
                return false;
            size->numerator = size->numerator * 10 + (uint64_t)(c - '0');
            size->denominator *= *has_point ? 10 : 1;
        } else {
            break;
        }
    }
    return digits > 0;
}

static bool parse_byte_unit(mlc_text unit, unsigned *shift_bits) {
    static const char *const names[] = {"b|byte|bytes", "k|kb|kib", "m|mb|mib",
                                        "g|gb|gib",     "t|tb|tib", "p|pb|pib"};
    for (unsigned i = 0; i < MLC_COUNT(names); i++) {
        if (mlc_name_in(unit, names[i], NULL)) {
            *shift_bits = 10 * i;
            return true;
        }
    }
    return false;
}

static bool parse_size(mlc_text text, mlc_size *size) {
    bool has_point = false;
    unsigned shift_bits;
    if (!take_decimal(&text, size, &has_point))
        return false;
    if (text.length == 0) {
        size->kind = has_point ? MLC_SIZE_SHARE : MLC_SIZE_PLAIN;
    } else if (mlc_name_is(text, "%")) {
        size->kind = MLC_SIZE_SHARE;
        size->denominator *= 100;
    } else if (parse_byte_unit(text, &shift_bits)) {
        uint128 bytes = ((uint128)size->numerator << shift_bits) / size->denominator;
        size->kind = MLC_SIZE_BYTES;
        size->numerator = (uint64_t)MLC_MIN(bytes, (uint128)UINT64_MAX);
        size->denominator = 1;
    } else {
        return false;
    }
    return true;
}

mlc_status mlc_size_parse(mlc_text text, mlc_size *size, mlc_error *error) {
    text = mlc_text_trim(text);
    *size = (mlc_size){.denominator = 1};
    if (text.length >= sizeof size->label || !parse_size(text, size))
        return mlc_fail(error, MLC_BAD_ARGUMENT,
                        "'%.*s' is not a size; write it like 10%%, 0.1, 4897 or 128MiB",
                        MLC_QUOTE(text));
    if (size->numerator == 0 || size->numerator > MLC_SIZE_MAX)
        return mlc_fail(error, MLC_BAD_ARGUMENT, "the size '%.*s' must be above 0 and at most 2^60",
                        MLC_QUOTE(text));
    memcpy(size->label, text.data, text.length);
    return MLC_OK;
}

uint64_t mlc_size_resolve(const mlc_size *size, uint64_t working_set) {
    if (size->kind != MLC_SIZE_SHARE)
        return size->numerator;
    uint128 amount = (uint128)working_set * size->numerator / size->denominator;
    return (uint64_t)MLC_MIN(amount, (uint128)MLC_SIZE_MAX);
}

mlc_status mlc_size_list_parse(const char *text, mlc_size_list *list, mlc_error *error) {
    mlc_text rest = mlc_text_of(text), part;
    *list = (mlc_size_list){calloc(rest.length / 2 + 1, sizeof *list->items), 0};
    if (!list->items)
        return mlc_fail_memory(error);
    while (mlc_text_split(&rest, ',', &part))
        MLC_TRY(mlc_size_parse(part, &list->items[list->count++], error));
    return MLC_OK;
}

bool mlc_size_list_has_share(const mlc_size_list *list) {
    for (size_t i = 0; i < list->count; i++)
        if (list->items[i].kind == MLC_SIZE_SHARE)
            return true;
    return false;
}

mlc_label mlc_format_count(uint64_t count) {
    char digits[24];
    int length = snprintf(digits, sizeof digits, "%" PRIu64, count);
    mlc_label label = {{0}};
    for (int i = 0, out = 0; i < length; i++) {
        if (i > 0 && (length - i) % 3 == 0)
            label.text[out++] = ',';
        label.text[out++] = digits[i];
    }
    return label;
}

mlc_label mlc_format_bytes(uint64_t bytes) {
    static const char *const units[] = {"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
    double amount = (double)bytes;
    size_t unit = 0;
    for (; amount >= 1024; unit++)
        amount /= 1024;
    mlc_label label;
    snprintf(label.text, sizeof label.text, amount < 999.5 ? "%.3g %s" : "%.0f %s", amount,
             units[unit]);
    return label;
}

mlc_label mlc_format_capacity(uint64_t capacity, bool in_bytes) {
    if (in_bytes)
        return mlc_format_bytes(capacity);
    mlc_label label;
    snprintf(label.text, sizeof label.text, "%.30s object%s", mlc_format_count(capacity).text,
             capacity == 1 ? "" : "s");
    return label;
}
