/* From requests to a forecast: the panel, the hazards that are learned from it, and the leases. */
#include "base/random.h"
#include "gate/adaptive/forecast.h"
#include "support/check.h"

#include <math.h>
#include <stdlib.h>

enum { TICK = 1 << MLC_TICK_SHIFT, REVIEW_TICKS = 8 };

#define FLAT_HAZARD 0.01f

static mlc_prior flat;
static mlc_learner *learner;
static const mlc_hazard_constants trusting = {1, 1};

static int start(void **state) {
    (void)state;
    for (int profile = 0; profile < MLC_PROFILES; profile++)
        for (int band = 0; band < MLC_BANDS; band++)
            flat[profile].at[band] = FLAT_HAZARD;
    learner = calloc(1, sizeof *learner);
    assert_non_null(learner);
    learner->max_entries = MLC_PANEL_MAX_ENTRIES;
    mlc_hazards_init(&learner->hazards, (const mlc_prior *)&flat);
    return 0;
}

static int stop(void **state) {
    (void)state;
    mlc_panel_free(&learner->panel);
    free(learner);
    return 0;
}

static uint32_t bits_of(uint64_t key) {
    return mlc_sampling_bits(mlc_mix64(key + 1));
}

/* Its novelty sets its profile, which is twice that. */
static void watch(uint64_t key, uint32_t novelty, uint64_t size_bytes, uint32_t tick) {
    mlc_subject object = {0, size_bytes, mlc_history_first(tick * TICK, novelty)};
    if (mlc_learner_follows(learner, bits_of(key)))
        mlc_learner_watch(learner, bits_of(key), &object, tick * TICK);
}

/* The key then leaves, so that it teaches nothing more. */
static void request_once(uint64_t key, uint32_t tick) {
    mlc_learner_see_request(learner, bits_of(key), tick * TICK);
    mlc_learner_set_expiry(learner, bits_of(key), 0, tick * TICK);
}

static void review(const mlc_hazard_constants *constants, uint32_t tick) {
    mlc_learner_review(learner, constants, (float)REVIEW_TICKS / MLC_TICKS_PER_TURNOVER,
                       tick * TICK);
}

static float hazard_at(uint32_t profile, uint32_t age_ticks) {
    return mlc_hazards_of(&learner->hazards, profile).at[mlc_band_of(age_ticks)];
}

static bool is_near(double value, double expected, double share) {
    return fabs(value - expected) <= share * expected;
}

static void each_tick_of_waiting_is_counted_once_however_often_it_is_swept(void **state) {
    (void)state;
    watch(1, 0, 1, 5);
    const uint32_t sweeps[] = {5, 6, 6, 9, 40};
    for (size_t i = 0; i < MLC_COUNT(sweeps); i++)
        review(&trusting, sweeps[i]);
    request_once(1, 5 + 50);
    review(&trusting, 100);
    const mlc_evidence *evidence = &learner->hazards.evidence[0];
    const float ticks[MLC_BANDS] = {2, 2, 4, 4, 8, 8, 16, 6};
    for (int band = 0; band < MLC_BANDS; band++) {
        assert_true(is_near(evidence->expected.at[band], ticks[band] * FLAT_HAZARD, 1e-4));
        assert_true(evidence->seen.at[band] == (band == 7));
    }
    assert_int_equal(learner->panel.count, 0);
}

/* New keys arrive steadily. Those of novelty 0 return at a constant hazard, and the others never.
 */
static void run_two_kinds(const mlc_hazard_constants *constants, uint32_t first_tick,
                          uint32_t ticks, double hazard) {
    enum { KEYS_PER_TICK = 16, MAX_TICKS = 1024 };
    static bool is_waiting[MAX_TICKS * KEYS_PER_TICK];
    assert_in_range(first_tick + ticks, 0, MAX_TICKS);
    mlc_random random = mlc_random_seeded(first_tick);
    for (uint32_t tick = first_tick; tick < first_tick + ticks; tick++) {
        for (uint32_t key = 0; key < tick * KEYS_PER_TICK; key += 2) {
            if (is_waiting[key] && mlc_random_unit(&random) < hazard) {
                request_once(key, tick);
                is_waiting[key] = false;
            }
        }
        for (uint32_t key = tick * KEYS_PER_TICK; key < (tick + 1) * KEYS_PER_TICK; key++) {
            watch(key, key % 2, 1, tick);
            is_waiting[key] = true;
        }
        if (tick % REVIEW_TICKS == REVIEW_TICKS - 1)
            review(constants, tick);
    }
}

static void it_learns_each_profiles_hazard_within_the_first_turnover(void **state) {
    (void)state;
    run_two_kinds(&trusting, 0, MLC_TICKS_PER_TURNOVER, 0.03);
    for (uint32_t age_ticks = 5; age_ticks < 50; age_ticks += 10) {
        assert_true(is_near(hazard_at(0, age_ticks), 0.03, 0.25));
        assert_true(hazard_at(2, age_ticks) < 0.001f);
    }
    /* Of ages that no object has reached, it knows no more than before. */
    assert_true(hazard_at(0, 1000) == FLAT_HAZARD && hazard_at(2, 1000) == FLAT_HAZARD);
}

static void it_follows_a_change_but_keeps_to_its_floor(void **state) {
    (void)state;
    const mlc_hazard_constants forgetful = {1, 1, .forgetting = 2, .floor = 0.1f};
    run_two_kinds(&forgetful, 0, 256, 0.05);
    run_two_kinds(&forgetful, 256, 384, 0.01);
    assert_true(is_near(hazard_at(0, 30), 0.01 + 0.1 * FLAT_HAZARD, 0.3));
    assert_true(is_near(hazard_at(2, 30), 0.1 * FLAT_HAZARD, 0.2));
}

static void under_full_caution_only_recency_counts(void **state) {
    (void)state;
    run_two_kinds(&trusting, 0, 64, 0.05);
    learner->hazards.caution = 1;
    assert_true(is_near(hazard_at(0, 20), hazard_at(2, 20), 1e-4));
    for (uint32_t band = 1; band < MLC_BANDS; band++)
        assert_true(hazard_at(0, mlc_band_start_ticks(band)) <
                    hazard_at(0, mlc_band_start_ticks(band - 1)));
}

static double weighted_bytes(void) {
    double bytes = 0;
    for (uint32_t i = 0; i < learner->panel.count; i++) {
        const mlc_panel_entry *entry = &learner->panel.entries[i];
        bytes += ldexp(mlc_panel_size_bytes(entry), entry->weight_shift);
    }
    return bytes;
}

/* Many keys come, then few, and the share of them that is sampled falls and rises again. */
static void the_panel_stands_for_all_the_keys_in_bounded_room(void **state) {
    (void)state;
    enum { SIZE = 1000, MANY = 200, BUSY_TICKS = 8 * MLC_TICKS_PER_TURNOVER };
    uint64_t key = 0;
    uint32_t tick = 0;
    for (; tick < BUSY_TICKS; tick++) {
        for (int i = 0; i < MANY; i++)
            watch(key++, 0, SIZE, tick);
        if (tick % REVIEW_TICKS == 0)
            review(&trusting, tick);
    }
    assert_true(is_near(weighted_bytes(), (double)key * SIZE, 0.08));
    assert_in_range(learner->panel.count, MLC_PANEL_MAX_ENTRIES / 4, MLC_PANEL_MAX_ENTRIES);
    assert_in_range(learner->panel.share_shift, 4, 6);

    for (; tick < 6 * BUSY_TICKS; tick++) {
        watch(key++, 0, SIZE, tick);
        if (tick % REVIEW_TICKS == 0)
            review(&trusting, tick);
    }
    assert_int_equal(learner->panel.share_shift, 0);
    /* It keeps keys for 32 turnovers. */
    assert_true(is_near(weighted_bytes(), 32.0 * MLC_TICKS_PER_TURNOVER * SIZE, 0.3));
}

static mlc_forecast forecast_in(mlc_situation situation, float quiet_share) {
    const float leases[MLC_LEASES] = {0.0625f, 0.25f, 1, 4};
    mlc_forecaster forecaster;
    assert_true(mlc_forecaster_init(&forecaster, leases, quiet_share));
    mlc_forecast forecast = *mlc_forecast_for(&forecaster, learner, situation);
    mlc_forecaster_free(&forecaster);
    return forecast;
}

static void a_constant_hazard_gives_exponential_waits(void **state) {
    (void)state;
    const double rate = FLAT_HAZARD * MLC_TICKS_PER_TURNOVER, leases[] = {0.0625, 0.25, 1, 4};
    mlc_forecast lasting = forecast_in((mlc_situation){0, 3, MLC_BANDS}, 0);
    mlc_forecast fickle = forecast_in((mlc_situation){0, 3, MLC_BANDS}, 100);
    for (int lease = 0; lease < MLC_LEASES; lease++) {
        double chance = 1 - exp(-rate * leases[lease]);
        assert_true(is_near(lasting.hits[lease], chance, 0.02));
        double wait = chance / rate, rebate = 0.05 * (leases[lease] - wait);
        assert_true(is_near(lasting.paying_turnovers[lease], wait - rebate, 0.02));
        assert_true(is_near(fickle.paying_turnovers[lease], leases[lease], 1e-4));
    }
    assert_true(is_near(lasting.density, rate, 1e-3));
}

static void a_forecast_ends_at_the_expiry(void **state) {
    (void)state;
    /* The life is 29 ticks, which is just short of the second lease. */
    mlc_forecast forecast = forecast_in((mlc_situation){0, 0, 6}, 0.5f);
    assert_true(is_near(forecast.hits[1], 1 - expf(-29 * FLAT_HAZARD), 0.02));
    assert_true(forecast.hits[3] == forecast.hits[1] && forecast.hits[0] < forecast.hits[1]);
    assert_true(forecast.paying_turnovers[3] <= 29.0f / MLC_TICKS_PER_TURNOVER);
}

static void the_table_never_gives_another_situations_forecast(void **state) {
    (void)state;
    run_two_kinds(&trusting, 0, 64, 0.05);
    const float leases[MLC_LEASES] = {0.0625f, 0.25f, 1, 4};
    mlc_forecaster forecaster;
    assert_true(mlc_forecaster_init(&forecaster, leases, 0.5f));
    mlc_random random = mlc_random_seeded(1);
    for (uint32_t i = 0; i < 20000; i++) {
        if (i == 10000) {
            run_two_kinds(&trusting, 64, 64, 0);
            mlc_forecaster_forget(&forecaster, forecaster.slots);
        }
        mlc_situation situation = {(uint32_t)mlc_random_below(&random, 4),
                                   (uint32_t)mlc_random_below(&random, MLC_BANDS),
                                   MLC_BANDS - 7 * (uint32_t)mlc_random_below(&random, 3)};
        mlc_forecast fresh;
        mlc_forecast_make(&forecaster, learner, &situation, &fresh);
        assert_memory_equal(mlc_forecast_for(&forecaster, learner, situation), &fresh,
                            offsetof(mlc_forecast, key));
    }
    mlc_forecaster_free(&forecaster);
}

#define WITH_LEARNER(test) cmocka_unit_test_setup_teardown(test, start, stop)

int main(void) {
    const struct CMUnitTest tests[] = {
        WITH_LEARNER(each_tick_of_waiting_is_counted_once_however_often_it_is_swept),
        WITH_LEARNER(it_learns_each_profiles_hazard_within_the_first_turnover),
        WITH_LEARNER(it_follows_a_change_but_keeps_to_its_floor),
        WITH_LEARNER(under_full_caution_only_recency_counts),
        WITH_LEARNER(the_panel_stands_for_all_the_keys_in_bounded_room),
        WITH_LEARNER(a_constant_hazard_gives_exponential_waits),
        WITH_LEARNER(a_forecast_ends_at_the_expiry),
        WITH_LEARNER(the_table_never_gives_another_situations_forecast),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
