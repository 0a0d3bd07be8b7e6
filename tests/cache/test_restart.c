/* Warm restart. Whatever happens to the files, the next start has the right values or none. */
#include "cache/support.h"

#include <fcntl.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MEMORY_BYTES = 2 << 20, FILE_BYTES = 4 << 20, VALUE_BYTES = 1000, COUNT = 3000 };

static const mlc_cache_options in_memory = {2 * MEMORY_BYTES};
static const mlc_cache_options on_flash = {MEMORY_BYTES, .flash_bytes = FILE_BYTES};

static mlc_cache *cache;
static mlc_item item;
static char state_path[60], witness_path[70];

static mlc_cache_options with_paths(mlc_cache_options options) {
    options.state_path = state_path;
    options.flash_path = options.flash_bytes ? scratch_path() : NULL;
    return options;
}

/* The seed is left random, as it is for most users. Returns whether it has resumed. */
static bool start(mlc_cache_options options) {
    options = with_paths(options);
    assert_ok(mlc_cache_create(&options, &cache, &test_error));
    const char *note;
    bool has_resumed = mlc_cache_has_resumed(cache, &note);
    snprintf(test_error.message, sizeof test_error.message, "%s", note);
    mlc_cache_stats stats = checked_stats(cache, options.memory_bytes);
    assert_true(has_resumed || stats.items == 0);
    return has_resumed;
}

static void stop(void) {
    assert_ok(mlc_cache_close(cache, &test_error));
    cache = NULL;
}

static int clean_up(void **state) {
    (void)state;
    disk_bytes = 0;
    mlc_cache_free(cache);
    cache = NULL;
    mlc_item_free(&item);
    unlink(state_path);
    unlink(witness_path);
    unlink(scratch_path());
    return 0;
}

static void save_some(mlc_cache_options options) {
    start(options);
    put_range(cache, 0, COUNT, VALUE_BYTES, 0);
    stop();
}

static mlc_status get(uint32_t id) {
    return mlc_cache_get(cache, key_for(id, &(test_key){0}), &item, NULL);
}

static mlc_item copy_of(const char *path) {
    mlc_item copy = {0};
    struct stat file = {0};
    int fd = open(path, O_RDONLY);
    assert_true(fd >= 0 && fstat(fd, &file) == 0);
    assert_ok(mlc_item_set(&copy, NULL, (size_t)file.st_size));
    assert_true(read(fd, copy.data, copy.length) == file.st_size && close(fd) == 0);
    return copy;
}

static void put_back(const char *path, const mlc_item *copy, size_t bytes) {
    int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC, 0600);
    assert_true(fd >= 0 && write(fd, copy->data, bytes) == (ssize_t)bytes && close(fd) == 0);
}

static void everything_is_there_after_a_clean_stop(void **state) {
    const mlc_cache_options setups[] = {in_memory, on_flash};
    for (size_t i = 0; i < MLC_COUNT(setups); i++) {
        assert_false(start(setups[i]));
        assert_said("there is no saved state, so the cache starts empty");
        put_range(cache, 0, COUNT, VALUE_BYTES, 0);
        assert_ok(get(0));
        uint64_t version = item.version;
        assert_ok(mlc_cache_delete(cache, key_for(1, &(test_key){0}), 0, &test_error));
        stop();
        for (int restarts = 0; restarts < 2; restarts++) {
            assert_true(start(setups[i]));
            assert_said("resumed with 2999 items");
            assert_true(get(0) == MLC_OK && item.was_read && item.version == version);
            assert_int_equal(count_held(cache, 0, COUNT), COUNT - 1);
            stop();
        }
        clean_up(state);
    }
}

static void a_full_cache_comes_back_nearly_whole(void **state) {
    const size_t lengths[] = {8, 200, 20000};
    for (size_t i = 0; i < MLC_COUNT(lengths); i++) {
        start(in_memory);
        put_range(cache, 0, (uint32_t)(3 * MEMORY_BYTES / (lengths[i] + 30)), lengths[i], 0);
        uint64_t before = checked_stats(cache, in_memory.memory_bytes).items;
        stop();
        assert_true(start(in_memory));
        assert_in_range(checked_stats(cache, in_memory.memory_bytes).items, before * 98 / 100,
                        before);
        clean_up(state);
    }
}

static void a_ttl_counts_the_time_in_between(void **state) {
    (void)state;
    start(on_flash);
    put_range(cache, 0, COUNT, VALUE_BYTES, 1000);
    put_range(cache, COUNT, COUNT + 10, VALUE_BYTES, 100);
    stop();
    test_seconds += 400;
    assert_true(start(on_flash));
    assert_true(get(0) == MLC_OK && item.ttl_seconds == 600);
    assert_true(get(COUNT - 1) == MLC_OK && item.ttl_seconds == 600);
    assert_int_equal(count_held(cache, COUNT, COUNT + 10), 0);
    stop();

    /* A reboot starts the uptime again, and then the calendar is all that there is. */
    test_seconds = 5;
    test_calendar_lead_seconds += 200;
    assert_true(start(on_flash));
    assert_ok(get(1));
    assert_in_range(item.ttl_seconds, 300, 400);
    test_seconds += 400;
    assert_int_equal(count_held(cache, 0, COUNT), 0);
    stop();

    test_seconds = 1;
    test_calendar_lead_seconds -= 1000;
    assert_false(start(on_flash));
    assert_said("saved in the future");
    test_seconds = 1000;
}

static void other_settings_keep_what_they_can(void **state) {
    const struct {
        mlc_cache_options before, after;
        uint32_t least, most;
    } cases[] = {
        {in_memory, {8 << 20, .shards = 3}, COUNT, COUNT},
        {{4 << 20, .shards = 4}, {4 << 20, .shards = 1, .policy = "clock"}, COUNT, COUNT},
        {{4 << 20, .policy = "fifo"}, {4 << 20, .seed = 7}, COUNT, COUNT},
        {in_memory, {1 << 20}, 700, 1000},
        {in_memory, {2 << 20, .never_evicts = true}, 1500, 2000},
        {in_memory, {4 << 20, VALUE_BYTES - 1}, 0, 0},
        {in_memory, {1 << 20, .flash_bytes = FILE_BYTES}, COUNT, COUNT},
        {on_flash, {1 << 20, .flash_bytes = FILE_BYTES, .goal = "misses"}, COUNT, COUNT},
        {on_flash, {32 << 20, .flash_bytes = FILE_BYTES, .policy = "clock"}, COUNT, COUNT},
        {on_flash, {MEMORY_BYTES, .flash_bytes = 2 * FILE_BYTES}, 1200, 2000},
        {on_flash, {MEMORY_BYTES, VALUE_BYTES - 1, .flash_bytes = FILE_BYTES}, 0, 0},
        {on_flash, {MEMORY_BYTES}, 1200, 2000},
    };
    for (size_t i = 0; i < MLC_COUNT(cases); i++) {
        save_some(cases[i].before);
        assert_true(start(cases[i].after));
        assert_in_range(count_held(cache, 0, COUNT), cases[i].least, cases[i].most);
        if (!cases[i].after.never_evicts)
            put_range(cache, COUNT, 4 * COUNT, VALUE_BYTES / 2, 0);
        checked_stats(cache, cases[i].after.memory_bytes);
        clean_up(state);
    }
}

static void a_smaller_index_keeps_a_share_of_the_file(void **state) {
    (void)state;
    enum { ITEMS = 150000 };
    start((mlc_cache_options){3 << 20, .flash_bytes = 8 << 20});
    put_range(cache, 0, ITEMS, 8, 0);
    stop();
    assert_true(start((mlc_cache_options){1 << 20, .flash_bytes = 8 << 20}));
    assert_in_range(checked_stats(cache, 1 << 20).items, ITEMS / 5, ITEMS / 2);
    assert_true(count_held(cache, 0, 2000) > 0);
}

static void no_version_is_given_twice(void **state) {
    (void)state;
    start((mlc_cache_options){4 << 20, .shards = 4});
    put_range(cache, 0, COUNT, 8, 0);
    uint64_t highest = 0;
    for (uint32_t id = 0; id < COUNT; id++)
        highest = get(id) == MLC_OK ? MLC_MAX(highest, item.version) : highest;
    stop();
    assert_true(start((mlc_cache_options){4 << 20, .shards = 1}));
    put_range(cache, 0, 1, 8, 0);
    assert_true(get(0) == MLC_OK && item.version > highest);
}

static mlc_cache_stats look_aside(mlc_random *random, uint32_t requests) {
    for (; requests > 0; requests--) {
        uint32_t id = (uint32_t)pow(200000, mlc_random_unit(random));
        if (get(id) != MLC_OK)
            put_range(cache, id, id + 1, VALUE_BYTES, 0);
    }
    return checked_stats(cache, MEMORY_BYTES);
}

static void the_gate_goes_on_as_if_it_had_not_stopped(void **state) {
    enum { REQUESTS = 100000 };
    mlc_cache_options options = {MEMORY_BYTES, .seed = 1};
    mlc_cache_stats after[2];
    for (int restarts = 0; restarts < 2; restarts++) {
        mlc_random random = mlc_random_seeded(1);
        start(options);
        mlc_cache_stats before = look_aside(&random, REQUESTS);
        if (restarts) {
            stop();
            assert_true(start(options));
            mlc_cache_stats resumed = checked_stats(cache, MEMORY_BYTES);
            assert_true(resumed.gate_toll == before.gate_toll && resumed.gate_caution < 1);
            before = resumed;
        }
        after[restarts] = look_aside(&random, REQUESTS / 5);
        after[restarts].misses -= before.misses;
        after[restarts].promotions -= before.promotions;
        clean_up(state);
    }
    assert_true(after[1].misses < after[0].misses * 102 / 100);
    assert_true(after[1].promotions < after[0].promotions * 3 / 2);
}

/* The child deletes a key, and dies at one of the writes of its start or its stop. Returns false if
 * it got to its end. */
static bool is_killed_at_write(unsigned number, bool *has_deleted) {
    int outcome = -1, ends[2];
    assert_int_equal(pipe(ends), 0);
    mlc_cache_options options = with_paths(on_flash);
    if (fork() == 0) {
        writes_until_death = number;
        if (mlc_cache_create(&options, &cache, NULL) != MLC_OK ||
            mlc_cache_delete(cache, key_for(0, &(test_key){0}), 0, NULL) != MLC_OK ||
            write(ends[1], "", 1) != 1)
            _exit(1);
        _exit((int)mlc_cache_close(cache, NULL));
    }
    close(ends[1]);
    *has_deleted = read(ends[0], &(char){0}, 1) == 1;
    assert_true(close(ends[0]) == 0 && wait(&outcome) > 0);
    assert_true(outcome == 0 || WIFSIGNALED(outcome));
    return outcome != 0;
}

static void a_crash_at_any_write_brings_back_nothing_deleted(void **state) {
    bool is_killed = true, has_deleted;
    unsigned number = 0;
    while (is_killed) {
        save_some(on_flash);
        is_killed = is_killed_at_write(++number, &has_deleted);
        bool has_resumed = start(on_flash);
        assert_true(has_deleted ? has_resumed == !is_killed : is_killed);
        assert_int_equal(count_held(cache, 0, COUNT),
                         has_resumed ? COUNT - (uint32_t)has_deleted : 0);
        clean_up(state);
    }
    assert_true(number > 10);
}

static void damage(const char *path, mlc_random *random, bool cuts) {
    mlc_item copy = copy_of(path);
    size_t at = (size_t)mlc_random_below(random, 1 + mlc_random_below(random, copy.length));
    copy.data[at] ^= 0x20;
    put_back(path, &copy, cuts ? at : copy.length);
    mlc_item_free(&copy);
}

static void damaged_files_give_misses_or_a_refusal(void **state) {
    const char *paths[] = {state_path, scratch_path(), witness_path};
    mlc_random random = mlc_random_seeded(1);
    mlc_cache_options options = with_paths(on_flash);
    uint32_t lossy_rounds = 0;
    for (size_t round = 0; round < 24; round++) {
        save_some(on_flash);
        damage(paths[round % 3], &random, round % 2);
        if (mlc_cache_create(&options, &cache, &test_error) == MLC_OK) {
            lossy_rounds += count_held(cache, 0, COUNT) < COUNT;
            put_range(cache, 0, 2 * COUNT, VALUE_BYTES, 0);
            checked_stats(cache, MEMORY_BYTES);
        } else {
            assert_said("will not overwrite");
        }
        clean_up(state);
    }
    assert_true(lossy_rounds >= 12);
}

/* The same keys go to the same pages again, and this time the device loses the writes. */
static void no_page_of_a_damaged_state_passes_for_a_new_one(void **state) {
    (void)state;
    mlc_cache_options options = {8 << 20, .policy = "fifo", .flash_bytes = 16 << 20, .shards = 4};
    start(options);
    put_range(cache, 0, 200000, 48, 0);
    stop();
    mlc_item copy = copy_of(state_path);
    put_back(state_path, &copy, 300000);
    mlc_item_free(&copy);
    assert_false(start(options));
    faults.lost_writes = 1;
    put_range(cache, 0, 200000, 47, 0);
    await_flash(cache);
    faults.lost_writes = 0;
    for (uint32_t id = 0; id < 20000; id += 10)
        assert_true(get(id) == MLC_NOT_FOUND || item.length == 47);
}

static void an_older_or_foreign_file_is_not_believed(void **state) {
    const char *paths[] = {state_path, scratch_path()};
    for (size_t i = 0; i < MLC_COUNT(paths); i++) {
        save_some(on_flash);
        mlc_item older = copy_of(paths[i]);
        assert_true(start(on_flash));
        stop();
        put_back(paths[i], &older, older.length);
        mlc_item_free(&older);
        assert_false(start(on_flash));
        assert_said(i ? "not the flash file that" : "not the state that was last saved here");
        clean_up(state);
    }
}

static void a_state_may_be_moved_to_a_new_place(void **state) {
    (void)state;
    save_some(in_memory);
    assert_int_equal(unlink(witness_path), 0);
    assert_true(start(in_memory));
}

static void a_start_that_is_refused_harms_no_file(void **state) {
    (void)state;
    mlc_cache *other;
    mlc_cache_options options = with_paths(on_flash);
    save_some(on_flash);
    options.trace_path = "no/such/folder";
    assert_int_equal(mlc_cache_create(&options, &other, NULL), MLC_IO_FAILED);
    assert_true(start(on_flash));
    options = with_paths(in_memory);
    assert_int_equal(mlc_cache_create(&options, &other, &test_error), MLC_IO_FAILED);
    assert_said("another cache is using");
    assert_int_equal(count_held(cache, 0, COUNT), COUNT);
    stop();

    const char *paths[] = {witness_path, state_path};
    for (size_t i = 0; i < MLC_COUNT(paths); i++) {
        put_back(paths[i], &(mlc_item){(char[]){"precious"}}, 8);
        assert_int_equal(mlc_cache_create(&options, &other, &test_error), MLC_IO_FAILED);
        assert_said("will not overwrite");
        mlc_item copy = copy_of(paths[i]);
        assert_string_equal(copy.data, "precious");
        mlc_item_free(&copy);
    }
}

static void a_full_disk_fails_the_save_and_says_so(void **state) {
    (void)state;
    start(in_memory);
    put_range(cache, 0, COUNT, VALUE_BYTES, 0);
    disk_bytes = 1 << 20;
    assert_int_equal(mlc_cache_close(cache, &test_error), MLC_IO_FAILED);
    assert_said("cannot write: No space left");
    assert_false(start(in_memory));
    assert_said("ended without saving");
}

#define THEN_CLEAN_UP(test) cmocka_unit_test_teardown(test, clean_up)

int main(void) {
    const struct CMUnitTest tests[] = {
        THEN_CLEAN_UP(everything_is_there_after_a_clean_stop),
        THEN_CLEAN_UP(a_full_cache_comes_back_nearly_whole),
        THEN_CLEAN_UP(a_ttl_counts_the_time_in_between),
        THEN_CLEAN_UP(other_settings_keep_what_they_can),
        THEN_CLEAN_UP(a_smaller_index_keeps_a_share_of_the_file),
        THEN_CLEAN_UP(no_version_is_given_twice),
        THEN_CLEAN_UP(the_gate_goes_on_as_if_it_had_not_stopped),
        THEN_CLEAN_UP(a_crash_at_any_write_brings_back_nothing_deleted),
        THEN_CLEAN_UP(damaged_files_give_misses_or_a_refusal),
        THEN_CLEAN_UP(no_page_of_a_damaged_state_passes_for_a_new_one),
        THEN_CLEAN_UP(an_older_or_foreign_file_is_not_believed),
        THEN_CLEAN_UP(a_state_may_be_moved_to_a_new_place),
        THEN_CLEAN_UP(a_start_that_is_refused_harms_no_file),
        THEN_CLEAN_UP(a_full_disk_fails_the_save_and_says_so),
    };
    snprintf(state_path, sizeof state_path, "%s.state", scratch_path());
    snprintf(witness_path, sizeof witness_path, "%s.stamp", state_path);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
