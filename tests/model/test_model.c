#include "base/random.h"
#include "model/linear.h"
#include "support/check.h"

#include <math.h>
#include <stdlib.h>

static const mlc_linear linear = {
    .input_count = 2, .intercept = 0.5f, .offsets = {1, 2}, .scales = {2, 4}, .weights = {1, -1}};
static const mlc_thresholds thresholds = {
    0.6f, 3, {{1000, false, 0.6f}, {10000, false, 0.41f}, {40000, false, 0.2f}}};

static const mlc_model_options native = {MLC_BACKEND_NATIVE};

static uint8_t *written_model(size_t *bytes) {
    char *data;
    FILE *out = open_memstream(&data, bytes);
    assert_ok(mlc_linear_write(&linear, "obj_size,clock_freq", &thresholds, out, &test_error));
    fclose(out);
    return (uint8_t *)data;
}

static void a_written_model_reads_back(void **state) {
    (void)state;
    size_t bytes;
    mlc_model model;
    uint8_t *data = written_model(&bytes);
    assert_ok(mlc_model_parse(data, bytes, &native, &model, &test_error));
    /* 0.5 + (2 - 1) x 2 - (2.25 - 2) x 4 = 1.5 */
    assert_float_equal(mlc_model_score(&model, (float[]){2, 2.25f}), 1 / (1 + expf(-1.5f)), 1e-7);
    assert_string_equal(model.features, "obj_size,clock_freq");
    assert_true(mlc_thresholds_at(&model.thresholds, 10000, false) == 0.41f);
    assert_true(mlc_thresholds_at(&model.thresholds, 10000, true) == 0.6f);
    mlc_model_free(&model);
    free(data);
}

static void an_untuned_size_gets_the_more_cautious_threshold(void **state) {
    (void)state;
    const struct {
        uint64_t capacity;
        float threshold;
    } cases[] = {{1, 0.6f},      {5000, 0.6f},  {9500, 0.41f}, {10900, 0.41f},
                 {25000, 0.41f}, {39000, 0.2f}, {44000, 0.2f}, {90000, 0.6f}};
    for (size_t i = 0; i < MLC_COUNT(cases); i++)
        assert_true(mlc_thresholds_at(&thresholds, cases[i].capacity, false) == cases[i].threshold);
}

static void a_model_cut_anywhere_is_refused(void **state) {
    (void)state;
    size_t bytes;
    uint8_t *data = written_model(&bytes);
    for (size_t kept = 0; kept < bytes; kept++) {
        mlc_model model;
        assert_int_equal(mlc_model_parse(data, kept, &native, &model, &test_error), MLC_BAD_INPUT);
        mlc_model_free(&model);
    }
    free(data);
}

static void a_threshold_of_1_keeps_even_a_sure_score(void **state) {
    (void)state;
    assert_true(mlc_score_keeps(mlc_linear_score(&linear, (float[]){1000, 0}), 1));
}

static void a_damaged_model_is_refused_or_still_scores(void **state) {
    (void)state;
    size_t bytes, refused = 0;
    uint8_t *data = written_model(&bytes);
    mlc_random random = mlc_random_seeded(1);
    for (int round = 0; round < 5000; round++) {
        size_t place = mlc_random_below(&random, bytes);
        uint8_t original = data[place];
        mlc_model model;
        data[place] = (uint8_t)mlc_random_next(&random);
        mlc_status status = mlc_model_parse(data, bytes, &native, &model, &test_error);
        if (status == MLC_OK)
            assert_false(mlc_model_score(&model, (float[MLC_MODEL_MAX_INPUTS]){0}) > 1);
        else
            assert_true(status == MLC_BAD_INPUT || status == MLC_UNSUPPORTED);
        refused += status != MLC_OK;
        mlc_model_free(&model);
        data[place] = original;
    }
    assert_true(refused > 1000);
    free(data);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_written_model_reads_back),
        cmocka_unit_test(an_untuned_size_gets_the_more_cautious_threshold),
        cmocka_unit_test(a_model_cut_anywhere_is_refused),
        cmocka_unit_test(a_threshold_of_1_keeps_even_a_sure_score),
        cmocka_unit_test(a_damaged_model_is_refused_or_still_scores),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
