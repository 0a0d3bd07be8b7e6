/* A writer must not reuse memory that a reader is in, and must not wait for the reader either. A
 * stress test seldom hits that moment, so these hold a reader there on purpose. They have one
 * thread, so a writer that waited would hang. */
#include "cache/cache.h"
#include "cache/support.h"

enum { MEMORY_BYTES = 2 << 20 };

static mlc_cache *cache;
static char buffer[TEST_MAX_VALUE_BYTES];

static int start(void **state) {
    (void)state;
    cache = make_cache((mlc_cache_options){MEMORY_BYTES, .policy = "fifo", .shards = 2});
    return 0;
}

static int stop(void **state) {
    (void)state;
    checked_stats(cache, MEMORY_BYTES);
    mlc_cache_free(cache);
    return 0;
}

static void put_many(uint32_t first, uint32_t count, size_t length) {
    for (uint32_t id = first; id < first + count; id++)
        assert_ok(mlc_cache_put(cache, key_for(id, &(test_key){0}),
                                value_for(id, 1, length, buffer), 0, &test_error));
}

static mlc_hashed_key hashed(uint32_t id, test_key *text) {
    mlc_hashed_key key;
    assert_ok(mlc_cache_hash(cache, key_for(id, text), &key, &test_error));
    return key;
}

static void a_stalled_reader_keeps_its_entry_and_no_more(void **state) {
    (void)state;
    const size_t lengths[] = {TEST_STAMP_BYTES, 5000, TEST_MAX_VALUE_BYTES};
    for (size_t i = 0; i < MLC_COUNT(lengths); i++) {
        test_key text;
        mlc_hashed_key key = hashed(0, &text);
        const mlc_index *index = &mlc_cache_shard(cache, key.hash)->index;
        mlc_reader reader = {&cache->readers};
        put_many(0, 1, lengths[i]);
        mlc_place place = mlc_index_read(index, &key, &reader);
        assert_true(place);

        put_many(1, 60000, 100);
        mlc_cache_clear(cache);
        put_many(1, 8000, 1000);
        assert_true(checked_stats(cache, MEMORY_BYTES).item_bytes > MEMORY_BYTES * 8 / 10);

        mlc_item_metadata item = mlc_entry_metadata(mlc_entry_at(&index->space, place));
        mlc_read_value(&index->space, &item, buffer);
        assert_int_equal(round_of(0, &(mlc_item){buffer, lengths[i]}), 1);
        mlc_reader_leave(&reader);
    }
}

/* A clear leaves the old buckets as they were for a while, and they lead to retired segments. */
static void a_reader_does_not_believe_a_table_that_was_dropped(void **state) {
    (void)state;
    test_key text;
    mlc_hashed_key key = hashed(0, &text);
    mlc_shard *shard = mlc_cache_shard(cache, key.hash);
    mlc_reader reader = {&cache->readers};
    put_many(0, 1, 100);
    mlc_lookup stalled = {&shard->index, mlc_index_layout(&shard->index), &key, 0, &reader};
    assert_true(mlc_lookup_run(stalled).place);
    mlc_reader_leave(&reader);
    mlc_index_clear(&shard->index);
    assert_false(mlc_lookup_run(stalled).place);
    mlc_reader_leave(&reader);
    mlc_cache_clear(cache);
}

static void a_hit_needs_no_lock(void **state) {
    (void)state;
    mlc_cache_free(cache);
    cache = make_cache((mlc_cache_options){MEMORY_BYTES, .shards = 1});
    mlc_item item = {0};
    put_many(0, 3000, 100);
    mlc_shard_lock(&cache->shards[0]);
    for (uint32_t id = 0; id < 3000; id++)
        assert_ok(mlc_cache_get(cache, key_for(id, &(test_key){0}), &item, &test_error));
    mlc_shard_unlock(&cache->shards[0]);
    mlc_item_free(&item);
}

#define WITH_CACHE(test) cmocka_unit_test_setup_teardown(test, start, stop)

int main(void) {
    const struct CMUnitTest tests[] = {
        WITH_CACHE(a_stalled_reader_keeps_its_entry_and_no_more),
        WITH_CACHE(a_reader_does_not_believe_a_table_that_was_dropped),
        WITH_CACHE(a_hit_needs_no_lock),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
