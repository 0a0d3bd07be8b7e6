/* What a cache tells of single items, in either tier: its keys, their idle times and their ends. */
#include "cache/support.h"

#include <pthread.h>
#include <stdlib.h>

enum { MEMORY_BYTES = 2 << 20, FILE_BYTES = 20 << 20, VALUE_BYTES = 500, KEYS = 12000 };

static mlc_cache *cache;
static mlc_item item;

static int stop(void **state) {
    (void)state;
    mlc_cache_free(cache);
    cache = NULL;
    mlc_item_free(&item);
    return 0;
}

static mlc_bytes key_of(uint32_t id) {
    static _Thread_local test_key key;
    return key_for(id, &key);
}

/* The calendar also moves by itself, so a second may be added. */
static void assert_idle(mlc_status status, uint32_t seconds) {
    assert_ok(status);
    assert_in_range(mlc_idle_seconds(item.flags), seconds, seconds + 20);
}

static void writes_and_uses_are_stamped_and_peeks_are_not(void **state) {
    for (uint64_t flash_bytes = 0; flash_bytes <= FILE_BYTES; flash_bytes += FILE_BYTES) {
        cache = make_cache((mlc_cache_options){MEMORY_BYTES, .policy = "fifo",
                                               .flash_bytes = flash_bytes, .stamps_uses = true});
        mlc_cas condition = {MLC_EXPECT_ANYTHING, .flags = UINT64_MAX};
        assert_ok(mlc_cache_cas(cache, key_of(0), mlc_string("x"), &condition, NULL));
        put_range(cache, 1, flash_bytes ? KEYS : 2, VALUE_BYTES, 0);
        test_calendar_lead_seconds += 100;
        assert_idle(mlc_cache_get(cache, key_of(0), &item, NULL), 100);
        assert_int_equal(checked_stats(cache, MEMORY_BYTES).flash_hits, flash_bytes > 0);
        assert_int_equal(item.flags << (64 - MLC_STAMP_SHIFT),
                         UINT64_MAX << (64 - MLC_STAMP_SHIFT));
        test_calendar_lead_seconds += 200;
        assert_idle(mlc_cache_peek(cache, key_of(0), &item, NULL), 200);
        assert_idle(mlc_cache_peek(cache, key_of(0), &item, NULL), 200);
        assert_ok(mlc_cache_touch(cache, key_of(0), 0, 5000, NULL));
        assert_idle(mlc_cache_peek(cache, key_of(0), &item, NULL), 0);
        test_calendar_lead_seconds -= 300;
        assert_int_equal(mlc_idle_seconds(item.flags), 0);
        stop(state);
    }
}

static void a_read_views_only_what_is_too_long_to_copy(void **state) {
    (void)state;
    mlc_view view = {0};
    cache = make_cache((mlc_cache_options){MEMORY_BYTES});
    put_range(cache, 0, 1, 1000, 0);
    put_range(cache, 1, 2, 1001, 60);
    item = (mlc_item){.max_copied_bytes = 1000, .view = &view};
    assert_ok(mlc_cache_get(cache, key_of(0), &item, NULL));
    assert_true(round_of(0, &item) == 1 && view.length == 0);
    assert_ok(mlc_cache_peek(cache, key_of(1), &item, NULL));
    assert_true(round_of_view(1, &view) == 1 && item.length == 0);
    assert_true(item.version == view.version && item.ttl_seconds == 60);
    mlc_view_release(&view);
}

static void a_mark_is_won_once_and_outlasts_a_stay_on_flash(void **state) {
    const uint64_t bits[] = {1, (uint64_t)1 << 33};
    for (int round = 0; round < 4; round++) {
        uint64_t bit = bits[round % 2];
        cache = make_cache((mlc_cache_options){
            MEMORY_BYTES, .policy = "fifo", .flash_bytes = FILE_BYTES, .stamps_uses = round / 2});
        put_range(cache, 0, KEYS, VALUE_BYTES, 0);
        assert_ok(mlc_cache_peek(cache, key_of(0), &item, NULL));
        uint64_t version = item.version;
        assert_int_equal(mlc_cache_mark(cache, key_of(0), version + 1, bit, NULL), MLC_CONFLICT);
        assert_ok(mlc_cache_mark(cache, key_of(0), version, bit, NULL));
        put_range(cache, KEYS, 2 * KEYS, VALUE_BYTES, 0);
        assert_int_equal(mlc_cache_mark(cache, key_of(0), 0, bit, NULL), MLC_CONFLICT);
        assert_int_equal(mlc_cache_mark(cache, key_of(2 * KEYS), 0, bit, NULL), MLC_NOT_FOUND);
        assert_ok(mlc_cache_get(cache, key_of(0), &item, NULL));
        assert_true(item.version == version && round_of(0, &item) == 1);
        assert_int_equal(item.flags % ((uint64_t)1 << MLC_STAMP_SHIFT), bit);
        checked_stats(cache, MEMORY_BYTES);
        stop(state);
    }
}

typedef struct losses {
    _Atomic uint64_t evicted, expired, read, named;
} losses;

static void count_loss(void *context, mlc_absence cause, const mlc_key_info *info) {
    losses *counts = context;
    counts->evicted += cause == MLC_WAS_EVICTED;
    counts->expired += cause == MLC_HAS_EXPIRED;
    counts->read += info->was_read;
    counts->named += info->key.length && info->length == VALUE_BYTES;
}

static void each_eviction_and_expiry_is_heard_once(void **state) {
    for (uint64_t flash_bytes = 0; flash_bytes <= FILE_BYTES / 5; flash_bytes += FILE_BYTES / 5) {
        losses counts = {0};
        cache = make_cache((mlc_cache_options){MEMORY_BYTES, .policy = "fifo",
                                               .flash_bytes = flash_bytes, .on_loss = count_loss,
                                               .loss_context = &counts});
        put_range(cache, 0, 100, VALUE_BYTES, 1);
        put_range(cache, 100, 200, VALUE_BYTES, 0);
        assert_int_equal(count_held(cache, 90, 120), 30);
        assert_ok(mlc_cache_delete(cache, key_of(100), 0, NULL));
        test_seconds += 2;
        put_range(cache, 200, 3 * KEYS, VALUE_BYTES, 0);
        await_flash(cache);
        mlc_cache_stats stats = checked_stats(cache, MEMORY_BYTES);
        assert_true(stats.evicted > KEYS && counts.evicted == stats.evicted);
        assert_true(counts.expired == 100 && counts.read == 29);
        assert_int_equal(counts.named, stats.evicted + 100);
        stop(state);
    }
}

static void count_visit(void *visits, const mlc_key_info *info) {
    ((uint8_t *)visits)[id_of(info->key)]++;
    assert_int_equal(info->length, VALUE_BYTES);
}

/* Reads, touches and writes all move keys between the tiers, and the last make flash reclaim. */
static void *stir(void *must_stop) {
    static char value[VALUE_BYTES];
    mlc_item copy = {0};
    for (uint32_t step = 0; !*(_Atomic bool *)must_stop; step++) {
        uint32_t id = (uint32_t)(mlc_mix64(step) % KEYS);
        if (step % 3 == 0)
            mlc_cache_get(cache, key_of(id), &copy, NULL);
        else if (step % 3 == 1)
            mlc_cache_touch(cache, key_of(id), 0, 5000, NULL);
        else
            mlc_cache_put(cache, key_of(id), value_for(id, 1, VALUE_BYTES, value), 0, NULL);
    }
    mlc_item_free(&copy);
    return NULL;
}

static void a_scan_visits_each_key_once_as_keys_move_between_the_tiers(void **state) {
    (void)state;
    _Atomic bool must_stop = false;
    pthread_t thread;
    cache = make_cache((mlc_cache_options){MEMORY_BYTES, .flash_bytes = FILE_BYTES});
    put_range(cache, 0, KEYS, VALUE_BYTES, 0);
    assert_true(checked_stats(cache, MEMORY_BYTES).memory_items < KEYS / 3);
    assert_int_equal(pthread_create(&thread, NULL, stir, &must_stop), 0);
    uint8_t visits[KEYS] = {0};
    scan_all(cache, count_visit, visits);
    must_stop = true;
    pthread_join(thread, NULL);
    await_flash(cache);
    uint64_t unvisited = 0;
    for (uint32_t id = 0; id < KEYS; id++) {
        assert_true(visits[id] <= 1);
        unvisited += !visits[id];
    }
    assert_true(unvisited <= checked_stats(cache, MEMORY_BYTES).evicted && unvisited < KEYS / 100);
}

static void a_value_may_take_half_of_the_memory(void **state) {
    (void)state;
    enum { BYTES = 4 * MEMORY_BYTES };
    char *value = malloc(BYTES);
    cache = make_cache((mlc_cache_options){2 * BYTES, .max_value_bytes = BYTES});
    for (uint32_t round = 1; round < 12; round++) {
        put_range(cache, 0, 2 * KEYS, VALUE_BYTES, 0);
        mlc_bytes key = key_of(3 * KEYS + round % 3), large = value_for(0, round, BYTES, value);
        assert_ok(mlc_cache_put(cache, key, large, 0, &test_error));
        assert_ok(mlc_cache_put(cache, key, large, 0, &test_error));
        assert_ok(mlc_cache_get(cache, key, &item, NULL));
        assert_true(item.length == BYTES && memcmp(item.data, value, BYTES) == 0);
        checked_stats(cache, 2 * BYTES);
    }
    free(value);
}

#define TEST(test) cmocka_unit_test_teardown(test, stop)

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(writes_and_uses_are_stamped_and_peeks_are_not),
        TEST(a_read_views_only_what_is_too_long_to_copy),
        TEST(a_mark_is_won_once_and_outlasts_a_stay_on_flash),
        TEST(each_eviction_and_expiry_is_heard_once),
        TEST(a_scan_visits_each_key_once_as_keys_move_between_the_tiers),
        TEST(a_value_may_take_half_of_the_memory),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
