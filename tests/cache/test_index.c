/* The index alone, over entries that are nothing but keys. */
#include "cache/memory/lookup.h"
#include "cache/support.h"

#include <stdlib.h>

enum { KEYS = 40000, ENTRY_BYTES = 20, SEED = 7 };

static mlc_index index_of_keys;
static mlc_index *const keys = &index_of_keys;
static bool is_in[KEYS];

static mlc_place place_of(uint32_t id) {
    return id * (ENTRY_BYTES / MLC_ENTRY_ALIGN) + 1;
}

static mlc_hashed_key key_of(uint32_t id) {
    return (mlc_hashed_key){mlc_entry_key(mlc_entry_at(&keys->space, place_of(id))),
                            mlc_index_hash_at(keys, place_of(id))};
}

static int start(void **state) {
    (void)state;
    *keys = (mlc_index){0};
    memset(is_in, 0, sizeof is_in);
    assert_true(mlc_index_init(keys, (mlc_space){calloc(KEYS, ENTRY_BYTES)}, SEED, 4 << 20));
    for (uint32_t id = 0; id < KEYS; id++) {
        mlc_item_metadata item = {{&id, sizeof id}, .expiry = MLC_NO_EXPIRY};
        mlc_entry_write_head(mlc_entry_at(&keys->space, place_of(id)), mlc_shape_for(&item), &item,
                             (mlc_history){0});
    }
    return 0;
}

static int stop(void **state) {
    (void)state;
    free(keys->space.base);
    mlc_index_free(keys);
    return 0;
}

static void toggle(uint32_t id) {
    mlc_hashed_key key = key_of(id);
    mlc_slot slot = mlc_index_find(keys, &key);
    assert_int_equal(slot.place, is_in[id] ? place_of(id) : 0);
    if (is_in[id])
        mlc_index_remove(keys, key.hash, slot);
    else
        mlc_index_insert(keys, key.hash, place_of(id));
    is_in[id] = !is_in[id];
}

static double buckets_read_by_a_miss(void) {
    mlc_table table = mlc_index_table(keys, mlc_index_layout(keys), false);
    uint64_t reads = 0;
    for (uint32_t home = 0; home < table.count; home++) {
        for (uint32_t route = 0; route < MLC_ROUTES; route++) {
            uint32_t number = home;
            for (reads++; mlc_bucket_overflows(&table.buckets[number], route); reads++)
                number = mlc_table_after(table, number, route);
        }
    }
    return (double)reads / table.count / MLC_ROUTES;
}

static void a_miss_reads_under_two_buckets_however_long_the_churn(void **state) {
    (void)state;
    enum { RESIDENTS = 10000 };
    mlc_index_resize(keys, RESIDENTS * 100 / 84);
    for (uint32_t id = 0; id < RESIDENTS; id++)
        toggle(id);
    for (uint32_t step = 0; step < 30 * RESIDENTS; step++) {
        toggle(step % KEYS);
        toggle((step + RESIDENTS) % KEYS);
        if (step % RESIDENTS == 0)
            assert_true(buckets_read_by_a_miss() < 2);
    }
}

static void count_visit(void *visits, mlc_place place) {
    ((uint8_t *)visits)[mlc_place_offset(place) / ENTRY_BYTES]++;
}

static void assert_lists_each_key_once(void) {
    static uint8_t visits[KEYS];
    memset(visits, 0, sizeof visits);
    for (uint64_t first = 0; first <= UINT32_MAX; first += 1 << 24)
        mlc_index_list(keys, (uint32_t)first, (uint32_t)first + (1 << 24) - 1, count_visit, visits);
    for (uint32_t id = 0; id < KEYS; id++)
        assert_int_equal(visits[id], is_in[id]);
}

static void no_key_is_lost_while_the_table_changes_size(void **state) {
    (void)state;
    const uint32_t slots[] = {23000, 90000, 24000, 60000, 23500};
    mlc_random random = mlc_random_seeded(1);
    mlc_index_resize(keys, 22500);
    for (uint32_t id = 0; id < KEYS; id += 2)
        toggle(id);
    for (size_t i = 0; i < MLC_COUNT(slots); i++) {
        uint64_t bytes_before = mlc_index_bytes(keys);
        mlc_index_resize(keys, slots[i]);
        assert_int_equal(mlc_index_bytes(keys), bytes_before);
        uint32_t steps = 0;
        for (; mlc_index_has_work(keys); steps++) {
            mlc_index_step(keys);
            toggle((uint32_t)mlc_random_below(&random, KEYS));
            if (steps == 100)
                assert_lists_each_key_once();
        }
        assert_true(steps > 200);
        assert_lists_each_key_once();
    }
}

/* The first table after a clear lies where an old one did. */
static void a_cleared_key_never_comes_back(void **state) {
    (void)state;
    for (int round = 0; round < 4; round++) {
        mlc_index_resize(keys, 50000);
        for (uint32_t id = 0; id < KEYS; id++)
            toggle(id);
        mlc_index_resize(keys, 70000);
        for (int step = 0; step < 150 * round; step++)
            mlc_index_step(keys);
        mlc_index_clear(keys);
        memset(is_in, 0, sizeof is_in);
        assert_lists_each_key_once();
    }
}

static void comparing_tags_by_arithmetic_finds_just_the_equal_ones(void **state) {
    (void)state;
    mlc_random random = mlc_random_seeded(1);
    for (int trial = 0; trial < 10000; trial++) {
        uint64_t word = mlc_random_next(&random) & 0x8181818181818181;
        uint8_t tag = mlc_random_next(&random) & 0x81;
        for (unsigned lane = 0; lane < 8; lane++)
            assert_int_equal(mlc_word_matches(word, tag) >> lane & 1,
                             (uint8_t)(word >> 8 * lane) == tag);
    }
}

#define WITH_INDEX(test) cmocka_unit_test_setup_teardown(test, start, stop)

int main(void) {
    const struct CMUnitTest tests[] = {
        WITH_INDEX(a_miss_reads_under_two_buckets_however_long_the_churn),
        WITH_INDEX(no_key_is_lost_while_the_table_changes_size),
        WITH_INDEX(a_cleared_key_never_comes_back),
        cmocka_unit_test(comparing_tags_by_arithmetic_finds_just_the_equal_ones),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
