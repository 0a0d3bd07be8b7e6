/* A recording when the disk is slow or full. No request waits for it, each request is either
 * written or counted as dropped, and what is written is whole and in order. */
#include "cache/support.h"

#include <sched.h>
#include <stdio.h>
#include <unistd.h>

/* The ring has a slot for each 2 KiB of memory. */
enum { MEMORY_BYTES = 4 << 20, RING_SLOTS = 2048, FITS_IN_RING = 1500, OVERFLOWS_RING = 3000 };

static mlc_cache *cache;
static uint32_t requests;

static int start(void **state) {
    (void)state;
    cache = make_cache((mlc_cache_options){MEMORY_BYTES, .trace_path = scratch_path()});
    requests = 0;
    return 0;
}

static int stop(void **state) {
    (void)state;
    disk_is_stalled = false;
    faults.writes = 0;
    mlc_cache_free(cache);
    return unlink(scratch_path());
}

/* Each request stores a value as long as its own number, by which its line can be known. */
static void request(uint32_t count) {
    static const char value[TEST_MAX_VALUE_BYTES];
    while (count--)
        assert_ok(
            mlc_cache_put(cache, mlc_string("k"), (mlc_bytes){value, requests++}, 0, &test_error));
}

static mlc_cache_stats wait_for_recorder(void) {
    for (;; sched_yield()) {
        mlc_cache_stats stats = checked_stats(cache, MEMORY_BYTES);
        if (stats.trace_records + stats.trace_drops >= requests) {
            assert_int_equal(stats.trace_records + stats.trace_drops, requests);
            return stats;
        }
    }
}

/* The file must have a line for every request, but for those from `first_lost` up to `end_lost`. */
static void assert_recorded_except(uint32_t first_lost, uint32_t end_lost) {
    char line[100], ending[40];
    FILE *file = fopen(scratch_path(), "r");
    assert_true(file && fgets(line, sizeof line, file));
    for (uint32_t number = 0; number < requests; number++) {
        if (number >= first_lost && number < end_lost)
            continue;
        assert_non_null(fgets(line, sizeof line, file));
        snprintf(ending, sizeof ending, ",41,%u,set,", number);
        assert_memory_equal(strchr(strchr(line, ',') + 1, ','), ending, strlen(ending));
    }
    assert_true(!fgets(line, sizeof line, file) && fclose(file) == 0);
}

static void nothing_is_dropped_while_the_disk_keeps_up(void **state) {
    (void)state;
    for (int burst = 0; burst < 4; burst++) {
        request(FITS_IN_RING);
        assert_int_equal(wait_for_recorder().trace_drops, 0);
    }
    assert_recorded_except(0, 0);
}

static void a_stalled_disk_loses_only_the_requests_that_do_not_fit(void **state) {
    (void)state;
    disk_is_stalled = true;
    request(1);
    while (!stalled_writes)
        sched_yield();
    request(OVERFLOWS_RING);
    uint32_t end_lost = requests;
    uint32_t drops = (uint32_t)checked_stats(cache, MEMORY_BYTES).trace_drops;
    assert_int_equal(drops, OVERFLOWS_RING - RING_SLOTS);

    disk_is_stalled = false;
    wait_for_recorder();
    request(FITS_IN_RING);
    assert_int_equal(wait_for_recorder().trace_drops, drops);
    assert_recorded_except(end_lost - drops, end_lost);
}

static void what_a_full_disk_refuses_is_counted_as_dropped(void **state) {
    (void)state;
    for (int burst = 0; burst < 3; burst++) {
        faults.writes = burst == 1;
        request(FITS_IN_RING);
        assert_int_equal(wait_for_recorder().trace_drops, burst == 0 ? 0 : FITS_IN_RING);
    }
    assert_recorded_except(FITS_IN_RING, 2 * FITS_IN_RING);
}

#define WITH_RECORDING(test) cmocka_unit_test_setup_teardown(test, start, stop)

int main(void) {
    const struct CMUnitTest tests[] = {
        WITH_RECORDING(nothing_is_dropped_while_the_disk_keeps_up),
        WITH_RECORDING(a_stalled_disk_loses_only_the_requests_that_do_not_fit),
        WITH_RECORDING(what_a_full_disk_refuses_is_counted_as_dropped),
    };
    /* A request that waited for the disk, or one that was never counted, would hang the tests. */
    alarm(120);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
