/* From requests to a forecast: the history, its features, the model and its training. */
#include "gate/adaptive/learner.h"
#include "support/check.h"

#include <math.h>
#include <stdlib.h>

enum { TICK = 1 << MLC_TICK_SHIFT, HALF_LIFE = 16 * MLC_TURNOVER };

static const float leases[MLC_LEASES] = {0.125f, 0.333f, 1, 10};
static const mlc_prior no_knowledge;

static uint32_t count_at(mlc_history history, mlc_time now) {
    return mlc_history_count(history, mlc_history_age_ticks(history, now));
}

static void a_history_keeps_its_last_two_gaps(void **state) {
    (void)state;
    /* The second start makes time wrap round. */
    const mlc_time starts[] = {0, UINT32_MAX - 50 * TICK + 1};
    for (size_t i = 0; i < MLC_COUNT(starts); i++) {
        mlc_history history = mlc_history_first(starts[i]);
        assert_true(history.gap == 0 && history.gap_before == 0 && history.hits == 0);
        history = mlc_history_touch(history, starts[i] + 3 * TICK);
        assert_true(history.gap == 2 && history.gap_before == 0);
        history = mlc_history_touch(history, starts[i] + 103 * TICK);
        assert_true(history.gap == 7 && history.gap_before == 2);
        history = mlc_history_touch(history, starts[i] + 104 * TICK);
        assert_true(history.gap == 1 && history.gap_before == 7 && history.hits == 3);
        assert_int_equal(mlc_history_age_ticks(history, starts[i] + 110 * TICK), 6);
    }
}

static void a_burst_raises_only_the_hits(void **state) {
    (void)state;
    mlc_history history = mlc_history_first(0);
    for (mlc_time now = 0; now < TICK; now++)
        history = mlc_history_touch(history, now);
    assert_true(history.count == 1 && history.gap == 0 && history.hits == MLC_HISTORY_MAX_HITS);

    history = mlc_history_returned(history, 0);
    assert_true(history.hits == 0 && history.gap == 1);
}

static void counts_saturate_and_then_halve_with_time(void **state) {
    (void)state;
    mlc_history history = mlc_history_first(0);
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
    mlc_history history = mlc_history_touch(mlc_history_first(0), TICK);
    for (mlc_time now = 10 * MLC_TURNOVER; now < 1000 * MLC_TURNOVER; now += 10 * MLC_TURNOVER) {
        history = mlc_history_judged(history, now);
        assert_int_equal(history.hits, 0);
        assert_int_equal(mlc_history_age_ticks(history, now),
                         MLC_MIN(mlc_tick_of(now) - 1, (uint32_t)MLC_HISTORY_MAX_AGE_TICKS));
    }
}

static mlc_feature_buckets random_features(mlc_random *random) {
    uint32_t bits = (uint32_t)mlc_random_next(random);
    mlc_history history = {bits & 7, bits >> 3 & 63, bits >> 9 & 15, bits >> 13 & 15, 0};
    mlc_time now = (mlc_time)mlc_random_below(random, (uint64_t)1 << mlc_random_below(random, 21));
    return mlc_feature_buckets_of(history, (unsigned)mlc_random_below(random, MLC_NEWCOMER + 1),
                                  exp2f(16 * (float)mlc_random_unit(random) - 8), now);
}

static void no_two_features_share_a_row(void **state) {
    (void)state;
    int owners[MLC_WEIGHT_ROWS] = {0}, used = 0;
    mlc_random random = mlc_random_seeded(1);
    for (int i = 0; i < 50000; i++) {
        mlc_feature_buckets features = random_features(&random);
        for (int feature = 0; feature < MLC_FORECAST_FEATURE_COUNT; feature++) {
            unsigned row = mlc_weight_row(features, feature);
            assert_in_range(row, 0, MLC_WEIGHT_ROWS - 1);
            assert_true(owners[row] == 0 || owners[row] == feature + 1);
            used += owners[row] == 0;
            owners[row] = feature + 1;
        }
    }
    assert_int_equal(used, MLC_WEIGHT_ROWS);
}

/* The starting weights were fitted to these buckets, and mean nothing with any others. */
static void the_buckets_are_those_that_were_fitted(void **state) {
    (void)state;
    /* Its age of 40 ticks has 6 bits, and a count of 9 shares a bucket with 8. */
    mlc_history history = {.hits = 2, .count = 9, .gap_before = 3, .gap = 9};
    mlc_feature_buckets tail = mlc_feature_buckets_of(history, 1, 1, 40 * TICK);
    const uint8_t of_tail[] = {1 * 8 + 2, 6, 9, 6, 5 * 8 + 2, 3 * 8 + 6, 3 * 8 + 5, 4};
    assert_memory_equal(tail.buckets, of_tail, sizeof of_tail);

    mlc_feature_buckets newcomer = mlc_feature_buckets_of(mlc_history_first(0), MLC_NEWCOMER, 4, 0);
    const uint8_t of_newcomer[] = {4 * 8, 15, 16, 12 + 1, 0, 7 * 8 + 1, 7 * 8, 6};
    assert_memory_equal(newcomer.buckets, of_newcomer, sizeof of_newcomer);
}

static void a_forecast_is_the_logistic_function_of_the_weights(void **state) {
    (void)state;
    static mlc_prior prior;
    static mlc_forecaster model;
    mlc_random random = mlc_random_seeded(2);
    for (int row = 0; row < MLC_WEIGHT_ROWS; row++)
        for (int output = 0; output < MLC_FORECAST_OUTPUTS; output++)
            prior[row][output] = (int8_t)((int)mlc_random_below(&random, 81) - 40);
    mlc_forecaster_init(&model, (const mlc_prior *)&prior);
    for (int i = 0; i < 500; i++) {
        mlc_feature_buckets features = random_features(&random);
        mlc_forecast forecast = mlc_forecast_for(&model, features);
        for (int output = 0; output < MLC_FORECAST_OUTPUTS; output++) {
            double sum = 0;
            for (int feature = 0; feature < MLC_FORECAST_FEATURE_COUNT; feature++)
                sum += prior[mlc_weight_row(features, feature)][output] / (double)MLC_PRIOR_SCALE;
            mlc_per_window chances = output < MLC_LEASES ? forecast.first : forecast.again;
            assert_true(fabs(chances[output % MLC_LEASES] - 1 / (1 + exp(-sum))) < 0.002);
        }
    }
}

static void the_model_follows_a_chance_that_changes(void **state) {
    (void)state;
    static mlc_forecaster model;
    mlc_feature_buckets features = {0};
    mlc_random random = mlc_random_seeded(3);
    mlc_forecaster_init(&model, &no_knowledge);
    const struct {
        double chance;
        int labels;
    } phases[] = {{0.8, 100000}, {0.2, 1000}};
    for (size_t phase = 0; phase < MLC_COUNT(phases); phase++) {
        for (int i = 0; i < phases[phase].labels; i++)
            mlc_forecaster_learn(
                &model, features, (mlc_class_input){0},
                (mlc_window_label){2, MLC_AGAIN, mlc_random_unit(&random) < phases[phase].chance},
                0.03f);
        assert_true(fabs(mlc_forecast_for(&model, features).again[2] - phases[phase].chance) <
                    0.07);
    }
    mlc_forecast untouched = mlc_forecast_for(&model, features);
    assert_true(untouched.first[2] == 0.5f && untouched.again[1] == 0.5f);
}

/* Objects of kind k are requested in the windows whose bits are set in k, and in no others. */
enum { KINDS = 1 << MLC_LEASES, DECISIONS_PER_TURNOVER = 1024 };

static mlc_feature_buckets features_of_kind(uint64_t kind) {
    return (mlc_feature_buckets){{[MLC_FEATURE_QUEUE_AND_HITS] = (uint8_t)kind,
                                  [MLC_FEATURE_AGE] = (uint8_t)kind,
                                  [MLC_FEATURE_LAST_TWO_GAPS] = (uint8_t)kind,
                                  [MLC_FEATURE_AGE_AND_COUNT] = (uint8_t)kind,
                                  [MLC_FEATURE_AGE_AND_GAP] = (uint8_t)kind}};
}

static void train_on_kinds(mlc_learner *learner, uint64_t turnovers) {
    const float request_turnovers[MLC_LEASES] = {0.06f, 0.25f, 0.7f, 5};
    for (uint64_t object = 0; object < turnovers * DECISIONS_PER_TURNOVER; object++) {
        mlc_time now = (mlc_time)(object * (MLC_TURNOVER / DECISIONS_PER_TURNOVER));
        if (object % (DECISIONS_PER_TURNOVER / 16) == 0)
            mlc_learner_review(learner, 1.0f / 16);
        mlc_learner_catch_up(learner, now);
        mlc_learner_offer(learner, mlc_mix64(object),
                          (mlc_inputs){features_of_kind(object % KINDS)}, 1, now);
        for (int window = 0; window < MLC_LEASES; window++) {
            uint64_t ago = (uint64_t)(request_turnovers[window] * DECISIONS_PER_TURNOVER);
            if (object >= ago && (object - ago) % KINDS >> window & 1)
                mlc_learner_see(learner, mlc_mix64(object - ago));
        }
    }
}

static void the_learner_finds_out_when_each_kind_is_requested(void **state) {
    (void)state;
    mlc_learner *learner = calloc(1, sizeof *learner);
    mlc_learner_init(learner, leases, &no_knowledge, 0.1f, 1);
    train_on_kinds(learner, 100);
    for (unsigned kind = 0; kind < KINDS; kind++) {
        mlc_forecast forecast = mlc_forecast_for(&learner->model, features_of_kind(kind));
        for (unsigned window = 0; window < MLC_LEASES; window++) {
            bool was_requested_before = kind & ((1u << window) - 1);
            float chance = was_requested_before ? forecast.again[window] : forecast.first[window];
            assert_true(fabsf(chance - (float)(kind >> window & 1)) < 0.1f);
        }
    }
    /* The last ring would overflow tenfold if the sample rates did not adapt. */
    const mlc_window *last = &learner->windows[MLC_LEASES - 1];
    assert_in_range(last->newest - last->oldest, MLC_SAMPLES_PER_WINDOW * 3 / 4,
                    MLC_SAMPLES_PER_WINDOW - 1);
    free(learner);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_history_keeps_its_last_two_gaps),
        cmocka_unit_test(a_burst_raises_only_the_hits),
        cmocka_unit_test(counts_saturate_and_then_halve_with_time),
        cmocka_unit_test(an_idle_resident_never_looks_young_again),
        cmocka_unit_test(no_two_features_share_a_row),
        cmocka_unit_test(the_buckets_are_those_that_were_fitted),
        cmocka_unit_test(a_forecast_is_the_logistic_function_of_the_weights),
        cmocka_unit_test(the_model_follows_a_chance_that_changes),
        cmocka_unit_test(the_learner_finds_out_when_each_kind_is_requested),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
