/* Which calls make an item look popular, what is copied, and what is counted. CLOCK makes these
 * exact: an item that is referenced outlives one lap of the cache, and any other does not. */
#include "cache/support.h"

enum { MEMORY_BYTES = 2 << 20, VALUE_BYTES = 1000, SUBJECTS = 100, FIRST_FILLER = 1000 };

static mlc_cache *cache;
static mlc_item item;
static uint32_t next_filler;
static char buffer[TEST_MAX_VALUE_BYTES];

static void put(uint32_t id, size_t length, uint32_t ttl_seconds) {
    assert_ok(mlc_cache_put(cache, key_for(id, &(test_key){0}), value_for(id, 1, length, buffer),
                            ttl_seconds, &test_error));
}

static bool get(uint32_t id) {
    return mlc_cache_get(cache, key_for(id, &(test_key){0}), &item, NULL) == MLC_OK;
}

static bool peek(uint32_t id) {
    return mlc_cache_peek(cache, key_for(id, &(test_key){0}), &item, NULL) == MLC_OK;
}

static mlc_cache_stats stats_now(void) {
    mlc_cache_stats stats;
    mlc_cache_get_stats(cache, &stats);
    return stats;
}

static void start_with_subjects(const char *policy, uint64_t flash_bytes) {
    cache = make_cache((mlc_cache_options){MEMORY_BYTES, .policy = policy,
                                           .flash_bytes = flash_bytes, .shards = 1});
    next_filler = FIRST_FILLER;
    for (uint32_t id = 0; id < SUBJECTS; id++)
        put(id, VALUE_BYTES, 0);
}

static int stop(void **state) {
    (void)state;
    checked_stats(cache, MEMORY_BYTES);
    mlc_cache_free(cache);
    mlc_item_free(&item);
    return 0;
}

/* Puts keys that are never read. */
static void fill(uint64_t bytes) {
    for (uint64_t left = bytes / VALUE_BYTES; left > 0; left--)
        put(next_filler++, VALUE_BYTES, 0);
}

static void fill_one_lap(void) {
    fill(MEMORY_BYTES * 5 / 4);
}

static void a_get_earns_one_lap_and_a_peek_none(void **state) {
    (void)state;
    start_with_subjects("clock", 0);
    for (uint32_t id = 0; id < SUBJECTS; id++)
        assert_true((id % 2 ? get(id) : peek(id)) && !item.was_read);
    for (uint32_t id = 0; id < SUBJECTS; id++)
        assert_true(peek(id) && item.was_read == id % 2);
    fill_one_lap();
    for (uint32_t id = 0; id < SUBJECTS; id++)
        assert_int_equal(peek(id), id % 2);
    assert_true(peek(1) && item.was_read);
    fill_one_lap();
    assert_false(peek(1));
    mlc_cache_stats stats = stats_now();
    assert_true(stats.hits == SUBJECTS / 2 && stats.misses == 0);
    assert_int_equal(stats.promotions, SUBJECTS / 2);
}

static void a_touch_or_an_update_earns_one_lap_unless_it_follows_a_read(void **state) {
    (void)state;
    start_with_subjects("clock", 0);
    test_key texts[3];
    assert_ok(mlc_cache_touch(cache, key_for(0, &texts[0]), 0, 0, &test_error));
    assert_ok(mlc_cache_get_to_update(cache, key_for(1, &texts[1]), MLC_UPDATE_APPEND, &item,
                                      &test_error));
    assert_true(round_of(1, &item) == 1 && peek(2));
    assert_ok(mlc_cache_touch(cache, key_for(2, &texts[2]), item.version, 0, &test_error));
    fill_one_lap();
    assert_true(peek(0) && item.was_read && peek(1) && !peek(2));
    assert_int_equal(stats_now().hits, 0);
}

static bool go_on_to_the_middle(void *context, size_t index, mlc_status status,
                                const mlc_item *found) {
    (void)context;
    assert_true(status == MLC_OK && round_of((uint32_t)index, found) == 1);
    return index + 1 < SUBJECTS / 2;
}

static void get_many_reads_only_the_keys_that_it_visits(void **state) {
    (void)state;
    static test_key texts[SUBJECTS];
    mlc_bytes keys[SUBJECTS];
    start_with_subjects("clock", 0);
    for (uint32_t id = 0; id < SUBJECTS; id++)
        keys[id] = key_for(id, &texts[id]);
    assert_int_equal(mlc_cache_get_many(cache, keys, SUBJECTS, &item, go_on_to_the_middle, NULL),
                     SUBJECTS / 2);
    assert_int_equal(stats_now().hits, SUBJECTS / 2);
    fill_one_lap();
    for (uint32_t id = 0; id < SUBJECTS; id++)
        assert_int_equal(peek(id), id < SUBJECTS / 2);
}

static void a_new_value_keeps_the_references_of_its_key(void **state) {
    (void)state;
    start_with_subjects("clock", 0);
    for (uint32_t id = 0; id < SUBJECTS; id++) {
        assert_true(id % 2 == 0 || get(id));
        put(id, VALUE_BYTES / 2, 0);
    }
    fill_one_lap();
    for (uint32_t id = 1; id < SUBJECTS; id += 2)
        assert_true(peek(id) && item.length == VALUE_BYTES / 2 && !item.was_read);
    assert_int_equal(stats_now().replaced, SUBJECTS);
}

static void compaction_is_not_counted_as_promotion(void **state) {
    (void)state;
    start_with_subjects("clock", 0);
    for (uint32_t id = 0; id < SUBJECTS; id++)
        assert_true(get(id));
    /* One key is overwritten again and again, so most of each segment dies. */
    for (uint32_t i = 0; i < 6000; i++)
        put(i % 10 ? SUBJECTS : next_filler++, VALUE_BYTES, 0);
    mlc_cache_stats stats = stats_now();
    assert_true(stats.compacted_bytes > 0 && stats.evicted == 0);
    assert_true(stats.promotions == 0 && stats.copied_bytes == 0);
}

static void a_value_of_many_segments_is_promoted_whole(void **state) {
    (void)state;
    start_with_subjects("clock", 0);
    put(0, TEST_MAX_VALUE_BYTES, 0);
    for (int lap = 0; lap < 5; lap++) {
        assert_true(get(0) && round_of(0, &item) == 1);
        fill(MEMORY_BYTES * 3 / 4);
    }
    assert_true(stats_now().copied_bytes >= 3 * TEST_MAX_VALUE_BYTES);
}

static void a_put_ends_though_every_item_is_referenced(void **state) {
    (void)state;
    start_with_subjects("clock", 0);
    fill_one_lap();
    for (uint32_t id = 0; id < next_filler; id++)
        get(id);
    mlc_cache_stats before = stats_now();
    while (stats_now().evicted == before.evicted)
        fill(VALUE_BYTES);
    /* It gives up after 64 segments, of the 500 that there are. */
    assert_in_range(stats_now().promotions - before.promotions, before.items / 20,
                    before.items / 4);
}

static void a_touch_can_shorten_the_time_until_room_is_reused(void **state) {
    (void)state;
    start_with_subjects("fifo", 0);
    fill(MEMORY_BYTES * 3 / 4);
    for (uint32_t id = FIRST_FILLER; id < next_filler; id++)
        assert_ok(mlc_cache_touch(cache, key_for(id, &(test_key){0}), 0, 5, &test_error));
    test_seconds += 5;
    fill(MEMORY_BYTES * 3 / 4);
    assert_int_equal(stats_now().evicted, 0);
}

static void a_flush_gives_back_the_room_of_the_ghosts(void **state) {
    (void)state;
    start_with_subjects(NULL, 0);
    while (stats_now().evicted == 0)
        for (int i = 0; i < 1000; i++)
            put(next_filler++, TEST_STAMP_BYTES, 0);
    mlc_cache_clear(cache);
    uint64_t evicted = stats_now().evicted;
    fill(MEMORY_BYTES / 100 * 80);
    assert_int_equal(stats_now().evicted, evicted);
}

static void with_flash_overwrites_cause_little_compaction(void **state) {
    (void)state;
    enum { WRITES = 20000, KEYS = 2500 };
    mlc_random random = mlc_random_seeded(1);
    start_with_subjects("fifo", 8 << 20);
    for (int i = 0; i < WRITES; i++)
        put((uint32_t)mlc_random_below(&random, KEYS), VALUE_BYTES, 0);
    assert_in_range(stats_now().compacted_bytes, 0, 3 * WRITES * VALUE_BYTES);
}

static void an_item_from_flash_is_written_only_once(void **state) {
    (void)state;
    start_with_subjects("fifo", 32 << 20);
    fill_one_lap();
    for (uint32_t id = 0; id < SUBJECTS; id++)
        assert_true(get(id));
    fill_one_lap();
    mlc_cache_stats stats = stats_now();
    assert_true(stats.flash_hits == SUBJECTS && stats.hits == SUBJECTS && stats.evicted == 0);
    assert_int_equal(stats.flash_items + stats.memory_items, stats.stored);
    assert_true(stats.flash_written_bytes < stats.flash_items * (VALUE_BYTES + 44));
    assert_true(peek(0) && item.was_read && stats_now().flash_hits == SUBJECTS);
}

static void a_touch_reaches_the_copy_on_flash(void **state) {
    (void)state;
    start_with_subjects("fifo", 32 << 20);
    put(1, VALUE_BYTES, 10);
    fill_one_lap();
    assert_ok(mlc_cache_touch(cache, key_for(0, &(test_key){0}), 0, 10, &test_error));
    assert_ok(mlc_cache_touch(cache, key_for(1, &(test_key){0}), 0, 0, &test_error));
    fill_one_lap();
    test_seconds += 10;
    assert_false(get(0));
    assert_true(get(1) && item.ttl_seconds == 0);
    assert_int_equal(stats_now().expired, 1);
}

static void a_hit_on_flash_earns_one_lap_there(void **state) {
    (void)state;
    enum { FLASH_BYTES = 8 << 20 };
    start_with_subjects("clock", FLASH_BYTES);
    fill_one_lap();
    for (uint32_t id = 0; id < SUBJECTS; id++)
        assert_true(id % 2 ? get(id) : peek(id));
    fill(FLASH_BYTES * 5 / 4);
    mlc_cache_stats stats = stats_now();
    assert_int_equal(stats.flash_rewritten_bytes / (SUBJECTS / 2) / 100, VALUE_BYTES / 100);
    /* To memory, an item that comes back from flash is a newcomer. */
    assert_int_equal(stats.promotions, 0);
    for (uint32_t id = 0; id < SUBJECTS; id++)
        assert_int_equal(peek(id), id % 2);
}

#define THEN_STOP(test) cmocka_unit_test_teardown(test, stop)

int main(void) {
    const struct CMUnitTest tests[] = {
        THEN_STOP(a_get_earns_one_lap_and_a_peek_none),
        THEN_STOP(a_touch_or_an_update_earns_one_lap_unless_it_follows_a_read),
        THEN_STOP(get_many_reads_only_the_keys_that_it_visits),
        THEN_STOP(a_new_value_keeps_the_references_of_its_key),
        THEN_STOP(compaction_is_not_counted_as_promotion),
        THEN_STOP(a_value_of_many_segments_is_promoted_whole),
        THEN_STOP(a_put_ends_though_every_item_is_referenced),
        THEN_STOP(a_touch_can_shorten_the_time_until_room_is_reused),
        THEN_STOP(a_flush_gives_back_the_room_of_the_ghosts),
        THEN_STOP(with_flash_overwrites_cause_little_compaction),
        THEN_STOP(an_item_from_flash_is_written_only_once),
        THEN_STOP(a_touch_reaches_the_copy_on_flash),
        THEN_STOP(a_hit_on_flash_earns_one_lap_there),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
