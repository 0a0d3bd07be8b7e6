/* The simulator is only of use to an operator if it predicts the live cache. So each policy gets
 * the same requests in both, with room for as many items, and must do about the same. */
#include "cache/policies/policy.h"
#include "cache/support.h"
#include "support/sample.h"
#include "support/traffic.h"
#include "trace/zipf.h"

#include <math.h>
#include <stdlib.h>

enum { MEMORY_BYTES = 4 << 20, VALUE_BYTES = 1000, OBJECTS = 40000, REQUESTS = 400000 };

typedef struct workload {
    uint32_t keys[REQUESTS];
} workload;

static workload zipf;
/* Every other request belongs to a loop that is too long for the cache. The prior does not
 * expect that, so the gate has to learn it. */
static workload loop;
/* So few keys that a live ml-clock has room to remember them all, as the simulator does. */
static workload few;

static int make_workloads(void **state) {
    (void)state;
    mlc_random random = mlc_random_seeded(1);
    mlc_zipf popularity = mlc_zipf_make(OBJECTS, 0.9);
    for (uint32_t i = 0; i < REQUESTS; i++) {
        zipf.keys[i] = (uint32_t)mlc_zipf_draw(&popularity, &random);
        loop.keys[i] = i % 2 ? zipf.keys[i] : 2 * OBJECTS + i / 2 % 4000;
        few.keys[i] = zipf.keys[i] % 6000;
    }
    return 0;
}

static mlc_cache_stats look_aside(const workload *w, mlc_cache_options options) {
    static const char value[VALUE_BYTES];
    mlc_item item = {0};
    options.shards = 1;
    mlc_cache *cache = make_cache(options);
    for (size_t i = 0; i < REQUESTS; i++) {
        mlc_bytes key = {&w->keys[i], sizeof w->keys[i]};
        if (mlc_cache_get(cache, key, &item, NULL) == MLC_NOT_FOUND)
            assert_ok(mlc_cache_put(cache, key, (mlc_bytes){value, VALUE_BYTES}, 0, &test_error));
    }
    mlc_cache_stats stats = checked_stats(cache, options.memory_bytes);
    assert_int_equal(stats.hits + stats.misses, REQUESTS);
    mlc_cache_free(cache);
    mlc_item_free(&item);
    return stats;
}

static void assert_near(const char *what, uint64_t live, uint64_t simulated, double tolerance) {
    /* A count of a few hundred is mostly chance. */
    double scale = MLC_MAX((double)simulated, REQUESTS / 100.0);
    if (fabs((double)live - (double)simulated) > tolerance * scale)
        fail_msg("%s: %llu live, and %llu simulated", what, (unsigned long long)live,
                 (unsigned long long)simulated);
}

/* A key-value replay, since that is what a live cache's traffic gets. */
static mlc_counts simulate(const workload *w, const char *policy, uint64_t capacity) {
    enum { STEP = 1000 };
    kv_cache *simulated = kv_cache_create(policy, capacity, false);
    for (uint32_t done = 0; done < REQUESTS; done += STEP) {
        kv_line lines[STEP];
        for (uint32_t i = 0; i < STEP; i++)
            lines[i] = (kv_line){w->keys[done + i], 1, {.ttl_seconds = MLC_TTL_NOT_GIVEN}};
        kv_feed(simulated, lines, STEP);
    }
    mlc_counts counts = simulated->policy.counts;
    kv_cache_free(simulated);
    return counts;
}

static mlc_cache_stats compare(const workload *w, const char *simulated_policy,
                               mlc_cache_options options, double miss_tolerance,
                               double promotion_tolerance) {
    options.memory_bytes = MEMORY_BYTES;
    mlc_cache_stats live = look_aside(w, options);
    mlc_counts simulated = simulate(w, simulated_policy, live.memory_items);
    assert_near("misses", live.misses, simulated.misses, miss_tolerance);
    assert_near("promotions", live.promotions, simulated.promotions, promotion_tolerance);
    /* An entry has a header of 14 bytes, and here a key of 4 and 2 of padding. */
    assert_int_equal(live.copied_bytes, live.promotions * (14 + 4 + VALUE_BYTES + 2));
    assert_int_equal(live.compacted_bytes, 0);
    return live;
}

static void fifo_and_clock_are_predicted(void **state) {
    (void)state;
    mlc_cache_stats fifo = compare(&zipf, "fifo", (mlc_cache_options){.policy = "fifo"}, 0.005, 0);
    mlc_cache_stats clock =
        compare(&zipf, "clock", (mlc_cache_options){.policy = "clock"}, 0.005, 0.01);
    assert_true(fifo.skipped_promotions > clock.promotions / 2);
    assert_int_equal(clock.skipped_promotions, 0);
}

/* How much of a loop the gate gets hold of is partly chance: two replays with different seeds can
 * be 6% apart in misses. A few KiB more of memory can move the promotions by a tenth, or by a third
 * under goal=misses. */
static void adaptive_clock_is_predicted_and_beats_clock(void **state) {
    (void)state;
    const workload *workloads[] = {&zipf, &loop};
    for (size_t i = 0; i < MLC_COUNT(workloads); i++) {
        const workload *w = workloads[i];
        double tolerance = w == &loop ? 0.07 : 0.02;
        mlc_cache_stats clock = look_aside(w, (mlc_cache_options){MEMORY_BYTES, .policy = "clock"});
        mlc_cache_stats writes = compare(w, "adaptive-clock:goal=writes",
                                         (mlc_cache_options){.goal = "writes"}, tolerance, 0.25);
        mlc_cache_stats misses = compare(w, "adaptive-clock:goal=misses",
                                         (mlc_cache_options){.goal = "misses"}, tolerance, 0.5);
        assert_true(writes.copied_bytes < clock.copied_bytes / 2);
        assert_true(misses.misses < writes.misses && writes.misses < clock.misses * 95 / 100);
        assert_true(writes.gate_caution == 0 && writes.gate_toll > misses.gate_toll);
    }
}

static void ml_clock_is_predicted(void **state) {
    (void)state;
    mlc_cache_model model = {*sample_model()};
    /* At this threshold, the sample model promotes only keys that have had 25 requests. */
    model.trained.model.thresholds.general = 1e-9f;
    mlc_cache_stats live =
        compare(&few, "ml-clock:threshold=1e-9", (mlc_cache_options){.model = &model}, 0.02, 0.15);
    assert_true(live.skipped_promotions > live.promotions / 10);
}

static void on_flash_the_gate_writes_less_than_clock_and_misses_no_more(void **state) {
    (void)state;
    mlc_cache_options options = {2 << 20, .flash_bytes = 8 << 20};
    mlc_cache_stats adaptive = look_aside(&zipf, options);
    options.policy = "clock";
    mlc_cache_stats clock = look_aside(&zipf, options);
    options.policy = "fifo";
    mlc_cache_stats fifo = look_aside(&zipf, options);
    assert_true(adaptive.flash_written_bytes < clock.flash_written_bytes / 2);
    assert_true(adaptive.misses < clock.misses * 95 / 100 && clock.misses < fifo.misses * 95 / 100);
    assert_true(adaptive.flash_declined > 0 && clock.flash_declined == 0);
    assert_in_range(clock.flash_rewritten_bytes, clock.flash_written_bytes / 10,
                    clock.flash_written_bytes / 2);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(fifo_and_clock_are_predicted),
        cmocka_unit_test(adaptive_clock_is_predicted_and_beats_clock),
        cmocka_unit_test(ml_clock_is_predicted),
        cmocka_unit_test(on_flash_the_gate_writes_less_than_clock_and_misses_no_more),
    };
    return cmocka_run_group_tests(tests, make_workloads, NULL);
}
