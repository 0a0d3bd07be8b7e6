/* What a recording says of each call. test_recorder.c has what happens when the disk fails it. */
#include "cache/support.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

typedef struct line {
    uint64_t unix_ms, key;
    uint32_t namespace_id;
    char rest[64]; /* the two sizes, op, ttl and fill */
} line;

static mlc_item item;

static mlc_cache *start_recording(mlc_cache_options options) {
    options.memory_bytes = 4 << 20;
    options.trace_path = scratch_path();
    return make_cache(options);
}

static FILE *finish_recording(mlc_cache *cache) {
    char header[100];
    mlc_cache_free(cache);
    mlc_item_free(&item);
    FILE *file = fopen(scratch_path(), "r");
    assert_true(file && unlink(scratch_path()) == 0 && fgets(header, sizeof header, file));
    assert_string_equal(header, "time,key,key_size,value_size,op,ms,ttl,namespace,fill\n");
    return file;
}

/* Closes the file at its end. */
static bool read_line(FILE *file, line *read) {
    enum { TIME, KEY, KEY_SIZE, VALUE_SIZE, OP, MS, TTL, NAMESPACE, FILL, CELLS };
    char text[128], *rest = text, *cells[CELLS];
    if (!fgets(text, sizeof text, file)) {
        assert_int_equal(fclose(file), 0);
        return false;
    }
    for (int i = 0; i < CELLS; i++)
        assert_non_null(cells[i] = strsep(&rest, ",\n"));
    read->unix_ms = 1000 * strtoull(cells[TIME], NULL, 10) + strtoull(cells[MS], NULL, 10);
    read->key = strtoull(cells[KEY], NULL, 10);
    read->namespace_id = (uint32_t)strtoul(cells[NAMESPACE], NULL, 10);
    snprintf(read->rest, sizeof read->rest, "%s,%s,%s,%s,%s", cells[KEY_SIZE], cells[VALUE_SIZE],
             cells[OP], cells[TTL], cells[FILL]);
    return true;
}

static void call_everything(mlc_cache *cache, mlc_bytes key) {
    mlc_cache_get(cache, key, &item, NULL);
    mlc_cache_put(cache, key, mlc_string("12345"), 60, NULL);
    mlc_cache_peek(cache, key, &item, NULL);
    mlc_cache_get(cache, key, &item, NULL);
    mlc_cache_touch(cache, key, item.version, 70, NULL);
    mlc_cache_touch(cache, key, 0, 80, NULL);
    mlc_cache_get_to_update(cache, key, MLC_UPDATE_COUNTER, &item, NULL);
    mlc_cache_cas(cache, key, mlc_string("123456"),
                  &(mlc_cas){MLC_EXPECT_VERSION, item.version, .keeps_ttl = true}, NULL);
    mlc_cache_get_to_update(cache, key, MLC_UPDATE_APPEND, &item, NULL);
    mlc_cache_cas(cache, key, mlc_string(""), &(mlc_cas){MLC_EXPECT_ABSENT}, NULL);
    mlc_cache_delete(cache, key, 0, NULL);
    mlc_cache_cas(cache, key, mlc_string(""), &(mlc_cas){MLC_EXPECT_ABSENT}, NULL);
    mlc_cache_get(cache, key, &item, NULL);
    mlc_cache_clear(cache);
    mlc_cache_touch(cache, key, 0, 90, NULL);
    mlc_cache_put(cache, key, mlc_string("1"), 0, NULL);
}

static void each_call_has_its_line_under_every_policy(void **state) {
    (void)state;
    static const char *const expected[] = {
        "43,0,get,,0",  "43,5,set,60,1",   "43,5,get,,0",     "43,5,expire,70,0", "43,5,touch,80,0",
        "43,5,incr,,0", "43,6,replace,,0", "43,0,append,,0",  "43,0,delete,,0",   "43,0,add,0,0",
        "43,1,get,,0",  "40,0,flush,,0",   "43,0,touch,90,0", "43,1,set,0,1"};
    static const char *const policies[] = {"adaptive-clock", "fifo"};
    for (size_t i = 0; i < MLC_COUNT(policies); i++) {
        mlc_cache *cache = start_recording((mlc_cache_options){.policy = policies[i]});
        call_everything(cache, mlc_string("abc"));
        FILE *file = finish_recording(cache);
        line next;
        for (size_t number = 0; number < MLC_COUNT(expected); number++) {
            assert_true(read_line(file, &next));
            assert_string_equal(next.rest, expected[number]);
        }
        assert_false(read_line(file, &next));
    }
}

static void lines_have_their_time_and_a_namespace_that_only_the_seed_explains(void **state) {
    (void)state;
    static const char *const keys[] = {"user:1", "user:2", "job:1", "1"};
    line lines[2][MLC_COUNT(keys) + 1];
    for (uint64_t seed = 0; seed < 2; seed++) {
        mlc_cache *cache = start_recording((mlc_cache_options){.seed = seed + 1});
        uint32_t user_id = mlc_cache_namespace_id(cache, mlc_string("user:3"));
        for (size_t i = 0; i < MLC_COUNT(keys); i++, test_nanoseconds += 7000000)
            mlc_cache_get(cache, mlc_string(keys[i]), &item, NULL);
        FILE *file = finish_recording(cache);
        line *own = lines[seed];
        for (size_t i = 0; read_line(file, &own[i]); i++)
            assert_int_equal(own[i].unix_ms - own[0].unix_ms, 7 * i);
        assert_true(own[0].namespace_id == user_id && own[1].namespace_id == user_id);
        assert_true(own[2].namespace_id != user_id && own[3].namespace_id == 0);
        assert_int_not_equal(own[0].key, own[1].key);
    }
    assert_int_not_equal(lines[0][0].namespace_id, lines[1][0].namespace_id);
}

static void a_sample_has_all_or_none_of_a_keys_requests_and_every_flush(void **state) {
    (void)state;
    mlc_cache *cache = start_recording((mlc_cache_options){.trace_sample_rate = 0.25});
    for (uint32_t id = 0; id < 4000; id++)
        mlc_cache_get(cache, key_for(id / 2, &(test_key){0}), &item, NULL);
    mlc_cache_clear(cache);
    FILE *file = finish_recording(cache);
    line first = {0}, second = {0};
    int keys = 0;
    for (; read_line(file, &first) && read_line(file, &second); keys++)
        assert_int_equal(first.key, second.key);
    assert_in_range(keys, 440, 560);
    assert_string_equal(first.rest, "40,0,flush,,0");
}

static void the_smallest_cache_can_record_and_have_flash_too(void **state) {
    (void)state;
    enum { MEMORY_BYTES = 1 << 20 };
    static const char value[200];
    char path[300];
    snprintf(path, sizeof path, "%s.csv", scratch_path());
    mlc_cache *cache =
        make_cache((mlc_cache_options){MEMORY_BYTES, .flash_bytes = 16 << 20, .trace_path = path});
    assert_int_equal(unlink(path), 0);
    for (uint32_t id = 0; id < 30000; id++)
        assert_ok(mlc_cache_put(cache, key_for(id, &(test_key){0}),
                                (mlc_bytes){value, sizeof value}, 0, &test_error));
    assert_true(checked_stats(cache, MEMORY_BYTES).flash_items > 0);
    mlc_cache_free(cache);
}

static bool compressor_fails;

/* Its frames are the text itself. */
static size_t copy_frame(void *frame, size_t capacity, mlc_bytes text) {
    if (compressor_fails || text.length + text.length / 8 > capacity)
        return 0;
    memcpy(frame, text.data, text.length);
    return text.length;
}

static void a_compressor_is_given_every_line(void **state) {
    (void)state;
    enum { LINES = 2000 };
    mlc_cache *cache = start_recording((mlc_cache_options){.trace_compressor = copy_frame});
    for (uint32_t id = 0; id < LINES; id++)
        mlc_cache_get(cache, key_for(id, &(test_key){0}), &item, NULL);
    FILE *file = finish_recording(cache);
    int lines = 0;
    while (read_line(file, &(line){0}))
        lines++;
    assert_int_equal(lines, LINES);

    compressor_fails = true;
    mlc_cache_options options = {1 << 20, .trace_path = scratch_path(),
                                 .trace_compressor = copy_frame};
    assert_int_equal(mlc_cache_create(&options, &cache, &test_error), MLC_IO_FAILED);
    assert_int_not_equal(access(scratch_path(), F_OK), 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_call_has_its_line_under_every_policy),
        cmocka_unit_test(lines_have_their_time_and_a_namespace_that_only_the_seed_explains),
        cmocka_unit_test(a_sample_has_all_or_none_of_a_keys_requests_and_every_flush),
        cmocka_unit_test(the_smallest_cache_can_record_and_have_flash_too),
        cmocka_unit_test(a_compressor_is_given_every_line),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
