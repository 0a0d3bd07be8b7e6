/* Looking into the cache without copying: views of values, and scans of keys. */
#include "cache/support.h"

enum { MEMORY_BYTES = 4 << 20, KEYS = 20000 };

static mlc_cache *cache;
static char buffer[TEST_MAX_VALUE_BYTES];

static int start(void **state) {
    (void)state;
    cache = make_cache((mlc_cache_options){MEMORY_BYTES, .policy = "clock", .shards = 3,
                                           .max_value_bytes = sizeof buffer});
    return 0;
}

static int stop(void **state) {
    (void)state;
    checked_stats(cache, MEMORY_BYTES);
    mlc_cache_free(cache);
    return 0;
}

static mlc_status put(uint32_t id, uint32_t round, size_t length) {
    return mlc_cache_put(cache, key_for(id, &(test_key){0}), value_for(id, round, length, buffer),
                         0, &test_error);
}

static mlc_view view_of(uint32_t id) {
    mlc_view view;
    assert_ok(mlc_cache_view(cache, key_for(id, &(test_key){0}), &view, &test_error));
    return view;
}

static void a_view_is_a_get_without_the_copy(void **state) {
    (void)state;
    mlc_bytes key = mlc_string("key");
    mlc_cas condition = {MLC_EXPECT_ANYTHING, .flags = (uint64_t)5 << 32, .ttl_seconds = 9};
    mlc_view view;
    assert_int_equal(mlc_cache_view(cache, key, &view, NULL), MLC_NOT_FOUND);
    mlc_view_release(&view);
    assert_ok(mlc_cache_cas(cache, key, mlc_string("value"), &condition, &test_error));
    for (int reads = 0; reads < 2; reads++) {
        assert_ok(mlc_cache_view(cache, key, &view, &test_error));
        assert_true(view.length == 5 && view.version == condition.version);
        assert_true(view.flags == condition.flags && view.ttl_seconds == 9);
        assert_int_equal(view.was_read, reads);
        assert_memory_equal(mlc_view_piece(&view, 2).data, "lue", 3);
        assert_int_equal(mlc_view_piece(&view, 5).length, 0);
        mlc_view_release(&view);
    }
    mlc_view_release(&view);
    test_seconds += 9;
    assert_int_equal(mlc_cache_view(cache, key, &view, NULL), MLC_NOT_FOUND);
    mlc_cache_stats stats = checked_stats(cache, MEMORY_BYTES);
    assert_true(stats.hits == 2 && stats.misses == 2);
}

static void a_view_outlasts_its_item(void **state) {
    (void)state;
    enum { VIEWS = 40 };
    mlc_view views[VIEWS];
    for (uint32_t id = 0; id < VIEWS; id++) {
        assert_ok(put(id, 1, TEST_STAMP_BYTES + id * id * 37));
        views[id] = view_of(id);
        if (id % 2)
            assert_ok(put(id, 2, 100));
    }
    for (uint32_t id = 0; id < KEYS; id++) {
        assert_ok(put(VIEWS + id, 1, 1000));
        if (id == KEYS / 2)
            mlc_cache_clear(cache);
    }
    for (uint32_t id = 0; id < VIEWS; id++) {
        assert_int_equal(round_of_view(id, &views[id]), 1);
        mlc_view_release(&views[id]);
    }
}

static void views_count_towards_the_limit(void **state) {
    (void)state;
    enum { MOST = MEMORY_BYTES / sizeof buffer + 2 };
    mlc_view views[MOST];
    uint32_t count = 0;
    mlc_status status;
    while ((status = put(count, 1, sizeof buffer)) == MLC_OK) {
        assert_true(count < MOST);
        views[count] = view_of(count);
        count++;
    }
    assert_true(status == MLC_NO_MEMORY && strstr(test_error.message, "views"));
    assert_true(count > MOST * 3 / 4);
    while (count--) {
        assert_int_equal(round_of_view(count, &views[count]), 1);
        mlc_view_release(&views[count]);
    }
    for (uint32_t id = 0; id < KEYS; id++)
        assert_ok(put(id, 1, 1000));
    assert_true(checked_stats(cache, MEMORY_BYTES).item_bytes > MEMORY_BYTES * 8 / 10);
}

/* Here nearly half of the segments are pinned, by items that take a hundredth of the memory. */
static void pinned_segments_cost_no_more_than_their_room(void **state) {
    (void)state;
    enum { VIEWS = 400, ITEMS = 14000 };
    static mlc_view views[VIEWS];
    for (int never_evicts = 0; never_evicts < 2; never_evicts++) {
        mlc_cache_free(cache);
        cache = make_cache((mlc_cache_options){MEMORY_BYTES, .never_evicts = never_evicts});
        for (uint32_t id = 0; id < ITEMS; id++)
            assert_ok(put(id, 1, 200));
        for (uint32_t i = 0; i < VIEWS; i++)
            views[i] = view_of(i * (ITEMS / 2 / VIEWS));
        for (uint32_t id = 0; id < ITEMS; id++)
            put(never_evicts ? id : ITEMS + id, 1, 200);
        assert_true(checked_stats(cache, MEMORY_BYTES * 21 / 20).items >= ITEMS);
        for (uint32_t i = 0; i < VIEWS; i++)
            mlc_view_release(&views[i]);
        assert_ok(put(0, 1, 200));
    }
}

static uint8_t visits[3 * KEYS];

static void count_visit(void *context, const mlc_key_info *info) {
    (void)context;
    visits[id_of(info->key)]++;
    assert_true(info->length == TEST_STAMP_BYTES && info->version && !info->was_read);
}

/* The index doubles several times during the scan. */
static void a_scan_visits_each_lasting_key_once(void **state) {
    (void)state;
    enum { LASTING = KEYS / 4 };
    assert_int_equal(scan_all(cache, count_visit, NULL), 3);
    for (uint32_t id = 0; id < LASTING; id++)
        assert_ok(put(id, 1, TEST_STAMP_BYTES));
    uint64_t cursor = 0;
    uint32_t next = LASTING;
    do {
        cursor = mlc_cache_scan(cache, cursor, count_visit, NULL);
        for (int i = 0; i < 100 && next < MLC_COUNT(visits); i++, next++) {
            assert_ok(put(next, 1, TEST_STAMP_BYTES));
            assert_ok(put(next % LASTING, 2, TEST_STAMP_BYTES));
        }
    } while (cursor);
    assert_true(next == MLC_COUNT(visits) && checked_stats(cache, MEMORY_BYTES).evicted == 0);
    for (uint32_t id = 0; id < next; id++)
        assert_in_range(visits[id], id < LASTING, 1);
    assert_int_equal(mlc_cache_scan(cache, UINT64_MAX, count_visit, NULL), 0);
}

static void delete_it(void *context, const mlc_key_info *info) {
    (void)context;
    assert_ok(mlc_cache_delete(cache, info->key, info->version, &test_error));
}

static void a_visitor_may_use_the_cache_and_sees_nothing_expired(void **state) {
    (void)state;
    for (uint32_t id = 0; id < 1000; id++)
        assert_ok(mlc_cache_put(cache, key_for(id, &(test_key){0}), mlc_string(""), id % 2, NULL));
    test_seconds++;
    scan_all(cache, delete_it, NULL);
    assert_int_equal(checked_stats(cache, MEMORY_BYTES).deleted, 500);
}

#define WITH_CACHE(test) cmocka_unit_test_setup_teardown(test, start, stop)

int main(void) {
    const struct CMUnitTest tests[] = {
        WITH_CACHE(a_view_is_a_get_without_the_copy),
        WITH_CACHE(a_view_outlasts_its_item),
        WITH_CACHE(views_count_towards_the_limit),
        WITH_CACHE(pinned_segments_cost_no_more_than_their_room),
        WITH_CACHE(a_scan_visits_each_lasting_key_once),
        WITH_CACHE(a_visitor_may_use_the_cache_and_sees_nothing_expired),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
