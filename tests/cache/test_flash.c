/* The SSD tier: what it can hold, what it gives up first, and who waits for it. */
#include "cache/support.h"

#include <math.h>
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <sys/resource.h>
#include <unistd.h>

enum { MEMORY_BYTES = 2 << 20, FILE_BYTES = 20 << 20, VALUE_BYTES = 1000 };
enum { FILE_ITEMS = FILE_BYTES / (VALUE_BYTES + 30), MEMORY_ITEMS = MEMORY_BYTES / VALUE_BYTES };

static mlc_cache *cache;
static mlc_item item;
static uint64_t limit_bytes;

static void start(mlc_cache_options options) {
    options.memory_bytes = options.memory_bytes ? options.memory_bytes : MEMORY_BYTES;
    options.flash_bytes = options.flash_bytes ? options.flash_bytes : FILE_BYTES;
    limit_bytes = options.memory_bytes;
    cache = make_cache(options);
}

static int stop(void **state) {
    (void)state;
    disk_is_stalled = false;
    disk_bytes = 0;
    mlc_cache_free(cache);
    cache = NULL;
    mlc_item_free(&item);
    return 0;
}

static mlc_cache_stats settled_stats(void) {
    await_flash(cache);
    return checked_stats(cache, limit_bytes);
}

static bool holds(uint32_t id) {
    return count_held(cache, id, id + 1) == 1;
}

static void a_file_ten_times_the_memory_is_well_used_at_any_size(void **state) {
    const size_t lengths[] = {200, 4096, TEST_MAX_VALUE_BYTES};
    for (size_t i = 0; i < MLC_COUNT(lengths); i++) {
        start((mlc_cache_options){4 << 20, .flash_bytes = 40 << 20});
        uint32_t count = (uint32_t)((40 << 20) / 100 * 85 / (lengths[i] + 7));
        put_range(cache, 0, count + count / 8, lengths[i], 0);
        mlc_cache_stats stats = settled_stats();
        assert_true(stats.flash_items >= count);
        assert_true(count_held(cache, 0, 100) > 90);
        stop(state);
    }
}

static void the_largest_value_comes_back_whole(void **state) {
    (void)state;
    enum { BYTES = MEMORY_BYTES / 8, COUNT = 40 };
    static char value[BYTES];
    start((mlc_cache_options){0});
    for (uint32_t id = 0; id < COUNT; id++)
        assert_ok(mlc_cache_put(cache, (mlc_bytes){&id, sizeof id}, value_for(id, 1, BYTES, value),
                                0, &test_error));
    for (uint32_t id = 0; id < COUNT; id++) {
        assert_ok(mlc_cache_get(cache, (mlc_bytes){&id, sizeof id}, &item, &test_error));
        assert_int_equal(item.length, BYTES);
        assert_memory_equal(item.data, value_for(id, 1, BYTES, value).data, BYTES);
    }
    assert_true(settled_stats().flash_hits >= COUNT - 8);
}

static void each_further_item_takes_under_nine_bytes_of_memory(void **state) {
    (void)state;
    start((mlc_cache_options){4 << 20, .policy = "fifo"});
    uint64_t bytes[2], items[2];
    for (uint32_t i = 0; i < 2; i++) {
        put_range(cache, i * 100000, (i + 1) * 100000, 40, 0);
        items[i] = settled_stats().flash_items;
        bytes[i] = settled_stats().flash_memory_bytes;
    }
    assert_in_range(bytes[1] - bytes[0], 8 * (items[1] - items[0]), 9 * (items[1] - items[0]));
    mlc_cache_clear(cache);
    assert_true(settled_stats().flash_memory_bytes < bytes[0] - 8 * items[0]);
}

/* The two kinds are mixed, so every segment has some of each. */
static void expired_bytes_go_before_lasting_items(void **state) {
    enum { LASTING = FILE_ITEMS * 3 / 10, ROUNDS = 30, STREAM = FILE_ITEMS / 5 };
    const char *policies[] = {"adaptive-clock", "fifo"};
    for (size_t i = 0; i < MLC_COUNT(policies); i++) {
        start((mlc_cache_options){.policy = policies[i]});
        for (uint32_t round = 0; round < ROUNDS / 2; round++, test_seconds += 5) {
            for (uint32_t step = 0; step < STREAM; step++) {
                uint32_t id = round * STREAM + step;
                put_range(cache, LASTING + id, LASTING + id + 1, VALUE_BYTES, 4);
                if (id < LASTING)
                    put_range(cache, id, id + 1, VALUE_BYTES, 0);
            }
        }
        assert_true(settled_stats().flash_written_bytes > FILE_BYTES);
        assert_int_equal(count_held(cache, 0, LASTING), LASTING);
        stop(state);
    }
}

static void expired_items_leave_with_no_traffic(void **state) {
    (void)state;
    start((mlc_cache_options){0});
    put_range(cache, 0, FILE_ITEMS / 2, VALUE_BYTES, 2);
    uint64_t before = settled_stats().flash_items;
    test_seconds += 3;
    while (settled_stats().flash_items > before / 20)
        usleep(10000);
}

static void deleted_bytes_go_before_live_items(void **state) {
    enum { COUNT = FILE_ITEMS * 95 / 100 };
    for (int is_scattered = 0; is_scattered < 2; is_scattered++) {
        start((mlc_cache_options){0});
        put_range(cache, 0, COUNT, VALUE_BYTES, 0);
        for (uint32_t i = 0; i < COUNT / 2; i++)
            assert_ok(mlc_cache_delete(
                cache, key_for(is_scattered ? 2 * i : COUNT / 2 + i, &(test_key){0}), 0, NULL));
        put_range(cache, COUNT, COUNT + COUNT / 3, VALUE_BYTES, 0);
        assert_int_equal(settled_stats().evicted, 0);
        stop(state);
    }
}

/* Nothing is ever read, so a gate that has seen the file full thinks no item worth writing. */
static void room_that_is_freed_is_used_again(void **state) {
    (void)state;
    start((mlc_cache_options){1 << 20, .flash_bytes = FILE_BYTES / 4});
    put_range(cache, 0, FILE_ITEMS, VALUE_BYTES, 0);
    for (uint32_t id = 0; id < FILE_ITEMS; id++)
        mlc_cache_delete(cache, key_for(id, &(test_key){0}), 0, NULL);
    put_range(cache, FILE_ITEMS, FILE_ITEMS * 9 / 8, VALUE_BYTES, 0);
    assert_int_equal(settled_stats().items, FILE_ITEMS * 9 / 8 - FILE_ITEMS);
}

static void a_full_file_makes_room_for_a_large_value_and_then_takes_it_back(void **state) {
    (void)state;
    start((mlc_cache_options){1 << 20, .policy = "fifo", .flash_bytes = FILE_BYTES / 8});
    put_range(cache, 1, FILE_ITEMS / 4, VALUE_BYTES, 0);
    uint64_t before = settled_stats().flash_items;
    put_range(cache, 0, 1, TEST_MAX_VALUE_BYTES, 0);
    put_range(cache, FILE_ITEMS, FILE_ITEMS + MEMORY_ITEMS, VALUE_BYTES, 0);
    assert_int_equal(settled_stats().flash_declined, 0);
    put_range(cache, 1, FILE_ITEMS / 2, VALUE_BYTES, 0);
    assert_true(settled_stats().flash_items > before * 97 / 100);
}

static mlc_cache_stats look_aside(uint32_t objects, uint32_t requests, size_t length,
                                  uint32_t requests_per_second) {
    mlc_random random = mlc_random_seeded(1);
    for (uint32_t request = 1; request <= requests; request++) {
        uint32_t id = (uint32_t)pow(objects, mlc_random_unit(&random));
        if (mlc_cache_get(cache, key_for(id, &(test_key){0}), &item, NULL) != MLC_OK)
            put_range(cache, id, id + 1, length, 0);
        test_nanoseconds = request % requests_per_second * (1000000000 / requests_per_second);
        test_seconds += request % requests_per_second == 0;
    }
    return settled_stats();
}

/* In both, it is the index that is full. */
static void a_larger_file_is_no_worse(void **state) {
    start((mlc_cache_options){1 << 20, .flash_bytes = 4 << 20});
    mlc_cache_stats small = look_aside(3000000, 200000, 30, 1000);
    stop(state);
    start((mlc_cache_options){1 << 20, .flash_bytes = 16 << 20});
    mlc_cache_stats large = look_aside(3000000, 200000, 30, 1000);
    assert_true(small.evicted > 0 && large.misses < small.misses * 102 / 100);
    assert_true(large.flash_written_bytes < small.flash_written_bytes * 5 / 4);
}

static void the_budget_is_kept_and_spent_on_what_is_worth_most(void **state) {
    enum { SECONDS = 200, PER_SECOND = 1000, BUDGET = 40000 };
    const char *policies[] = {"adaptive-clock", "clock"};
    uint64_t misses[2];
    for (size_t i = 0; i < MLC_COUNT(policies); i++) {
        start((mlc_cache_options){1 << 20, .policy = policies[i], .flash_bytes = 4 << 20,
                                  .flash_write_bytes_per_second = BUDGET});
        mlc_cache_stats stats = look_aside(100000, SECONDS * PER_SECOND, VALUE_BYTES, PER_SECOND);
        assert_in_range(stats.flash_written_bytes, BUDGET * SECONDS / 2, BUDGET * (SECONDS + 4));
        misses[i] = stats.misses;

        stop(state);
    }
    assert_true(misses[0] < misses[1] * 90 / 100);
}

static bool write_must_wait(void) {
    return !mlc_cache_prepare_write(cache, mlc_string("k"), 10 * VALUE_BYTES);
}

static void *fill_the_file(void *is_done) {
    static const char value[VALUE_BYTES];
    for (uint32_t id = 2 * MEMORY_ITEMS; id < FILE_ITEMS / 2; id++)
        mlc_cache_put(cache, key_for(id, &(test_key){0}), (mlc_bytes){value, sizeof value}, 0,
                      NULL);
    *(_Atomic bool *)is_done = true;
    return NULL;
}

static void only_puts_wait_for_a_stalled_write_and_nothing_is_lost(void **state) {
    (void)state;
    pthread_t writer;
    _Atomic bool is_done = false;
    start((mlc_cache_options){.policy = "fifo"});
    put_range(cache, 0, 2 * MEMORY_ITEMS, VALUE_BYTES, 0);
    await_flash(cache);
    disk_is_stalled = true;
    assert_int_equal(pthread_create(&writer, NULL, fill_the_file, &is_done), 0);
    while (!stalled_writes || !write_must_wait())
        sched_yield();
    assert_false(holds(FILE_ITEMS));
    assert_int_equal(count_held(cache, 0, 2 * MEMORY_ITEMS), 2 * MEMORY_ITEMS);
    assert_false(is_done);
    disk_is_stalled = false;
    pthread_join(writer, NULL);
    assert_int_equal(settled_stats().evicted, 0);
    assert_false(write_must_wait());
}

static void a_cache_that_never_waits_loses_items_instead(void **state) {
    (void)state;
    start((mlc_cache_options){.never_waits = true});
    disk_is_stalled = true;
    put_range(cache, 0, 4 * MEMORY_ITEMS, VALUE_BYTES, 0);
    assert_true(write_must_wait());
    assert_true(checked_stats(cache, MEMORY_BYTES).flash_declined > 2 * MEMORY_ITEMS);
}

static void on_a_full_disk_it_carries_on_in_the_room_that_it_has(void **state) {
    (void)state;
    start((mlc_cache_options){.policy = "fifo"});
    disk_bytes = FILE_BYTES / 4;
    put_range(cache, 0, FILE_ITEMS, VALUE_BYTES, 0);
    assert_in_range(settled_stats().flash_write_errors, 1, 20);
    assert_int_equal(count_held(cache, 0, FILE_ITEMS / 2), 0);
    assert_int_equal(count_held(cache, FILE_ITEMS * 4 / 5, FILE_ITEMS),
                     FILE_ITEMS - FILE_ITEMS * 4 / 5);

    disk_bytes = 0;
    test_seconds += 11;
    put_range(cache, FILE_ITEMS, 2 * FILE_ITEMS, VALUE_BYTES, 0);
    assert_true(settled_stats().flash_items > FILE_ITEMS * 4 / 5);
}

static void a_limit_on_file_sizes_is_an_error_at_the_start(void **state) {
    (void)state;
    struct rlimit before;
    assert_int_equal(getrlimit(RLIMIT_FSIZE, &before), 0);
    assert_int_equal(setrlimit(RLIMIT_FSIZE, &(struct rlimit){FILE_BYTES - 1, before.rlim_max}), 0);
    mlc_status status = mlc_cache_create(
        &(mlc_cache_options){MEMORY_BYTES, .flash_path = scratch_path(), .flash_bytes = FILE_BYTES},
        &cache, &test_error);
    setrlimit(RLIMIT_FSIZE, &before);
    assert_int_equal(status, MLC_IO_FAILED);
    assert_said("limit on the size of a file is 20971519");
    assert_int_equal(access(scratch_path(), F_OK), -1);
}

static void an_empty_file_is_taken_over(void **state) {
    (void)state;
    assert_int_equal(fclose(fopen(scratch_path(), "w")), 0);
    start((mlc_cache_options){0});
}

static void a_lower_limit_shrinks_the_index(void **state) {
    (void)state;
    start((mlc_cache_options){4 << 20, 1000, .policy = "fifo"});
    put_range(cache, 0, 250000, 8, 0);
    uint64_t before = settled_stats().flash_items;
    assert_ok(mlc_cache_set_memory_limit(cache, limit_bytes = 2 << 20, &test_error));
    while (mlc_cache_maintain(cache)) {
    }
    mlc_cache_stats stats = settled_stats();
    assert_in_range(stats.flash_items, before / 4, before * 3 / 4);
    assert_true(stats.memory_items > 1000 && holds(249999));
}

static mlc_fetch *fetch_of(uint32_t id) {
    mlc_fetch *fetch = mlc_cache_begin_fetch(cache, key_for(id, &(test_key){0}));
    for (mlc_file_read read; fetch && mlc_fetch_next_read(fetch, &read);)
        assert_int_equal(pread(read.fd, read.data, read.bytes, (off_t)read.offset), read.bytes);
    return fetch;
}

static void a_finished_fetch_spares_the_next_call_its_read(void **state) {
    (void)state;
    start((mlc_cache_options){.policy = "fifo"});
    put_range(cache, 0, 2 * MEMORY_ITEMS, VALUE_BYTES, 0);
    await_flash(cache);
    assert_true(!fetch_of(2 * MEMORY_ITEMS - 1) && !fetch_of(2 * MEMORY_ITEMS));
    mlc_fetch *fetches[] = {fetch_of(0), fetch_of(1), fetch_of(2)};
    for (size_t i = 0; i < MLC_COUNT(fetches); i++)
        mlc_fetch_finish(fetches[i]);
    mlc_fetch_free(fetches[2]);
    faults.reads = 1;
    assert_true(holds(0) && !holds(2));
    assert_ok(mlc_cache_delete(cache, key_for(1, &(test_key){0}), 0, &test_error));
    faults.reads = 0;
    mlc_fetch_free(fetches[0]);
    mlc_fetch_free(fetches[1]);
}

static void a_fetch_of_an_old_value_is_not_used(void **state) {
    (void)state;
    start((mlc_cache_options){.policy = "fifo"});
    put_range(cache, 0, 2 * MEMORY_ITEMS, VALUE_BYTES, 0);
    mlc_fetch *fetch = fetch_of(0);
    put_range(cache, 0, 2 * MEMORY_ITEMS, VALUE_BYTES + 1, 0);
    mlc_fetch_finish(fetch);
    assert_ok(mlc_cache_get(cache, key_for(0, &(test_key){0}), &item, &test_error));
    assert_int_equal(item.length, VALUE_BYTES + 1);
    mlc_fetch_free(fetch);
}

#define THEN_STOP(test) cmocka_unit_test_teardown(test, stop)

int main(void) {
    const struct CMUnitTest tests[] = {
        THEN_STOP(a_file_ten_times_the_memory_is_well_used_at_any_size),
        THEN_STOP(the_largest_value_comes_back_whole),
        THEN_STOP(each_further_item_takes_under_nine_bytes_of_memory),
        THEN_STOP(expired_bytes_go_before_lasting_items),
        THEN_STOP(expired_items_leave_with_no_traffic),
        THEN_STOP(deleted_bytes_go_before_live_items),
        THEN_STOP(room_that_is_freed_is_used_again),
        THEN_STOP(a_full_file_makes_room_for_a_large_value_and_then_takes_it_back),
        THEN_STOP(a_larger_file_is_no_worse),
        THEN_STOP(the_budget_is_kept_and_spent_on_what_is_worth_most),
        THEN_STOP(only_puts_wait_for_a_stalled_write_and_nothing_is_lost),
        THEN_STOP(a_cache_that_never_waits_loses_items_instead),
        THEN_STOP(on_a_full_disk_it_carries_on_in_the_room_that_it_has),
        THEN_STOP(a_limit_on_file_sizes_is_an_error_at_the_start),
        THEN_STOP(an_empty_file_is_taken_over),
        THEN_STOP(a_lower_limit_shrinks_the_index),
        THEN_STOP(a_finished_fetch_spares_the_next_call_its_read),
        THEN_STOP(a_fetch_of_an_old_value_is_not_used),
    };
    /* A call that waited for the disk, or work that was never done, would hang the tests. */
    alarm(900);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
