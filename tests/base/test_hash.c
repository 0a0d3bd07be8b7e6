#include "base/hash.h"
#include "support/check.h"

#include <stdio.h>
#include <stdlib.h>

enum { LONGEST = 100 };

/* Every length takes its own path through the loads. */
static void each_bit_of_a_key_flips_each_bit_of_the_hash_half_the_time(void **state) {
    (void)state;
    enum { TRIALS = 200 };
    mlc_random random = mlc_random_seeded(1);
    for (size_t length = 1; length <= LONGEST; length++) {
        for (size_t bit = 0; bit < 8 * length; bit++) {
            uint64_t flips = 0, ever = 0;
            for (int trial = 0; trial < TRIALS; trial++) {
                unsigned char key[LONGEST] = {0};
                uint64_t seed = mlc_random_next(&random), before = mlc_hash(key, length, seed);
                key[bit / 8] ^= (unsigned char)(1 << bit % 8);
                uint64_t changed = before ^ mlc_hash(key, length, seed);
                flips += mlc_count_bits(changed);
                ever |= changed;
            }
            assert_in_range(flips, 30 * TRIALS, 34 * TRIALS);
            assert_true(ever == UINT64_MAX);
        }
    }
}

static int compare(const void *a, const void *b) {
    uint64_t left = *(const uint64_t *)a, right = *(const uint64_t *)b;
    return (left > right) - (left < right);
}

static void keys_that_look_alike_do_not_collide(void **state) {
    (void)state;
    enum { IDS = 2000, KEYS = IDS * (LONGEST - 4) + LONGEST };
    static uint64_t hashes[KEYS];
    for (uint64_t seed = 0; seed < 3; seed++) {
        size_t count = 0;
        char key[LONGEST + 1] = {0};
        for (size_t length = 0; length < LONGEST; length++)
            hashes[count++] = mlc_hash(key, length, seed);
        for (int width = 4; width < LONGEST; width++)
            for (int id = 0; id < IDS; id++)
                hashes[count++] =
                    mlc_hash(key, (size_t)snprintf(key, sizeof key, "%0*d", width, id), seed);
        qsort(hashes, count, sizeof *hashes, compare);
        for (size_t i = 1; i < count; i++)
            assert_true(hashes[i - 1] != hashes[i]);
    }
}

/* A target without 128-bit integers works this out in parts. */
static void scaling_gives_the_top_half_of_the_product(void **state) {
    (void)state;
    assert_true(mlc_scale64(UINT64_MAX, UINT64_MAX) == UINT64_MAX - 1);
    assert_true(mlc_scale64(0x9e3779b97f4a7c15, 0xbf58476d1ce4e5b9) == 0x7641f3080ff92329);
    assert_true(mlc_scale64((uint64_t)1 << 63, 7) == 3);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_bit_of_a_key_flips_each_bit_of_the_hash_half_the_time),
        cmocka_unit_test(keys_that_look_alike_do_not_collide),
        cmocka_unit_test(scaling_gives_the_top_half_of_the_product),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
