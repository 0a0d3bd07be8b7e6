/* What the cache knows of its misses: that the gate hears of each once, and why they happened. */
#include "cache/cache.h"
#include "cache/support.h"

enum { MEMORY_BYTES = 2 << 20, VALUE_BYTES = 1000, FIRST_FILLER = 1000000 };

static mlc_cache *cache;
static mlc_item item;
static uint32_t next_filler;

static void start(uint64_t flash_bytes, const char *policy) {
    cache = make_cache((mlc_cache_options){MEMORY_BYTES, .policy = policy,
                                           .flash_bytes = flash_bytes, .shards = 1});
    next_filler = FIRST_FILLER;
}

static int stop(void **state) {
    (void)state;
    checked_stats(cache, MEMORY_BYTES);
    mlc_cache_free(cache);
    mlc_item_free(&item);
    return 0;
}

static void put(uint32_t id, uint32_t ttl_seconds) {
    static const char value[VALUE_BYTES];
    assert_ok(mlc_cache_put(cache, key_for(id, &(test_key){0}), (mlc_bytes){value, sizeof value},
                            ttl_seconds, &test_error));
}

static bool get(uint32_t id) {
    return mlc_cache_get(cache, key_for(id, &(test_key){0}), &item, NULL) == MLC_OK;
}

static void delete_key(uint32_t id) {
    mlc_cache_delete(cache, key_for(id, &(test_key){0}), 0, NULL);
}

static void fill(uint64_t bytes) {
    for (uint64_t left = bytes / VALUE_BYTES; left > 0; left--)
        put(next_filler++, 0);
}

static uint32_t misses_heard(void) {
    return cache->shards[0].policy.gate->controller.shadow.counts.real_misses;
}

/* A thread keeps to one reader slot, so taking another is like being another thread. */
static void a_miss_is_heard_once_whichever_thread_fills_it(void **state) {
    (void)state;
    start(0, NULL);
    put(1, 0);
    assert_int_equal(misses_heard(), 0);
    assert_false(get(2) || get(3));
    put(2, 0);
    assert_int_equal(misses_heard(), 2);

    assert_false(get(4));
    mlc_usual_reader_slot++;
    put(4, 0);
    put(3, 0);
    assert_int_equal(misses_heard(), 3);
    mlc_usual_reader_slot--;
    put(5, 0);
    assert_int_equal(misses_heard(), 3);
}

static void a_missed_touch_or_update_is_heard_but_not_counted_as_a_get(void **state) {
    (void)state;
    start(0, NULL);
    mlc_bytes key = mlc_string("absent");
    assert_int_equal(mlc_cache_touch(cache, key, 0, 5, NULL), MLC_NOT_FOUND);
    assert_int_equal(mlc_cache_get_to_update(cache, key, MLC_UPDATE_COUNTER, &item, NULL),
                     MLC_NOT_FOUND);
    assert_int_equal(mlc_cache_peek(cache, key, &item, NULL), MLC_NOT_FOUND);
    put(1, 0);
    assert_int_equal(misses_heard(), 2);
    assert_int_equal(checked_stats(cache, MEMORY_BYTES).misses, 0);
}

static mlc_absence absence_of(uint32_t id) {
    mlc_absence absence;
    assert_false(get(id));
    assert_int_equal(mlc_cache_why_absent(cache, key_for(id, &(test_key){0}), &absence), 1);
    return absence;
}

static void each_miss_has_its_cause(void **state) {
    (void)state;
    enum { LARGE_BYTES = TEST_MAX_VALUE_BYTES, DELETED = 1, EXPIRED, EVICTED, BOTH, LATE, UNKNOWN };
    static const char value[LARGE_BYTES];
    start(0, "fifo");
    put(DELETED, 0);
    put(EXPIRED, 1);
    put(EVICTED, 0);
    put(BOTH, 10);
    put(LATE, 0);
    delete_key(DELETED);
    test_seconds += 1;
    assert_int_equal(absence_of(EXPIRED), MLC_HAS_EXPIRED);
    for (int i = 0; i < 2 * MEMORY_BYTES / LARGE_BYTES; i++)
        assert_ok(mlc_cache_put(cache, key_for(next_filler++, &(test_key){0}),
                                (mlc_bytes){value, sizeof value}, 0, &test_error));
    assert_int_equal(absence_of(DELETED), MLC_WAS_DELETED);
    assert_int_equal(absence_of(UNKNOWN), MLC_NEVER_STORED);
    assert_true(absence_of(EVICTED) == MLC_WAS_EVICTED && absence_of(BOTH) == MLC_WAS_EVICTED);

    /* More memory would no longer have kept these. */
    test_seconds += 10;
    delete_key(LATE);
    assert_true(absence_of(BOTH) == MLC_HAS_EXPIRED && absence_of(LATE) == MLC_WAS_DELETED);
    mlc_cache_clear(cache);
    assert_int_equal(absence_of(EVICTED), MLC_WAS_CLEARED);
    assert_int_equal(absence_of(next_filler - 1), MLC_WAS_CLEARED);
}

static void a_sample_of_the_causes_stands_for_all_in_either_tier(void **state) {
    (void)state;
    enum { KEYS = 8000, FLASH_BYTES = 4 << 20 };
    start(FLASH_BYTES, "fifo");
    for (uint32_t id = 0; id < KEYS; id++) {
        put(id, 0);
        if (id % 4 == 0)
            delete_key(id);
    }
    fill(MEMORY_BYTES + FLASH_BYTES);
    uint32_t estimates[MLC_WAS_CLEARED + 1] = {0};
    for (uint32_t id = 0; id < 2 * KEYS; id++) {
        mlc_absence absence = MLC_NEVER_STORED;
        uint32_t weight = mlc_cache_why_absent(cache, key_for(id, &(test_key){0}), &absence);
        estimates[absence] += weight;
    }
    assert_in_range(estimates[MLC_NEVER_STORED], KEYS * 3 / 4, KEYS * 5 / 4);
    assert_in_range(estimates[MLC_WAS_EVICTED], KEYS / 2, KEYS);
    assert_in_range(estimates[MLC_WAS_DELETED], KEYS / 8, KEYS * 3 / 8);
    assert_int_equal(estimates[MLC_HAS_EXPIRED], 0);
}

#define THEN_STOP(test) cmocka_unit_test_teardown(test, stop)

int main(void) {
    const struct CMUnitTest tests[] = {
        THEN_STOP(a_miss_is_heard_once_whichever_thread_fills_it),
        THEN_STOP(a_missed_touch_or_update_is_heard_but_not_counted_as_a_get),
        THEN_STOP(each_miss_has_its_cause),
        THEN_STOP(a_sample_of_the_causes_stands_for_all_in_either_tier),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
