#include "base/random.h"
#include "base/sets.h"
#include "support/check.h"

/* Sets this wide have room for every key, so none may be lost. */
enum { WAYS = MLC_MAX_SET_BYTES / sizeof(uint64_t), KEYS = 5000 };

static void put(uint64_t *set, uint64_t hash) {
    size_t way = 0;
    while (set[way])
        assert_true(++way < WAYS);
    set[way] = hash;
}

static void offer(void *context, const void *old_set, void *new_set, uint32_t number) {
    const mlc_sets *sets = context;
    for (const uint64_t *hash = old_set; *hash; hash++)
        if (mlc_set_among(sets->count, *hash) == number)
            put(new_set, *hash);
}

static const mlc_set_kind kind = {MLC_MAX_SET_BYTES, offer};

static uint64_t *set_of(const mlc_sets *sets, uint64_t hash) {
    return (uint64_t *)sets->memory.data + WAYS * (size_t)mlc_sets_index(sets, hash);
}

static int count_held(const mlc_sets *sets) {
    int held = 0;
    for (uint64_t key = 1; key <= KEYS; key++)
        for (const uint64_t *hash = set_of(sets, mlc_mix64(key)); *hash; hash++)
            held += *hash == mlc_mix64(key);
    return held;
}

/* The sizes cross the one at which an array moves between the heap and a mapping. */
static void every_key_is_found_at_every_step(void **state) {
    (void)state;
    const uint32_t counts[] = {301, 3000, 9000, 8999, 2500, 400};
    mlc_sets sets = {0};
    mlc_sets_resize(&sets, &kind, 300);
    while (mlc_sets_step(&sets, &kind, &sets)) {
    }
    for (uint64_t key = 1; key <= KEYS; key++)
        put(set_of(&sets, mlc_mix64(key)), mlc_mix64(key));
    for (size_t i = 0; i < MLC_COUNT(counts); i++) {
        int steps = 0;
        for (mlc_sets_resize(&sets, &kind, counts[i]); mlc_sets_step(&sets, &kind, &sets); steps++)
            assert_int_equal(count_held(&sets), KEYS);
        assert_true(steps > 1);
        assert_int_equal(sets.memory.capacity_bytes, counts[i] * kind.set_bytes);
    }

    /* A table that follows an emptied one inherits its memory, and none of its keys. */
    mlc_sets_resize(&sets, &kind, 0);
    mlc_sets_resize(&sets, &kind, 350);
    do
        assert_int_equal(count_held(&sets), 0);
    while (mlc_sets_step(&sets, &kind, &sets));
    mlc_array_free(&sets.memory);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(every_key_is_found_at_every_step)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
