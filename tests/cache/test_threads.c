/* Many threads on one cache. cmocka cannot fail from another thread, so they count faults. */
#include "cache/support.h"

#include <pthread.h>
#include <sched.h>
#include <unistd.h>

enum { THREADS = 8, KEYS = 32000, CALLS = 20000, COUNTERS = 3, INCREMENTS = 1500 };

static mlc_cache *cache;
static uint64_t first_limit_bytes;
static _Atomic unsigned wrong_values, loads;
/* For each key, the lowest round that may still be read. One thread writes each key. */
static _Atomic uint32_t floors[KEYS];

static void in_threads(void *(*work)(void *)) {
    pthread_t threads[THREADS];
    uint32_t numbers[THREADS];
    for (uint32_t i = 0; i < THREADS; i++) {
        numbers[i] = i;
        assert_int_equal(pthread_create(&threads[i], NULL, work, &numbers[i]), 0);
    }
    for (int i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    assert_int_equal(wrong_values, 0);
}

typedef struct reading {
    uint32_t ids[3], floors[3];
} reading;

static bool check_value(void *context, size_t index, mlc_status status, const mlc_item *item) {
    const reading *r = context;
    wrong_values +=
        status == MLC_OK && round_of(r->ids[index], item) < MLC_MAX(r->floors[index], 1u);
    return true;
}

static uint32_t random_id(mlc_random *random) {
    return (uint32_t)mlc_random_below(
        random, 1 + mlc_random_below(random, 1 + mlc_random_below(random, KEYS)));
}

static void read_some(mlc_random *random, mlc_item *item) {
    reading r;
    test_key texts[3];
    mlc_bytes keys[3];
    for (int i = 0; i < 3; i++) {
        keys[i] = key_for(r.ids[i] = random_id(random), &texts[i]);
        r.floors[i] = floors[r.ids[i]];
    }
    mlc_fetch *fetch = mlc_cache_begin_fetch(cache, keys[0]);
    for (mlc_file_read read; fetch && mlc_fetch_next_read(fetch, &read);)
        wrong_values += pread(read.fd, read.data, read.bytes, (off_t)read.offset) < 0;
    if (fetch)
        mlc_fetch_finish(fetch);
    mlc_cache_get_many(cache, keys, 1 + mlc_random_below(random, 3), item, check_value, &r);
    mlc_fetch_free(fetch);
}

/* The view is held while this thread and the others go on writing. */
static void view_another(mlc_random *random, mlc_view *view, uint32_t *id, uint32_t *floor) {
    wrong_values += view->version && round_of_view(*id, view) < MLC_MAX(*floor, 1u);
    mlc_view_release(view);
    *id = random_id(random);
    *floor = floors[*id];
    mlc_cache_view(cache, key_for(*id, &(test_key){0}), view, NULL);
}

static void check_key(void *context, const mlc_key_info *info) {
    (void)context;
    wrong_values += id_of(info->key) >= KEYS || info->length < TEST_STAMP_BYTES;
}

static void keep_up(uint32_t number, uint32_t round, uint64_t *cursor) {
    if (round % 50 == 0)
        *cursor = mlc_cache_scan(cache, *cursor, check_key, NULL);
    if (round % 500 == 0)
        mlc_cache_maintain(cache);
    if (round % 2000 == 0) {
        uint64_t limit_bytes = first_limit_bytes + round / 2000 % 2 * first_limit_bytes / 4;
        wrong_values += mlc_cache_set_memory_limit(cache, limit_bytes, NULL) != MLC_OK;
    }
    if (number == 0 && round % 9000 == 0)
        mlc_cache_clear(cache);
}

static void *churn(void *argument) {
    static _Thread_local char buffer[TEST_MAX_VALUE_BYTES];
    uint32_t number = *(uint32_t *)argument;
    mlc_random random = mlc_random_seeded(number);
    mlc_item item = {0};
    mlc_view view = {0};
    uint32_t viewed_id = 0, viewed_floor = 0;
    uint64_t cursor = 0;
    for (uint32_t round = 1; round <= CALLS; round++) {
        test_key text;
        uint32_t id = random_id(&random) / THREADS * THREADS + number;
        mlc_bytes key = key_for(id, &text);
        if (round % 16 == 0)
            mlc_cache_delete(cache, key, 0, NULL);
        else
            mlc_cache_put(cache, key, value_for(id, round, random_length(&random), buffer),
                          round % 3, NULL);
        floors[id] = round;
        if (round % 7 == 0)
            mlc_cache_touch(cache, key_for(random_id(&random), &text), 0, 5, NULL);
        if (round % 20 == 0)
            view_another(&random, &view, &viewed_id, &viewed_floor);
        keep_up(number, round, &cursor);
        test_seconds += round % 8000 == 0;
        read_some(&random, &item);
    }
    mlc_view_release(&view);
    mlc_item_free(&item);
    return NULL;
}

static void no_value_is_torn_foreign_or_stale(void **state) {
    (void)state;
    const mlc_cache_options setups[] = {
        {.memory_bytes = 2 << 20, .shards = 2, .maintains_itself = true},
        {.memory_bytes = 1 << 20, .policy = "clock"},
        {.memory_bytes = 1 << 20, .flash_bytes = 1 << 20},
        {.memory_bytes = 1 << 20, .flash_bytes = 2 << 20, .never_waits = true},
    };
    for (size_t i = 0; i < MLC_COUNT(setups); i++) {
        mlc_cache_options options = setups[i];
        options.trace_path = options.shards ? scratch_path() : NULL;
        for (size_t id = 0; id < KEYS; id++)
            floors[id] = 0;
        first_limit_bytes = options.memory_bytes;
        options.max_memory_bytes = 2 * first_limit_bytes;
        cache = make_cache(options);
        in_threads(churn);
        while (mlc_cache_maintain(cache)) {
        }
        mlc_cache_stats stats = checked_stats(cache, options.memory_bytes);
        assert_true(stats.hits > CALLS && stats.evicted > 0 && stats.promotions > 0);
        mlc_cache_free(cache);
        unlink(scratch_path());
    }
}

/* One thread's writes make the index grow, and move the items that the others read. */
static void *grow_or_read(void *argument) {
    enum { LASTING = 500, ADDED = 100000 };
    static _Atomic bool has_grown;
    mlc_item item = {0};
    bool is_writer = *(uint32_t *)argument == 0;
    for (uint32_t step = 0; !has_grown; step++) {
        uint32_t id = is_writer && step % 2 ? LASTING + step : step / 2 % LASTING;
        mlc_bytes key = {&id, sizeof id};
        if (is_writer)
            mlc_cache_put(cache, key, key, 0, NULL);
        else
            wrong_values += mlc_cache_get(cache, key, &item, NULL) != MLC_OK;
        if (is_writer && step == ADDED)
            has_grown = true;
        if (!is_writer && step % 64 == 0)
            sched_yield();
    }
    mlc_item_free(&item);
    return NULL;
}

static void a_key_that_is_there_is_never_missed(void **state) {
    (void)state;
    cache = make_cache((mlc_cache_options){.memory_bytes = 4 << 20, .shards = 1});
    for (uint32_t id = 0; id < 500; id++)
        assert_ok(mlc_cache_put(cache, (mlc_bytes){&id, sizeof id}, mlc_string(""), 0, NULL));
    in_threads(grow_or_read);
    assert_int_equal(checked_stats(cache, 4 << 20).evicted, 0);
    mlc_cache_free(cache);
}

enum { CROWDED_BYTES = 8 << 20 };

static void *put_large_values(void *argument) {
    static const char value[CROWDED_BYTES / 8];
    for (uint32_t id = *(uint32_t *)argument; id < 10 * THREADS; id += THREADS) {
        mlc_status status = mlc_cache_put(cache, (mlc_bytes){&id, sizeof id},
                                          (mlc_bytes){value, sizeof value}, 0, NULL);
        wrong_values += status != MLC_OK && status != MLC_FULL;
    }
    return NULL;
}

/* Together the threads want all of the memory, and the pool has few addresses beyond it. */
static void large_writes_do_not_count_on_the_same_room(void **state) {
    (void)state;
    for (int never_evicts = 0; never_evicts < 2; never_evicts++) {
        cache = make_cache((mlc_cache_options){CROWDED_BYTES, .max_memory_bytes = CROWDED_BYTES,
                                               .never_evicts = never_evicts});
        in_threads(put_large_values);
        assert_in_range(checked_stats(cache, CROWDED_BYTES).items, 1, 7);
        mlc_cache_free(cache);
    }
}

static void *increment(void *argument) {
    (void)argument;
    mlc_item item = {0};
    for (uint32_t done = 0; done < INCREMENTS;) {
        test_key text;
        mlc_bytes key = key_for(done % COUNTERS, &text);
        bool is_there = mlc_cache_get(cache, key, &item, NULL) == MLC_OK;
        mlc_cas condition = {is_there ? MLC_EXPECT_VERSION : MLC_EXPECT_ABSENT, item.version,
                             is_there ? item.flags + 1 : 1};
        done += mlc_cache_cas(cache, key, mlc_string(""), &condition, NULL) == MLC_OK;
    }
    mlc_item_free(&item);
    return NULL;
}

static void compare_and_swap_loses_no_update(void **state) {
    (void)state;
    mlc_item item = {0};
    cache = make_cache((mlc_cache_options){.memory_bytes = 1 << 20});
    in_threads(increment);
    for (uint32_t id = 0; id < COUNTERS; id++) {
        assert_ok(mlc_cache_get(cache, key_for(id, &(test_key){0}), &item, &test_error));
        assert_int_equal(item.flags, THREADS * INCREMENTS / COUNTERS);
    }
    mlc_item_free(&item);
    mlc_cache_free(cache);
}

/* It waits until every thread has missed, so that they all miss together. */
static mlc_status load_slowly(void *context, mlc_bytes key, mlc_item *item, mlc_error *error) {
    (void)context, (void)error;
    mlc_cache_stats stats = {0};
    for (loads++; stats.misses < THREADS; sched_yield())
        mlc_cache_get_stats(cache, &stats);
    item->flags = 7;
    return mlc_item_set(item, key.data, key.length);
}

static void *look_aside(void *argument) {
    (void)argument;
    mlc_item item = {0};
    mlc_status status =
        mlc_cache_get_or_load(cache, mlc_string("shared"), load_slowly, NULL, &item, NULL);
    wrong_values +=
        status != MLC_OK || strcmp(item.data, "shared") != 0 || item.flags != 7 || !item.version;
    mlc_item_free(&item);
    return NULL;
}

static void concurrent_misses_load_once(void **state) {
    (void)state;
    cache = make_cache((mlc_cache_options){.memory_bytes = 1 << 20});
    in_threads(look_aside);
    assert_int_equal(loads, 1);
    mlc_cache_free(cache);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_value_is_torn_foreign_or_stale),
        cmocka_unit_test(a_key_that_is_there_is_never_missed),
        cmocka_unit_test(large_writes_do_not_count_on_the_same_room),
        cmocka_unit_test(compare_and_swap_loses_no_update),
        cmocka_unit_test(concurrent_misses_load_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
