/* What the header and the manual promise, one case at a time. */
#include "cache/support.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MEMORY_BYTES = 4 << 20 };

static mlc_cache *cache;
static mlc_item item;
static char buffer[MEMORY_BYTES];

static int start(void **state) {
    (void)state;
    cache = make_cache((mlc_cache_options){.memory_bytes = MEMORY_BYTES});
    return 0;
}

static int stop(void **state) {
    (void)state;
    checked_stats(cache, MEMORY_BYTES);
    mlc_cache_free(cache);
    mlc_item_free(&item);
    return 0;
}

static void put(uint32_t id, uint32_t round, size_t length, uint32_t ttl_seconds) {
    assert_ok(mlc_cache_put(cache, key_for(id, &(test_key){0}),
                            value_for(id, round, length, buffer), ttl_seconds, &test_error));
}

static uint32_t get(uint32_t id) {
    return mlc_cache_get(cache, key_for(id, &(test_key){0}), &item, NULL) == MLC_OK
               ? round_of(id, &item)
               : 0;
}

static void dead_bytes_push_out_no_cold_key(void **state) {
    (void)state;
    for (uint32_t round = 1; round <= 10 * MEMORY_BYTES / 500; round++) {
        put(0, round, 500, 0);
        if (round % 10 == 0 && round <= 50000)
            put(round / 10, 1, 500, 0);
    }
    for (uint32_t id = 1; id <= 5000; id++)
        assert_int_equal(get(id), 1);
}

/* Each compaction gains a part of a segment, which the next puts use up before another is done. */
static void overwrites_evict_nothing_from_a_cache_that_is_nearly_full(void **state) {
    (void)state;
    enum { LARGER_BYTES = 64 << 20, ITEMS = LARGER_BYTES / 100 * 90 / 240 };
    mlc_random random = mlc_random_seeded(1);
    mlc_cache_free(cache);
    cache = make_cache((mlc_cache_options){LARGER_BYTES, .shards = 8});
    for (uint32_t i = 0; i < 2 * ITEMS; i++)
        put(i < ITEMS ? i : (uint32_t)mlc_random_below(&random, ITEMS), 1, 200, 0);
    uint64_t evicted = checked_stats(cache, LARGER_BYTES).evicted;
    mlc_cache_clear(cache);
    assert_int_equal(evicted, 0);
}

static void expired_bytes_push_out_no_cold_key(void **state) {
    (void)state;
    for (uint32_t id = 0; id < 60000; id++) {
        put(id, 1, 500, id % 20 ? 2 : 0);
        test_seconds += id % 1000 == 0;
    }
    assert_int_equal(checked_stats(cache, MEMORY_BYTES).evicted, 0);
    for (uint32_t id = 0; id < 60000; id += 20)
        assert_int_equal(get(id), 1);
}

static void memory_follows_the_size_of_items(void **state) {
    (void)state;
    const uint32_t lengths[] = {10240, 100, 10240};
    uint32_t id = 0;
    for (size_t phase = 0; phase < MLC_COUNT(lengths); phase++) {
        /* All keys have one length, since with no reads to go by the gate may favour long ones. */
        for (uint32_t left = 30 * MEMORY_BYTES / lengths[phase]; left; left--, id++)
            assert_ok(mlc_cache_put(cache, (mlc_bytes){&id, sizeof id},
                                    (mlc_bytes){buffer, lengths[phase]}, 0, &test_error));
        mlc_cache_stats stats = checked_stats(cache, MEMORY_BYTES);
        assert_true(stats.memory_items > MEMORY_BYTES / (lengths[phase] + 60) * 90 / 100);
    }
}

static void look_aside(uint32_t first_id, int requests, size_t length) {
    mlc_random random = mlc_random_seeded(1);
    for (int i = 0; i < requests; i++) {
        uint32_t id = first_id + (uint32_t)mlc_random_below(
                                     &random, (uint64_t)1 << mlc_random_below(&random, 21));
        if (!get(id))
            put(id, 1, length, 0);
    }
}

static void long_leases_end_when_sizes_change(void **state) {
    (void)state;
    look_aside(0, 20000, 10240);
    look_aside(1 << 24, 500000, 100);
    mlc_cache_stats stats = checked_stats(cache, MEMORY_BYTES);
    assert_in_range(stats.item_bytes / stats.memory_items, 100, 130);
}

static void limits_are_named_and_leave_no_old_value(void **state) {
    (void)state;
    put(1, 1, 8, 0);
    mlc_bytes key = key_for(1, &(test_key){0});
    assert_int_equal(mlc_cache_put(cache, key, (mlc_bytes){buffer, 524289}, 0, &test_error),
                     MLC_TOO_LARGE);
    assert_said("524289 bytes, and the limit is 524288");
    assert_int_equal(get(1), 0);
    assert_ok(mlc_cache_put(cache, key, (mlc_bytes){buffer, 524288}, 0, &test_error));
    assert_int_equal(mlc_cache_get(cache, (mlc_bytes){buffer, 256}, &item, &test_error),
                     MLC_TOO_LARGE);
    assert_said("256 bytes, and must have from 1 to 255");
    assert_int_equal(mlc_cache_delete(cache, mlc_string(""), 0, NULL), MLC_BAD_ARGUMENT);
}

static void bad_options_are_named(void **state) {
    (void)state;
    const struct {
        mlc_cache_options options;
        const char *message;
    } cases[] = {
        {{1000}, "1000 bytes, and must be from 1048576"},
        {{1 << 20, (512 << 10) + 1},
         "524289 bytes are too large for this memory limit, which allows 524288"},
        {{1 << 20, .policy = "lru"}, "the cache has adaptive-clock, clock, fifo, ml-clock"},
        {{1 << 20, .policy = "ml-clock"}, "needs a model"},
        {{1 << 20, .goal = "speed"}, "writes or misses"},
        {{1 << 20, .shards = 2}, "allows 1 to 1"},
        {{1 << 20, .flash_path = "f", .flash_bytes = 9},
         "9 bytes, and with this memory limit must be from 528384"},
        {{1 << 20, .flash_write_bytes_per_second = 1}, "a flash write budget needs a flash file"},
        {{2 << 20, .max_memory_bytes = 1 << 20}, "1048576 bytes, and must be from 2097152"},
        {{1 << 20, .flash_path = "f", .flash_bytes = 1 << 20, .never_evicts = true}, "no use for"},
        {{1 << 20, .trace_path = "no/such/folder"}, "no/such/folder: cannot create"},
    };
    for (size_t i = 0; i < MLC_COUNT(cases); i++) {
        mlc_cache *refused;
        assert_int_not_equal(mlc_cache_create(&cases[i].options, &refused, &test_error), MLC_OK);
        assert_said(cases[i].message);
    }
}

static void creation_survives_any_failed_allocation(void **state) {
    (void)state;
    mlc_cache_options options = {2 << 20, .flash_path = scratch_path(), .flash_bytes = 4 << 20,
                                 .shards = 2};
    unsigned failures = 0;
    faults.allocations = 20;
    for (int i = 0; i < 200; i++) {
        mlc_cache *other;
        failures += mlc_cache_create(&options, &other, NULL) == MLC_NO_MEMORY;
        mlc_cache_free(other);
        assert_int_equal(access(scratch_path(), F_OK), -1);
    }
    faults.allocations = 0;
    assert_in_range(failures, 1, 199);
}

static void an_old_value_on_flash_never_returns(void **state) {
    (void)state;
    mlc_cache_free(cache);
    cache =
        make_cache((mlc_cache_options){MEMORY_BYTES, .policy = "fifo", .flash_bytes = 64 << 20});
    put(0, 1, 1000, 0);
    for (uint32_t id = 1; id < 10000; id++)
        put(id, 1, 1000, 0);
    assert_int_equal(get(0), 1);
    assert_int_equal(checked_stats(cache, MEMORY_BYTES).flash_hits, 1);
    put(0, 2, 1000, 0);
    faults.writes = 1;
    for (uint32_t id = 10000; id < 20000; id++)
        put(id, 1, 1000, 0);
    faults.writes = 0;
    assert_int_equal(mlc_cache_get(cache, key_for(0, &(test_key){0}), &item, NULL), MLC_NOT_FOUND);
}

static void dead_bytes_on_flash_push_out_no_cold_key(void **state) {
    (void)state;
    mlc_cache_free(cache);
    cache = make_cache((mlc_cache_options){2 << 20, .policy = "fifo", .flash_bytes = 16 << 20});
    for (uint32_t i = 0; i < 60000; i++) {
        put(i < 3000 ? i : 3000 + i % 3000, 1, 1000, 0);
        if (i == 10000)
            assert_true(get(0) == 1 && !item.was_read);
    }
    assert_int_equal(checked_stats(cache, 2 << 20).evicted, 0);
    assert_true(get(0) == 1 && item.was_read);
}

static void a_touch_can_spare_a_newer_value(void **state) {
    (void)state;
    put(0, 1, 8, 0);
    assert_int_equal(get(0), 1);
    put(0, 2, 8, 0);
    assert_int_equal(mlc_cache_touch(cache, key_for(0, &(test_key){0}), item.version, 1, NULL),
                     MLC_CONFLICT);
    assert_true(get(0) == 2 && item.ttl_seconds == 0);
}

static void only_its_own_file_is_overwritten(void **state) {
    (void)state;
    mlc_cache *first, *second;
    mlc_cache_options options = {1 << 20, .flash_path = scratch_path(), .flash_bytes = 1 << 20};
    FILE *file = fopen(scratch_path(), "w+");
    assert_true(file && fputs("precious", file) >= 0 && fseek(file, 0, SEEK_SET) == 0);
    assert_int_equal(mlc_cache_create(&options, &first, &test_error), MLC_IO_FAILED);
    assert_said("will not overwrite");
    assert_int_equal(
        mlc_cache_create(&(mlc_cache_options){1 << 20, .trace_path = scratch_path()}, &first, NULL),
        MLC_IO_FAILED);
    assert_string_equal(fgets(buffer, 100, file), "precious");
    assert_true(fclose(file) == 0 && unlink(scratch_path()) == 0);

    if (fork() == 0)
        _exit((int)mlc_cache_create(&options, &first, NULL));
    assert_true(wait(NULL) > 0 && access(options.flash_path, F_OK) == 0);
    assert_ok(mlc_cache_create(&options, &first, &test_error));
    assert_int_equal(mlc_cache_create(&options, &second, &test_error), MLC_IO_FAILED);
    assert_said("another cache is using");
    mlc_cache_free(first);
    assert_int_equal(access(scratch_path(), F_OK), -1);
}

/* The value is `context`, which also says what happens to the key during the load. */
static mlc_status load(void *context, mlc_bytes key, mlc_item *loaded, mlc_error *error) {
    if (strcmp(context, "itself") == 0)
        return mlc_cache_get_or_load(cache, key, load, context, loaded, error);
    if (strcmp(context, "deleted") == 0)
        mlc_cache_delete(cache, key, 0, error);
    if (strcmp(context, "cleared") == 0)
        mlc_cache_clear(cache);
    if (strcmp(context, "written") == 0)
        mlc_cache_put(cache, key, mlc_string("newer"), 0, error);
    if (strcmp(context, "with a TTL") == 0) {
        loaded->ttl_seconds = 9;
        loaded->flags = 5;
    }
    return mlc_item_set(loaded, context, strlen(context));
}

static void a_failed_load_is_not_cached(void **state) {
    (void)state;
    mlc_bytes key = mlc_string("k");
    assert_int_equal(mlc_cache_get_or_load(cache, key, load, "itself", &item, &test_error),
                     MLC_BAD_ARGUMENT);
    assert_said("the key that it is loading");
    assert_ok(mlc_cache_get_or_load(cache, key, load, "with a TTL", &item, &test_error));
    assert_ok(mlc_cache_get_or_load(cache, key, load, "second", &item, &test_error));
    assert_string_equal(item.data, "with a TTL");
    assert_true(item.ttl_seconds == 9 && item.flags == 5);
    /* The next load inherits nothing from what the item held. */
    assert_ok(mlc_cache_get_or_load(cache, mlc_string("j"), load, "plain", &item, &test_error));
    assert_true(item.ttl_seconds == 0 && item.flags == 0 && !item.was_read);
}

static void a_load_never_undoes_a_later_change(void **state) {
    (void)state;
    char *const changes[] = {"deleted", "cleared", "written"};
    for (size_t i = 0; i < MLC_COUNT(changes); i++) {
        mlc_bytes key = mlc_string(changes[i]);
        assert_ok(mlc_cache_get_or_load(cache, key, load, changes[i], &item, &test_error));
        assert_true(strcmp(item.data, changes[i]) == 0 && item.version == 0);
        assert_ok(mlc_cache_get_or_load(cache, key, load, "newer", &item, &test_error));
        assert_string_equal(item.data, "newer");
    }
}

static void a_key_may_lie_in_the_item_that_receives_its_value(void **state) {
    (void)state;
    char value[] = "a value that is long enough to make the item's buffer move";
    assert_ok(mlc_item_set(&item, "key", 3));
    assert_ok(
        mlc_cache_get_or_load(cache, (mlc_bytes){item.data, 3}, load, value, &item, &test_error));
    assert_ok(mlc_cache_get(cache, mlc_string("key"), &item, &test_error));
    assert_string_equal(item.data, value);
}

static void a_put_never_evicts_its_own_item(void **state) {
    (void)state;
    mlc_random random = mlc_random_seeded(1);
    mlc_cache_free(cache);
    cache = make_cache((mlc_cache_options){1 << 20});
    for (int i = 0; i < 100000; i++) {
        uint32_t id = (uint32_t)mlc_random_below(&random, 1 << 20);
        if (get(id))
            continue;
        put(id, 1, i / 10000 % 2 ? random_length(&random) : TEST_STAMP_BYTES, 0);
        assert_ok(mlc_cache_peek(cache, key_for(id, &(test_key){0}), &item, &test_error));
    }
}

static void no_two_items_have_one_version(void **state) {
    (void)state;
    enum { ITEMS = 3000 };
    static bool is_taken[2 * ITEMS];
    mlc_cache_free(cache);
    cache = make_cache((mlc_cache_options){MEMORY_BYTES, 1000, .shards = 3});
    for (uint32_t id = 0; id < ITEMS; id++) {
        put(id, 1, 8, 0);
        assert_true(get(id) && item.version < MLC_COUNT(is_taken) && !is_taken[item.version]);
        is_taken[item.version] = true;
    }
}

static void time_to_live_is_exact_to_an_eighth_of_a_second(void **state) {
    (void)state;
    put(0, 1, 8, 2);
    test_nanoseconds = 875000000;
    assert_true(get(0) && item.ttl_seconds == 2);
    test_seconds++;
    assert_true(get(0) && item.ttl_seconds == 1);
    test_seconds++;
    test_nanoseconds = 0;
    assert_false(get(0));
    put(0, 1, 8, UINT32_MAX);
    assert_true(get(0) && item.ttl_seconds > 10 * 365 * 86400);
}

#define WITH_CACHE(test) cmocka_unit_test_setup_teardown(test, start, stop)

int main(void) {
    const struct CMUnitTest tests[] = {
        WITH_CACHE(dead_bytes_push_out_no_cold_key),
        WITH_CACHE(overwrites_evict_nothing_from_a_cache_that_is_nearly_full),
        WITH_CACHE(expired_bytes_push_out_no_cold_key),
        WITH_CACHE(memory_follows_the_size_of_items),
        WITH_CACHE(long_leases_end_when_sizes_change),
        WITH_CACHE(limits_are_named_and_leave_no_old_value),
        WITH_CACHE(bad_options_are_named),
        WITH_CACHE(creation_survives_any_failed_allocation),
        WITH_CACHE(an_old_value_on_flash_never_returns),
        WITH_CACHE(dead_bytes_on_flash_push_out_no_cold_key),
        WITH_CACHE(a_touch_can_spare_a_newer_value),
        WITH_CACHE(only_its_own_file_is_overwritten),
        WITH_CACHE(a_failed_load_is_not_cached),
        WITH_CACHE(a_load_never_undoes_a_later_change),
        WITH_CACHE(a_key_may_lie_in_the_item_that_receives_its_value),
        WITH_CACHE(a_put_never_evicts_its_own_item),
        WITH_CACHE(no_two_items_have_one_version),
        WITH_CACHE(time_to_live_is_exact_to_an_eighth_of_a_second),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
