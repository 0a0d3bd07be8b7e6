#include "cache/support.h"

/* On a 32-bit system, this shard's size would wrap around to a few megabytes. */
static void a_limit_beyond_the_address_space_is_refused(void **state) {
    (void)state;
    bool is_32_bit = SIZE_MAX == UINT32_MAX;
    mlc_cache_options options = {
        .memory_bytes = is_32_bit ? (uint64_t)4104 << 20 : UINT64_MAX,
        .shards = 1,
    };
    mlc_cache *cache;
    assert_int_equal(mlc_cache_create(&options, &cache, &test_error), MLC_BAD_ARGUMENT);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_limit_beyond_the_address_space_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
