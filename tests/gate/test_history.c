/* What the gate remembers of an object, and the profile that it makes of that. */
#include "base/random.h"
#include "gate/adaptive/hazard.h"
#include "support/check.h"

enum { TICK = 1 << MLC_TICK_SHIFT, HALF_LIFE = 16 * MLC_TURNOVER };

static uint32_t count_at(mlc_history history, mlc_time now) {
    uint32_t word = mlc_history_decayed((mlc_history_word){history}.word, now);
    return (mlc_history_word){.word = word}.history.count;
}

static void every_age_lies_in_its_band(void **state) {
    (void)state;
    assert_true(mlc_band_start_ticks(0) == 1 && mlc_band_start_ticks(5) == 21);
    assert_int_equal(mlc_band_of(0), 0);
    for (uint32_t ticks = 1; ticks <= MLC_TICK_MASK; ticks++) {
        uint32_t band = mlc_band_of(ticks);
        assert_true(ticks >= mlc_band_start_ticks(band));
        assert_true(band == MLC_BANDS - 1 || ticks < mlc_band_start_ticks(band + 1));
    }
}

static void a_gap_rises_at_once_and_falls_slowly(void **state) {
    (void)state;
    /* The second start makes time wrap round. */
    const mlc_time starts[] = {0, UINT32_MAX - 50 * TICK + 1};
    for (size_t i = 0; i < MLC_COUNT(starts); i++) {
        mlc_history history = mlc_history_first(starts[i], 2);
        assert_true(history.gap == 0 && history.hits == 0 && !history.is_repeated);
        assert_true(history.count == 1 && history.novelty == 2);
        history = mlc_history_touch(history, starts[i] + 3 * TICK);
        assert_int_equal(history.gap, 2);
        history = mlc_history_touch(history, starts[i] + 103 * TICK);
        assert_int_equal(history.gap, 10);
        history = mlc_history_touch(history, starts[i] + 104 * TICK);
        assert_true(history.gap == 7 && history.hits == 3);
        /* All counts halve at the moment that time wraps. */
        assert_int_equal(history.count, i == 0 ? 4 : 3);
        assert_int_equal(mlc_history_age_ticks(history, starts[i] + 110 * TICK), 6);
    }
}

static void a_burst_leaves_no_gap(void **state) {
    (void)state;
    mlc_history history = mlc_history_first(0, 3);
    for (mlc_time now = 0; now < TICK; now++)
        history = mlc_history_touch(history, now);
    assert_true(history.count == 1 && history.gap == 0 && history.hits == MLC_HISTORY_MAX_HITS);
    assert_true(history.is_repeated && history.novelty == 3);

    history = mlc_history_returned(history, 0);
    assert_true(history.hits == 0 && history.gap == 1);
}

static void counts_saturate_and_then_halve_with_time(void **state) {
    (void)state;
    mlc_history history = mlc_history_first(0, 0);
    for (uint32_t tick = 1; tick < 100; tick++) {
        history = mlc_history_touch(history, tick * TICK);
        assert_int_equal(history.count, MLC_MIN(tick + 1, 63u));
    }
    assert_int_equal(count_at(history, HALF_LIFE - 1), 63);
    assert_int_equal(count_at(history, HALF_LIFE), 31);
    assert_int_equal(count_at(history, 3 * HALF_LIFE), 7);
    assert_int_equal(mlc_history_touch(history, 2 * HALF_LIFE).count, 16);
}

static void an_idle_resident_never_looks_young_again(void **state) {
    (void)state;
    mlc_history history = mlc_history_touch(mlc_history_first(0, 0), TICK);
    for (mlc_time now = 10 * MLC_TURNOVER; now < 1000 * MLC_TURNOVER; now += 10 * MLC_TURNOVER) {
        history = mlc_history_judged(history, now);
        assert_int_equal(history.hits, 0);
        assert_int_equal(mlc_history_age_ticks(history, now),
                         MLC_MIN(mlc_tick_of(now) - 1, (uint32_t)MLC_HISTORY_MAX_AGE_TICKS));
    }
}

static void any_run_of_requests_has_a_profile(void **state) {
    (void)state;
    mlc_random random = mlc_random_seeded(1);
    mlc_time now = 0;
    mlc_history history = mlc_history_first(now, 0);
    for (int i = 0; i < 50000; i++) {
        now += (mlc_time)mlc_random_below(&random, (uint64_t)1 << mlc_random_below(&random, 22));
        history = mlc_history_touch(history, now);
        assert_in_range(history.gap, 0, MLC_BANDS);
        assert_in_range(mlc_profile_of(history), 0, MLC_PROFILES - 1);
    }
}

static void a_thread_whose_time_is_behind_adds_only_a_hit(void **state) {
    (void)state;
    const mlc_time half_life = 1 << (MLC_HALF_LIFE_SHIFT + MLC_TICK_SHIFT);
    mlc_history hot = {.count = 40, .gap = 1, .tick = 1 << MLC_HALF_LIFE_SHIFT};
    mlc_history after = mlc_history_touch(hot, mlc_history_not_before(hot, half_life - 1));
    assert_true(after.count == 40 && after.gap == 1 && after.tick == hot.tick && after.hits == 1);
    assert_int_equal(mlc_history_not_before(hot, 2 * half_life), 2 * half_life);
}

/* The prior was fitted to these profiles, and means nothing with any others. */
static void the_profiles_are_those_that_were_fitted(void **state) {
    (void)state;
    assert_int_equal(mlc_profile_of(mlc_history_first(0, 0)), 0);
    assert_int_equal(mlc_profile_of(mlc_history_touch(mlc_history_first(0, 2), 0)), 5);
    assert_int_equal(mlc_profile_of((mlc_history){.count = 1, .gap = 3}), 8);
    assert_int_equal(mlc_profile_of((mlc_history){.count = 8, .gap = 4}), 4 * 8 + 1);
    assert_int_equal(mlc_profile_of((mlc_history){.count = 9, .gap = 10}), 5 * 8 + 3);
    assert_int_equal(mlc_profile_of((mlc_history){.count = 63, .gap = 20}), 7 * 8 + 6);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_age_lies_in_its_band),
        cmocka_unit_test(a_gap_rises_at_once_and_falls_slowly),
        cmocka_unit_test(a_burst_leaves_no_gap),
        cmocka_unit_test(counts_saturate_and_then_halve_with_time),
        cmocka_unit_test(an_idle_resident_never_looks_young_again),
        cmocka_unit_test(any_run_of_requests_has_a_profile),
        cmocka_unit_test(a_thread_whose_time_is_behind_adds_only_a_hit),
        cmocka_unit_test(the_profiles_are_those_that_were_fitted),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
