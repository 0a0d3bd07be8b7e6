/* The limit covers items, index, history and buffers. Other tests compare it with the cache's own
 * figure for its memory. These check that figure, and how the memory is shared out. */
#include "cache/support.h"

#include <stdio.h>
#include <unistd.h>

enum { MEMORY_BYTES = 16 << 20, SHARDS = 4 };

/* A new cache has freed nothing, so it holds all that it has asked for. */
static void assert_heap_is_counted(mlc_cache_options options) {
    uint64_t before = requested_heap_bytes;
    mlc_cache *cache = make_cache(options);
    uint64_t heap_bytes = requested_heap_bytes - before;
    uint64_t counted_bytes = checked_stats(cache, MEMORY_BYTES).memory_bytes;
    mlc_cache_free(cache);
    assert_true(!options.trace_path || unlink(options.trace_path) == 0);
    assert_int_equal(counted_bytes, heap_bytes);
}

static void every_table_and_buffer_is_counted(void **state) {
    (void)state;
    char trace_path[60];
    snprintf(trace_path, sizeof trace_path, "%s.csv", scratch_path());
    const mlc_cache_options cases[] = {
        {MEMORY_BYTES, .policy = "fifo"},
        {MEMORY_BYTES},
        {MEMORY_BYTES, .flash_bytes = 64 << 20},
        {MEMORY_BYTES, .trace_path = trace_path},
    };
    for (size_t i = 0; i < MLC_COUNT(cases); i++) {
        mlc_cache_options options = cases[i];
        for (options.shards = 1; options.shards <= SHARDS; options.shards *= 2)
            assert_heap_is_counted(options);
    }
}

static uint64_t tiny_items_held(const char *policy, uint32_t shards) {
    mlc_cache *cache =
        make_cache((mlc_cache_options){MEMORY_BYTES, .policy = policy, .shards = shards});
    for (uint32_t id = 0; id < MEMORY_BYTES / 24; id++) {
        mlc_bytes key = {&id, sizeof id};
        assert_ok(mlc_cache_put(cache, key, key, 0, &test_error));
    }
    mlc_cache_stats stats = checked_stats(cache, MEMORY_BYTES);
    mlc_cache_free(cache);
    assert_true(stats.evicted > 0);
    return stats.memory_items;
}

/* With items this small, the ghosts would take a third of the memory if they could. The gates
 * themselves take up to 4% more. */
static void ghosts_take_at_most_5_percent_of_the_memory(void **state) {
    (void)state;
    for (uint32_t shards = 1; shards <= SHARDS; shards *= SHARDS)
        assert_in_range(100 * tiny_items_held("adaptive-clock", shards) /
                            tiny_items_held("fifo", shards),
                        88, 95);
}

/* Small items make the gate's samples double, in a cache that has no room left. */
static void the_limit_holds_while_the_gate_grows(void **state) {
    (void)state;
    enum { LARGE_ITEMS = 400, ITEMS = 12000 };
    static const char value[20000];
    for (uint64_t limit_bytes = 2200 << 10; limit_bytes < 4 << 20; limit_bytes += 600 << 10) {
        mlc_cache *cache = make_cache((mlc_cache_options){limit_bytes, .shards = 1});
        for (uint32_t id = 0; id < ITEMS; id++) {
            assert_ok(mlc_cache_put(cache, (mlc_bytes){&id, sizeof id},
                                    (mlc_bytes){value, id < LARGE_ITEMS ? sizeof value : 60}, 0,
                                    &test_error));
            if (id % 8 == 0)
                checked_stats(cache, limit_bytes);
        }
        mlc_cache_free(cache);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_table_and_buffer_is_counted),
        cmocka_unit_test(ghosts_take_at_most_5_percent_of_the_memory),
        cmocka_unit_test(the_limit_holds_while_the_gate_grows),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
