#include "base/csv.h"
#include "base/size.h"
#include "support/check.h"

#include <stdlib.h>

static uint64_t resolve(const char *text, uint64_t working_set) {
    mlc_size size;
    assert_ok(mlc_size_parse(mlc_text_of(text), &size, &test_error));
    return mlc_size_resolve(&size, working_set);
}

static void sizes_read_as_people_write_them(void **state) {
    (void)state;
    assert_int_equal(resolve("1%", 48974), 489);
    assert_int_equal(resolve("0.01", 48974), 489);
    assert_int_equal(resolve("0.29", 100), 29);
    assert_int_equal(resolve("1.0", 77), 77);
    assert_int_equal(resolve("1", 77), 1);
    assert_int_equal(resolve("1.5GB", 0), 1610612736);
    assert_int_equal(resolve(" 64 mb", 0), 67108864);
    assert_int_equal(resolve("128MiB", 0), 134217728);
}

static void other_sizes_are_refused(void **state) {
    (void)state;
    const char *const bad[] = {
        "", "0", "-5", "0%", "1e6", "ten", "5x", "1..2", "9999PB", "0.1B", "99999999999999999999"};
    mlc_size size;
    for (size_t i = 0; i < MLC_COUNT(bad); i++)
        assert_int_equal(mlc_size_parse(mlc_text_of(bad[i]), &size, &test_error), MLC_BAD_ARGUMENT);
}

static void numbers_are_parsed_whole_or_not_at_all(void **state) {
    (void)state;
    uint64_t count = 0;
    double real = 0;
    assert_true(mlc_parse_digits(mlc_text_of("18446744073709551615"), &count));
    assert_true(count == UINT64_MAX);
    for (int i = 0; i < 20 * 256; i++) {
        char digits[] = "01234567890123456789";
        digits[i / 256] = (char)i;
        bool is_sound = mlc_is_digit((char)i) && (i >= 256 || i < '2');
        assert_int_equal(mlc_parse_digits((mlc_text){digits, 20}, &count), is_sound);
        assert_true(!is_sound || count == strtoull(digits, NULL, 10));
    }
    assert_false(mlc_parse_digits(mlc_text_of("18446744073709551616"), &count));
    assert_true(mlc_parse_count(mlc_text_of("2.5k"), &count));
    assert_int_equal(count, 2500);
    assert_true(mlc_parse_count(mlc_text_of("1e6"), &count));
    assert_int_equal(count, 1000000);
    assert_false(mlc_parse_count(mlc_text_of("1.5"), &count));
    assert_false(mlc_parse_count(mlc_text_of("-1"), &count));
    assert_false(mlc_parse_real(mlc_text_of("nan"), &real));
    assert_false(mlc_parse_real(mlc_text_of("1e999"), &real));
    assert_false(mlc_parse_real(mlc_text_of("0.5x"), &real));
}

static void csv_text_comes_back_as_it_went_out(void **state) {
    (void)state;
    const char *const texts[] = {"plain", "a,b", "say \"hi\"", "=1+1", "'=1", "'a", " x ", "a\nb"};
    for (size_t i = 0; i < MLC_COUNT(texts); i++) {
        char *record;
        size_t length;
        mlc_text cell;
        FILE *out = open_memstream(&record, &length);
        mlc_csv_write_text(out, texts[i]);
        fclose(out);
        assert_int_equal(mlc_csv_split(record, length, ',', &cell, 1), 1);
        assert_int_not_equal(cell.data[0], '=');
        cell = mlc_csv_unguard(cell);
        assert_int_equal(cell.length, strlen(texts[i]));
        assert_memory_equal(cell.data, texts[i], cell.length);
        free(record);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sizes_read_as_people_write_them),
        cmocka_unit_test(other_sizes_are_refused),
        cmocka_unit_test(numbers_are_parsed_whole_or_not_at_all),
        cmocka_unit_test(csv_text_comes_back_as_it_went_out),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
