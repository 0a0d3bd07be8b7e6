/* Maintenance, clearing, a limit that changes, and a cache that may not evict. */
#include "cache/cache.h"
#include "cache/support.h"

#include <time.h>

enum { MEMORY_BYTES = 16 << 20, VALUE_BYTES = 1000, PATIENCE_MS = 30000 };

static mlc_cache *cache;
static mlc_item item;
static char buffer[1 << 20];

static int stop(void **state) {
    (void)state;
    checked_stats(cache, UINT64_MAX);
    mlc_cache_free(cache);
    mlc_item_free(&item);
    return 0;
}

static mlc_status put(uint32_t id, size_t length, uint32_t ttl_seconds) {
    return mlc_cache_put(cache, key_for(id, &(test_key){0}), value_for(id, 1, length, buffer),
                         ttl_seconds, &test_error);
}

static bool has(uint32_t id) {
    return mlc_cache_peek(cache, key_for(id, &(test_key){0}), &item, NULL) == MLC_OK;
}

static void put_many(uint32_t first, uint32_t count, size_t length) {
    for (uint32_t id = first; id < first + count; id++)
        assert_ok(put(id, length, 0));
}

static mlc_cache_stats stats_now(void) {
    return checked_stats(cache, UINT64_MAX);
}

static void maintain(void) {
    while (mlc_cache_maintain(cache)) {
    }
}

/* The segments that take memory, whether or not they hold anything. */
static uint64_t warm_bytes(void) {
    return (uint64_t)cache->groups[0].pool.warm_count << cache->plan.segment_shift;
}

static uint64_t item_count(void) {
    return stats_now().items;
}

/* For the cache's own thread to bring a figure down. */
static void await_at_most(uint64_t (*figure)(void), uint64_t most) {
    for (int waited_ms = 0; figure() > most; waited_ms += 20) {
        assert_true(waited_ms < PATIENCE_MS);
        nanosleep(&(struct timespec){.tv_nsec = 20000000}, NULL);
    }
}

/* So few of each segment's items expire that no sweep for room would come for them. */
static void maintenance_removes_what_has_expired_and_copies_nothing(void **state) {
    (void)state;
    cache = make_cache((mlc_cache_options){MEMORY_BYTES});
    for (uint32_t id = 0; id < 40000; id++)
        assert_ok(put(id, 20, id % 50 ? 1000 : 2 + id / 50 % 2 * 2));
    for (uint64_t expired = 0; expired <= 800; expired += 400) {
        maintain();
        assert_int_equal(stats_now().expired, expired);
        test_seconds += 2;
    }
    assert_int_equal(stats_now().compacted_bytes, 0);
}

static void a_cache_can_maintain_itself(void **state) {
    (void)state;
    cache = make_cache((mlc_cache_options){MEMORY_BYTES, .maintains_itself = true});
    for (uint32_t id = 0; id < 40000; id++)
        assert_ok(put(id, 20, 2));
    test_seconds += 2;
    await_at_most(item_count, 0);
}

static void a_clear_gives_the_memory_back_with_no_further_call(void **state) {
    (void)state;
    cache = make_cache((mlc_cache_options){MEMORY_BYTES});
    uint64_t empty_bytes = stats_now().memory_bytes;
    for (uint32_t count = 1000; count <= 25000; count *= 25) {
        put_many(0, count, VALUE_BYTES);
        mlc_cache_clear(cache);
        assert_true(stats_now().items == 0 && !has(count - 1));
        await_at_most(warm_bytes, 0);
    }
    maintain();
    assert_true(stats_now().memory_bytes < empty_bytes + MEMORY_BYTES / 50);
}

static void assert_full_at(uint64_t limit_bytes) {
    mlc_cache_stats stats = checked_stats(cache, limit_bytes);
    assert_int_equal(stats.memory_limit_bytes, limit_bytes);
    assert_true(stats.item_bytes > limit_bytes * 7 / 10 && warm_bytes() < limit_bytes);
}

static void the_limit_can_rise_and_fall(void **state) {
    (void)state;
    enum { LOW_BYTES = MEMORY_BYTES / 4, HIGH_BYTES = 2 * MEMORY_BYTES };
    cache =
        make_cache((mlc_cache_options){MEMORY_BYTES, VALUE_BYTES, .max_memory_bytes = HIGH_BYTES});
    put_many(0, 20000, VALUE_BYTES);
    assert_full_at(MEMORY_BYTES);

    uint64_t evicted = stats_now().evicted;
    assert_ok(mlc_cache_set_memory_limit(cache, HIGH_BYTES, &test_error));
    put_many(20000, 14000, VALUE_BYTES);
    assert_int_equal(stats_now().evicted, evicted);
    assert_full_at(HIGH_BYTES);

    assert_ok(mlc_cache_set_memory_limit(cache, LOW_BYTES, &test_error));
    await_at_most(warm_bytes, LOW_BYTES);
    maintain();
    assert_full_at(LOW_BYTES);
    put_many(0, 20000, VALUE_BYTES);
    assert_full_at(LOW_BYTES);

    assert_int_equal(mlc_cache_set_memory_limit(cache, HIGH_BYTES + 1, NULL), MLC_BAD_ARGUMENT);
    assert_int_equal(mlc_cache_set_memory_limit(cache, 1, &test_error), MLC_BAD_ARGUMENT);
    assert_non_null(strstr(test_error.message, "to 33554432"));
}

/* Here the index and the ghosts take much of the memory, and must shrink with it. */
static void a_lower_limit_leaves_room_for_small_items(void **state) {
    (void)state;
    enum { LOW_BYTES = MEMORY_BYTES / 4 };
    cache = make_cache((mlc_cache_options){MEMORY_BYTES, .max_value_bytes = 1000});
    put_many(0, 400000, 20);
    uint64_t items = stats_now().items;
    assert_ok(mlc_cache_set_memory_limit(cache, LOW_BYTES, &test_error));
    maintain();
    assert_in_range(checked_stats(cache, LOW_BYTES).items, items / 6, items / 4);
}

static uint32_t fill_until_refused(uint32_t id, uint32_t ttl_seconds) {
    mlc_status status;
    while ((status = put(id, VALUE_BYTES, ttl_seconds)) == MLC_OK)
        id++;
    assert_int_equal(status, MLC_FULL);
    return id;
}

static void a_cache_that_never_evicts_refuses_only_what_would_not_fit(void **state) {
    (void)state;
    cache = make_cache((mlc_cache_options){MEMORY_BYTES, .never_evicts = true});
    uint32_t count = fill_until_refused(0, 0);
    assert_true(stats_now().item_bytes > MEMORY_BYTES / 100 * 88);
    assert_int_equal(put(0, 3 * VALUE_BYTES, 0), MLC_FULL);
    assert_true(has(0) && item.length == VALUE_BYTES && stats_now().refused == 2);

    mlc_random random = mlc_random_seeded(1);
    for (int i = 0; i < 5000; i++)
        assert_ok(put((uint32_t)mlc_random_below(&random, count), VALUE_BYTES, 0));
    for (uint32_t id = 0; id < 10; id++)
        assert_ok(mlc_cache_delete(cache, key_for(id, &(test_key){0}), 0, &test_error));
    /* The gate's tables have grown a little meanwhile. */
    assert_in_range(fill_until_refused(count, 0) - count, 8, 11);
    for (uint32_t id = 10; id < count; id++)
        assert_true(has(id));
    assert_int_equal(checked_stats(cache, MEMORY_BYTES).evicted, 0);
}

static void a_cache_that_never_evicts_reuses_expired_room_and_keeps_its_items(void **state) {
    (void)state;
    cache = make_cache((mlc_cache_options){MEMORY_BYTES, .never_evicts = true});
    uint32_t count = fill_until_refused(0, 5);
    test_seconds += 5;
    assert_in_range(fill_until_refused(count, 0) - count, count * 99 / 100, count * 101 / 100);

    uint64_t items = stats_now().items;
    assert_ok(mlc_cache_set_memory_limit(cache, MEMORY_BYTES / 2, &test_error));
    maintain();
    assert_int_equal(put(0, 8, 0), MLC_FULL);
    assert_true(stats_now().evicted == 0 && stats_now().items == items);
}

static void
a_full_cache_that_never_evicts_still_takes_touches_and_large_replacements(void **state) {
    (void)state;
    enum { SMALL_BYTES = 2 << 20, LARGE_BYTES = SMALL_BYTES / 8 };
    cache = make_cache((mlc_cache_options){SMALL_BYTES, .never_evicts = true});
    assert_ok(put(0, LARGE_BYTES, 0));
    uint32_t count = 1;
    while (put(count, TEST_STAMP_BYTES, 0) == MLC_OK)
        count++;
    for (uint32_t id = 0; id < count; id++)
        assert_ok(mlc_cache_touch(cache, key_for(id, &(test_key){0}), 0, 100, &test_error));
    assert_ok(put(0, LARGE_BYTES, 0));
    assert_int_equal(checked_stats(cache, SMALL_BYTES).items, count);
}

/* The index is sized for many items, then for a few, and must take many again while it shrinks. */
static void puts_succeed_while_the_index_shrinks(void **state) {
    (void)state;
    enum { MANY = 300000 };
    cache = make_cache((mlc_cache_options){MEMORY_BYTES, .policy = "fifo", .shards = 1});
    for (uint32_t id = 0; id < MANY; id++)
        assert_ok(mlc_cache_put(cache, (mlc_bytes){&id, sizeof id}, mlc_string(""), 1, NULL));
    test_seconds++;
    maintain();
    put_many(0, 100, 100000);
    assert_true(mlc_index_is_moving(&cache->shards[0].index));
    put_many(100, 10000, TEST_STAMP_BYTES);
}

/* A few large values cannot spread evenly over the shards. */
static void large_values_fill_nine_tenths_of_the_memory(void **state) {
    (void)state;
    enum { LARGER_BYTES = 64 << 20 };
    cache = make_cache((mlc_cache_options){LARGER_BYTES, .shards = 8});
    put_many(0, 58, sizeof buffer);
    assert_int_equal(stats_now().evicted, 0);
    for (uint32_t id = 58; id < 150; id++) {
        assert_true(put(id, sizeof buffer, 0) == MLC_OK && has(id));
        assert_true(checked_stats(cache, LARGER_BYTES).items >= 56);
    }
}

/* Every item deserves another lap, and the copying that this takes is spread over many puts. */
static void no_put_does_more_than_a_few_segments_of_work(void **state) {
    (void)state;
    cache = make_cache((mlc_cache_options){2 << 20, .policy = "clock", .shards = 1});
    const mlc_cache_stats *counts = &cache->shards[0].counts;
    uint32_t id = 0;
    for (; id < 40000; id++) {
        uint64_t before = counts->promotions + counts->evicted;
        assert_ok(
            mlc_cache_put(cache, (mlc_bytes){&id, sizeof id}, (mlc_bytes){buffer, 60}, 0, NULL));
        assert_ok(mlc_cache_get(cache, (mlc_bytes){&id, sizeof id}, &item, &test_error));
        assert_in_range(counts->promotions + counts->evicted - before, 0,
                        (3u << cache->plan.segment_shift) / 80);
    }
    assert_true(counts->promotions > 10000);
}

/* It could outgrow one pool, and so has two. A 32-bit target has too few addresses for that. */
static void a_cache_may_have_several_pools(void **state) {
    (void)state;
    uint64_t most_bytes = SIZE_MAX > UINT32_MAX ? (uint64_t)20 << 30 : MEMORY_BYTES;
    cache = make_cache((mlc_cache_options){MEMORY_BYTES, 4096, .policy = "fifo", .shards = 5,
                                           .max_memory_bytes = most_bytes});
    assert_true(cache->plan.groups > 1 || SIZE_MAX == UINT32_MAX);
    put_many(0, 30000, VALUE_BYTES);
    assert_true(checked_stats(cache, MEMORY_BYTES).item_bytes > MEMORY_BYTES / 10 * 9);
    for (uint32_t id = 20000; id < 30000; id++)
        assert_true(has(id) && round_of(id, &item) == 1);
}

#define THEN_STOP(test) cmocka_unit_test_teardown(test, stop)

int main(void) {
    const struct CMUnitTest tests[] = {
        THEN_STOP(maintenance_removes_what_has_expired_and_copies_nothing),
        THEN_STOP(a_cache_can_maintain_itself),
        THEN_STOP(a_clear_gives_the_memory_back_with_no_further_call),
        THEN_STOP(the_limit_can_rise_and_fall),
        THEN_STOP(a_lower_limit_leaves_room_for_small_items),
        THEN_STOP(a_cache_that_never_evicts_refuses_only_what_would_not_fit),
        THEN_STOP(a_cache_that_never_evicts_reuses_expired_room_and_keeps_its_items),
        THEN_STOP(a_full_cache_that_never_evicts_still_takes_touches_and_large_replacements),
        THEN_STOP(puts_succeed_while_the_index_shrinks),
        THEN_STOP(large_values_fill_nine_tenths_of_the_memory),
        THEN_STOP(no_put_does_more_than_a_few_segments_of_work),
        THEN_STOP(a_cache_may_have_several_pools),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
