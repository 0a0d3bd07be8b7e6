#include "trace/text/cells.h"

#include <math.h>

#define FILETIME_SECONDS_TO_1970 11644473600u

/* Digits in groups of three after the first, with one mark throughout. */
static bool parse_grouped(mlc_text cell, char point, uint64_t *amount) {
    char digits[32];
    size_t count = 0, first_group = cell.length % 4;
    if (cell.length < 5 || cell.length > sizeof digits || first_group == 0)
        return false;
    char mark = cell.data[first_group];
    if (mark == point || !mark || !strchr(",. '_", mark))
        return false;
    for (size_t i = 0; i < cell.length; i++) {
        if (i % 4 != first_group)
            digits[count++] = cell.data[i];
        else if (cell.data[i] != mark)
            return false;
    }
    return mlc_parse_digits((mlc_text){digits, count}, amount);
}

/* Spreadsheets group digits with a no-break space: in UTF-8, narrow or wide, or in a code page.
 * Returns the length of the one that starts `cell`, or 0. */
static size_t no_break_space_bytes(mlc_text cell) {
    static const char *const spaces[] = {"\xe2\x80\xaf", "\xc2\xa0", "\xa0"};
    for (size_t i = 0; i < MLC_COUNT(spaces); i++)
        if (mlc_has_magic(cell, spaces[i], strlen(spaces[i])))
            return strlen(spaces[i]);
    return 0;
}

static mlc_text with_plain_spaces(mlc_text cell, char *copy) {
    size_t length = 0;
    while (cell.length) {
        size_t space = no_break_space_bytes(cell);
        copy[length++] = (char)(space ? ' ' : cell.data[0]);
        cell = mlc_text_after(cell, space ? space : 1);
    }
    return (mlc_text){copy, length};
}

bool mlc_parse_amount(mlc_text cell, char point, uint64_t *amount) {
    if (MLC_LIKELY(mlc_parse_digits(cell, amount)))
        return true;
    char copy[40];
    if (cell.length > sizeof copy)
        return false;
    cell = with_plain_spaces(cell, copy);
    if (parse_grouped(cell, point, amount))
        return true;
    double value;
    for (size_t i = 0; i < cell.length; i++)
        copy[i] = (char)(copy[i] == point ? '.' : copy[i]);
    if (!mlc_parse_real(cell, &value) || value < 0 || value > 0x1p53 || value != floor(value))
        return false;
    *amount = (uint64_t)value;
    return true;
}

static size_t count_digits(mlc_text text) {
    size_t count = 0;
    while (count < text.length && mlc_is_digit(text.data[count]))
        count++;
    return count;
}

bool mlc_parse_timestamp(mlc_text cell, uint64_t *timestamp) {
    if (MLC_LIKELY(mlc_parse_digits(cell, timestamp)))
        return true;
    size_t whole = count_digits(cell);
    size_t end =
        whole + (whole < cell.length && (cell.data[whole] == '.' || cell.data[whole] == ','));
    while (end < cell.length && mlc_is_digit(cell.data[end]))
        end++;
    if (end == cell.length && mlc_parse_digits((mlc_text){cell.data, whole}, timestamp))
        return true;
    double value;
    if (parse_grouped(cell, '\0', timestamp))
        return true;
    if (!mlc_parse_real(cell, &value) || value < 0 || value >= 0x1p64)
        return false;
    *timestamp = (uint64_t)value;
    return true;
}

uint64_t mlc_likely_units_per_second(uint64_t timestamp) {
    if (timestamp / MLC_FILETIME_UNITS_PER_SECOND - FILETIME_SECONDS_TO_1970 <= UINT32_MAX)
        return MLC_FILETIME_UNITS_PER_SECOND;
    uint64_t units_per_second = 1;
    while (timestamp / units_per_second > UINT32_MAX && units_per_second < 1000000000)
        units_per_second *= 1000;
    return units_per_second;
}

uint64_t mlc_seconds_of_timestamp(uint64_t timestamp, uint64_t units_per_second) {
    if (units_per_second == 1)
        return timestamp;
    uint64_t seconds = timestamp / units_per_second;
    bool is_filetime =
        units_per_second == MLC_FILETIME_UNITS_PER_SECOND && seconds >= FILETIME_SECONDS_TO_1970;
    return is_filetime ? seconds - FILETIME_SECONDS_TO_1970 : seconds;
}

/* The first three of the digits that start `text`, as thousandths. */
static uint32_t thousandths_of(mlc_text text) {
    uint32_t sum = 0, worth = 100;
    for (size_t i = 0; worth && i < text.length && mlc_is_digit(text.data[i]); i++, worth /= 10)
        sum += worth * (uint32_t)(text.data[i] - '0');
    return sum;
}

static bool is_decimal_mark(char c) {
    return c == '.' || c == ',';
}

uint32_t mlc_milliseconds_of_timestamp(mlc_text cell, uint64_t units_per_second) {
    uint64_t timestamp = 0;
    if (units_per_second > 1 && mlc_parse_timestamp(cell, &timestamp))
        return (uint32_t)(timestamp % units_per_second * 1000 / units_per_second);
    size_t whole = count_digits(cell);
    if (whole == cell.length)
        return 0;
    mlc_text fraction = mlc_text_after(cell, whole + 1);
    if (is_decimal_mark(cell.data[whole]) && count_digits(fraction) == fraction.length)
        return thousandths_of(fraction);
    /* With an exponent. Half a microsecond makes up for what the double has lost. */
    double value;
    return mlc_parse_real(cell, &value) && value >= 0
               ? (uint32_t)MLC_MIN((value - floor(value)) * 1000 + 0.0005, 999.0)
               : 0;
}

uint32_t mlc_milliseconds_of_date(mlc_text cell) {
    for (size_t mark = strlen(":00"); mark < cell.length; mark++)
        if (is_decimal_mark(cell.data[mark]) && cell.data[mark - strlen(":00")] == ':')
            return thousandths_of(mlc_text_after(cell, mark + 1));
    return 0;
}

uint32_t mlc_controller_id(mlc_text name) {
    return mlc_key_hash(name).check;
}

mlc_text mlc_controller_of_url(mlc_text url) {
    const char *end = url.data + url.length, *start = memchr(url.data, '/', url.length);
    if (start && start > url.data && start[-1] == ':' && end - start >= 2 && start[1] == '/')
        start = memchr(start + 2, '/', (size_t)(end - start - 2));
    start = start ? start + 1 : end;
    const char *stop = start;
    while (stop < end && *stop != '/' && *stop != '?' && *stop != '#')
        stop++;
    return (mlc_text){start, (size_t)(stop - start)};
}
