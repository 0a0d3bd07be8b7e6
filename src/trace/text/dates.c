#include "trace/text/dates.h"

enum { MAX_DATE_NUMBERS = 3 };

typedef struct date {
    int64_t numbers[MAX_DATE_NUMBERS]; /* those before the time of day */
    size_t number_count;
    bool starts_with_year, is_dotted, has_time;
    int64_t named_month; /* from 1; 0 if the month is a number */
    int64_t hour, minute, second, offset_seconds;
} date;

static bool is_letter(char c) {
    return (c | 0x20) >= 'a' && (c | 0x20) <= 'z';
}

static mlc_text take_while(mlc_text *rest, bool (*fits)(char)) {
    mlc_text run = {rest->data, 0};
    while (run.length < rest->length && fits(rest->data[run.length]))
        run.length++;
    *rest = mlc_text_after(*rest, run.length);
    return run;
}

static bool take_mark(mlc_text *rest, const char *marks) {
    if (rest->length == 0 || !rest->data[0] || !strchr(marks, rest->data[0]))
        return false;
    *rest = mlc_text_after(*rest, 1);
    return true;
}

static bool take_number(mlc_text *rest, int64_t *value, size_t *digits) {
    mlc_text run = take_while(rest, mlc_is_digit);
    uint64_t number = 0;
    *digits = run.length;
    bool is_short = run.length <= 4 && mlc_parse_digits(run, &number);
    *value = (int64_t)number;
    return is_short;
}

/* `rest` is just past the colon after the hour. */
static bool take_time(mlc_text *rest, int64_t hour, date *d) {
    size_t digits;
    d->has_time = true;
    d->hour = hour;
    if (!take_number(rest, &d->minute, &digits) ||
        (take_mark(rest, ":") && !take_number(rest, &d->second, &digits)))
        return false;
    if (take_mark(rest, ".,"))
        take_while(rest, mlc_is_digit);
    return d->hour <= 24 && d->minute < 60 && d->second <= 60;
}

static bool take_offset(mlc_text *rest, date *d) {
    int64_t sign = rest->data[0] == '-' ? -1 : 1, hours, minutes = 0;
    size_t digits;
    *rest = mlc_text_after(*rest, 1);
    if (!take_number(rest, &hours, &digits))
        return false;
    if (digits > 2) {
        minutes = hours % 100;
        hours /= 100;
    } else if (take_mark(rest, ":") && !take_number(rest, &minutes, &digits)) {
        return false;
    }
    d->offset_seconds = sign * (hours * 3600 + minutes * 60);
    return hours <= 14;
}

static bool take_word(mlc_text *rest, date *d) {
    static const char months[] = "janfebmaraprmayjunjulaugsepoctnovdec";
    mlc_text word = take_while(rest, is_letter);
    for (int64_t month = 0; word.length >= 3 && month < 12; month++) {
        if (strncasecmp(word.data, months + 3 * month, 3) == 0) {
            d->named_month = month + 1;
            return true;
        }
    }
    size_t half;
    if (d->has_time && mlc_name_in(word, "am|pm", &half)) {
        d->hour = d->hour % 12 + 12 * (int64_t)half;
        return true;
    }
    word.length = MLC_MIN(word.length, (size_t)3);
    return mlc_name_in(word, "t|z|utc|gmt|mon|tue|wed|thu|fri|sat|sun|st|nd|rd|th", NULL);
}

static bool take_digits(mlc_text *rest, date *d) {
    int64_t value;
    size_t digits;
    if (!take_number(rest, &value, &digits))
        return false;
    /* In a web log a colon follows the year too. */
    if (digits <= 2 && !d->has_time && take_mark(rest, ":"))
        return take_time(rest, value, d);
    if (d->number_count == MAX_DATE_NUMBERS)
        return false;
    d->starts_with_year |= d->number_count == 0 && digits == 4;
    d->is_dotted |= d->number_count == 0 && rest->length && rest->data[0] == '.';
    d->numbers[d->number_count++] = value;
    return true;
}

static bool read_parts(mlc_text rest, date *d) {
    for (bool is_sound = true; is_sound;) {
        if (rest.length == 0)
            return true;
        char c = rest.data[0];
        if (mlc_is_digit(c))
            is_sound = take_digits(&rest, d);
        else if (is_letter(c))
            is_sound = take_word(&rest, d);
        else if (d->has_time && (c == '+' || c == '-'))
            is_sound = take_offset(&rest, d);
        else
            is_sound = take_mark(&rest, " /-.,:");
    }
    return false;
}

/* Counting from March puts the leap day last. */
static int64_t days_since_1970(int64_t year, int64_t month, int64_t day) {
    enum { DAYS_FROM_YEAR_0_TO_1970 = 719468 };
    if (month <= 2)
        year--;
    /* From March on, every five months have 153 days. */
    int64_t day_of_year = (153 * ((month + 9) % 12) + 2) / 5 + day - 1;
    return year * 365 + year / 4 - year / 100 + year / 400 + day_of_year - DAYS_FROM_YEAR_0_TO_1970;
}

static bool find_day(const date *d, mlc_date_order order, int64_t *days) {
    const int64_t *n = d->numbers;
    int64_t year = n[0], month = n[1], day = n[2];
    if (d->number_count != (d->named_month ? 2 : 3))
        return false;
    if (d->named_month) {
        year = n[!d->starts_with_year];
        month = d->named_month;
        day = n[d->starts_with_year];
    } else if (!d->starts_with_year) {
        /* Nobody writes the month first with dots. */
        bool is_day_first = d->is_dotted || order == MLC_DAY_FIRST;
        if (!is_day_first && order != MLC_MONTH_FIRST)
            return false;
        year = n[2];
        month = n[is_day_first];
        day = n[!is_day_first];
    }
    /* A year of two digits is from 1970 to 2069. */
    if (year < 70)
        year += 2000;
    else if (year < 100)
        year += 1900;
    *days = days_since_1970(year, month, day);
    return month >= 1 && month <= 12 && day >= 1 &&
           *days < days_since_1970(year + month / 12, month % 12 + 1, 1);
}

bool mlc_parse_date(mlc_text text, mlc_date_order order, uint64_t *seconds) {
    date d = {0};
    int64_t days = 0;
    if (!read_parts(text, &d))
        return false;
    bool is_bare_time = d.has_time && d.number_count == 0 && !d.named_month;
    if (!is_bare_time && !find_day(&d, order, &days))
        return false;
    int64_t total = days * 86400 + d.hour * 3600 + d.minute * 60 + d.second - d.offset_seconds;
    *seconds = (uint64_t)total;
    return total >= 0;
}
