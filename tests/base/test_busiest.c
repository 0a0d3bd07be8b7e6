#include "base/busiest.h"
#include "base/random.h"
#include "support/check.h"

static uint32_t id_of(uint64_t number) {
    return (uint32_t)mlc_mix64(number);
}

static void only_eager_rows_go_at_first_sight(void **state) {
    (void)state;
    mlc_busiest table = {.max_rows = 4, .eager_rows = 1};
    bool is_new;
    assert_true(mlc_busiest_count(&table, 10, &is_new) == 0 && is_new);
    assert_true(mlc_busiest_count(&table, 10, &is_new) == 0 && !is_new);
    assert_true(mlc_busiest_count(&table, 11, &is_new) == MLC_NO_ROW && !is_new);
    assert_int_equal(mlc_busiest_count(&table, 11, &is_new), MLC_NO_ROW);
    assert_true(mlc_busiest_count(&table, 11, &is_new) == 1 && is_new);
}

/* In each phase eight other ids make a fifth of the stream, and the rest never repeats. */
static void busy_ids_get_and_keep_their_rows_among_a_million_rare_ones(void **state) {
    (void)state;
    enum { BUSY = 8, PHASE = 400000 };
    mlc_busiest table = {.max_rows = BUSY, .eager_rows = BUSY / 2};
    for (uint64_t i = 0; i < 3 * PHASE; i++) {
        bool is_new, is_busy = i % 5 == 0;
        uint32_t id = id_of(is_busy ? i / PHASE * BUSY + i / 5 % BUSY : 1000 + i);
        int row = mlc_busiest_count(&table, id, &is_new);
        if (i % PHASE > PHASE / 2)
            assert_true((row != MLC_NO_ROW) == is_busy && !is_new);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_eager_rows_go_at_first_sight),
        cmocka_unit_test(busy_ids_get_and_keep_their_rows_among_a_million_rare_ones),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
