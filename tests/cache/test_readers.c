/* A writer must not reuse memory that a reader may be in. A stress test seldom hits that moment, so
 * these hold a reader there on purpose. */
#include "cache/cache.h"
#include "cache/support.h"

#include <pthread.h>
#include <time.h>

static mlc_cache *cache;
static _Atomic bool is_done;

static void put_many(uint32_t count, size_t length) {
    static char buffer[TEST_MAX_VALUE_BYTES];
    for (uint32_t id = 0; id < count; id++)
        mlc_cache_put(cache, key_for(id, &(test_key){0}), value_for(id, 1, length, buffer), 0,
                      NULL);
    is_done = true;
}

/* Too few items to make the index grow. */
static void *reuse_segments(void *unused) {
    put_many(100, 50000);
    return unused;
}

/* Too few bytes to evict anything. */
static void *rebuild_index(void *unused) {
    put_many(2000, 8);
    return unused;
}

/* A writer that does wait can never fail this, however slow the machine is. */
static void assert_waits_for_a_reader(void *(*write)(void *)) {
    pthread_t writer;
    cache = make_cache((mlc_cache_options){1 << 20, .shards = 1});
    is_done = false;
    mlc_reader_slot *reader = mlc_readers_enter(&cache->readers, 0);
    assert_int_equal(pthread_create(&writer, NULL, write, NULL), 0);
    nanosleep(&(struct timespec){.tv_nsec = 100000000}, NULL);
    bool was_done = is_done;
    mlc_reader_slot_leave(reader);
    pthread_join(writer, NULL);
    mlc_cache_free(cache);
    assert_false(was_done);
}

static void a_freed_segment_is_not_reused_under_a_reader(void **state) {
    (void)state;
    assert_waits_for_a_reader(reuse_segments);
}

static void the_index_is_not_rebuilt_under_a_reader(void **state) {
    (void)state;
    assert_waits_for_a_reader(rebuild_index);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_freed_segment_is_not_reused_under_a_reader),
        cmocka_unit_test(the_index_is_not_rebuilt_under_a_reader),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
