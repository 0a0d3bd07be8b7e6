/* The gate's bounds on memory and work, and its two tables of keys: the shadow and the ghosts. */
#include "base/random.h"
#include "gate/adaptive/gate.h"
#include "support/check.h"
#include "support/sample.h"

#include <stdlib.h>

enum { MAX_FIXED_BYTES = 200 * 1024, HISTORY_BYTES = 16, CACHE_BYTES_PER_RESIDENT = 6 };

static size_t ghost_bytes(const mlc_gate *gate) {
    return gate->ghosts.count * sizeof(mlc_ghost_set);
}

static size_t history_bytes(const mlc_gate *gate) {
    return ghost_bytes(gate) + gate->residents * CACHE_BYTES_PER_RESIDENT;
}

/* One FIFO queue is enough to drive the gate, which does not see the queues. */
static void feed_new_keys(mlc_gate *gate, mlc_subject *queue, uint64_t residents, uint64_t size,
                          uint64_t *key) {
    for (uint64_t i = 0; i < 41 * residents; i++) {
        mlc_subject *slot = &queue[i % residents];
        if (i >= residents)
            mlc_gate_evict(gate, slot);
        *slot = (mlc_subject){mlc_mix64(++*key), size};
        mlc_gate_miss(gate, slot->hash, size);
        assert_in_range(mlc_gate_admit(gate, slot), 0, MLC_LEASES - 1);
    }
    assert_in_range(history_bytes(gate), 12 * residents, HISTORY_BYTES * residents * 5 / 4);
    assert_true(mlc_gate_bytes(gate) - ghost_bytes(gate) <= MAX_FIXED_BYTES);
    for (uint64_t i = 0; i < residents; i++)
        mlc_gate_evict(gate, &queue[i]);
}

static void memory_stays_bounded_on_endless_new_keys_of_changing_size(void **state) {
    (void)state;
    enum { CAPACITY = 40000 };
    mlc_gate_settings settings = mlc_gate_settings_for(MLC_GOAL_WRITES);
    mlc_gate *gate = mlc_gate_create(&settings, CAPACITY);
    mlc_subject *queue = calloc(CAPACITY, sizeof *queue);
    uint64_t key = 0;
    feed_new_keys(gate, queue, CAPACITY, 1, &key);
    assert_true(ghost_bytes(gate) <= (HISTORY_BYTES - CACHE_BYTES_PER_RESIDENT) * CAPACITY);
    feed_new_keys(gate, queue, CAPACITY / 10, 10, &key);
    feed_new_keys(gate, queue, CAPACITY / 2, 2, &key);
    free(queue);
    mlc_gate_free(gate);
}

static void a_small_cache_has_a_small_gate(void **state) {
    (void)state;
    enum { CAPACITY = 100 };
    mlc_gate_settings settings = mlc_gate_settings_for(MLC_GOAL_WRITES);
    mlc_gate *gate = mlc_gate_create(&settings, CAPACITY);
    mlc_subject queue[CAPACITY];
    uint64_t key = 0;
    feed_new_keys(gate, queue, CAPACITY, 1, &key);
    assert_true(mlc_gate_bytes(gate) <= MAX_FIXED_BYTES / 5);
    mlc_gate_free(gate);
}

static void a_hit_moves_nothing_and_a_miss_only_so_much(void **state) {
    (void)state;
    /* Every resident is referenced when the last request misses: CLOCK would promote them all. */
    enum { CAPACITY = 500 };
    mlc_request requests[2 * CAPACITY + 1];
    for (uint64_t i = 0; i < MLC_COUNT(requests); i++)
        requests[i] = (mlc_request){{i < 2 * CAPACITY ? i % CAPACITY : i}, .size_bytes = 1};
    mlc_store *store = sample_store_of(requests, MLC_COUNT(requests), MLC_MIB);
    stepper s;
    stepper_start(&s, "adaptive-clock", store, CAPACITY, 1);
    stepper_step(&s, 2 * CAPACITY);
    assert_int_equal(s.policy.counts.promotions, 0);
    stepper_step(&s, 1);
    assert_in_range(s.policy.counts.promotions, 1, MLC_GATE_MAX_PROMOTIONS);
    stepper_stop(&s);
    mlc_store_free(store);
}

static void the_unsampled_shadow_is_clock(void **state) {
    (void)state;
    mlc_store *store = sample_store((sample_shape){9000, 60000, 5, 1, MLC_MIB});
    mlc_shadow *shadow = &(mlc_shadow){0};
    assert_true(mlc_shadow_init(shadow, 12000, MLC_SHADOW_MAX_ENTRIES));
    stepper s;
    stepper_start(&s, "clock", store, shadow->full_capacity_bytes, 1);
    while (stepper_step(&s, 1))
        mlc_shadow_see(shadow, mlc_mix64(s.last.id + 1), s.last.size, false);
    assert_int_equal(shadow->share_shift, 0);
    assert_int_equal(shadow->counts.misses, s.policy.counts.misses);
    assert_int_equal(shadow->counts.promotions, s.policy.counts.promotions);
    stepper_stop(&s);
    mlc_shadow_free(shadow);
    mlc_store_free(store);
}

/* The sample shrinks to fit small objects, and grows again when they give way to large ones. */
static void a_sampled_shadow_misses_about_as_much_as_clock(void **state) {
    (void)state;
    enum { CAPACITY = 30000, OBJECTS = 3 * CAPACITY, LARGE = 64 };
    mlc_shadow *shadow = &(mlc_shadow){0};
    mlc_random random = mlc_random_seeded(1);
    assert_true(mlc_shadow_init(shadow, CAPACITY, MLC_SHADOW_MAX_ENTRIES));
    const uint64_t sizes[] = {1, LARGE};
    for (size_t i = 0; i < MLC_COUNT(sizes); i++) {
        for (int request = 0; request < 400000; request++) {
            if (request == 200000)
                shadow->counts = (mlc_shadow_counts){0};
            uint64_t key = i * OBJECTS + mlc_random_below(&random, OBJECTS / sizes[i]);
            mlc_shadow_see(shadow, mlc_mix64(key), sizes[i], true);
        }
        /* With uniform requests, any policy misses the two thirds that it has no room for. */
        assert_in_range(100 * shadow->counts.misses / shadow->counts.real_misses, 64, 68);
        assert_int_equal(shadow->share_shift, sizes[i] == LARGE ? 0 : 3);
    }
    mlc_shadow_free(shadow);
}

static void a_full_set_drops_the_ghost_that_is_oldest_for_its_count(void **state) {
    (void)state;
    const mlc_time now = 1000 << MLC_TICK_SHIFT;
    for (uint64_t loser = 0; loser < MLC_GHOST_WAYS; loser++) {
        mlc_ghosts ghosts = {0};
        mlc_ghosts_resize(&ghosts, MLC_GHOST_WAYS);
        mlc_ghosts_finish_resizing(&ghosts, 0);
        /* The loser is neither the oldest nor the least requested. */
        const mlc_history others[] = {{.count = 20, .tick = 0}, {.count = 1, .tick = 950}};
        for (uint64_t key = 0; key <= MLC_GHOST_WAYS; key++)
            mlc_ghosts_put(&ghosts, key + 1,
                           key == loser ? (mlc_history){.count = 2, .tick = 800} : others[key % 2],
                           now);
        for (uint64_t key = 0; key <= MLC_GHOST_WAYS; key++)
            assert_int_equal(mlc_ghosts_take(&ghosts, key + 1, now).count != 0, key != loser);
        mlc_ghosts_free(&ghosts);
    }
}

static void ghosts_remember_and_survive_resizing(void **state) {
    (void)state;
    /* The ticks wrap round between the requests and now. */
    enum { KEYS = 1000, NOW_TICKS = MLC_TICK_MASK + 500 };
    const mlc_time now = NOW_TICKS << MLC_TICK_SHIFT;
    mlc_ghosts ghosts = {0};
    mlc_ghosts_resize(&ghosts, 10000);
    mlc_ghosts_finish_resizing(&ghosts, 0);
    for (uint32_t key = 0; key < KEYS; key++) {
        mlc_history history = {.count = (key % 63 + 1) & MLC_HISTORY_MAX_COUNT,
                               .gap = key % (MLC_BANDS + 1) & MLC_GAP_MASK,
                               .tick = (NOW_TICKS - key) & MLC_TICK_MASK};
        mlc_ghosts_put(&ghosts, mlc_mix64(key), history, now);
    }
    mlc_ghosts_resize(&ghosts, 25000);
    /* Some of the table is still as it was. */
    assert_true(mlc_ghosts_step(&ghosts, now) && ghosts.pending_count > 0);
    for (uint32_t key = 0; key < KEYS; key++) {
        mlc_history history = mlc_ghosts_take(&ghosts, mlc_mix64(key), now);
        assert_int_equal(history.count, key % 63 + 1);
        assert_int_equal(history.gap, (key % (MLC_BANDS + 1) + 1) / 2 * 2);
        assert_in_range(mlc_history_age_ticks(history, now) + 4, key, key + 8);
        assert_int_equal(mlc_ghosts_take(&ghosts, mlc_mix64(key), now).count, 0);
    }
    mlc_ghosts_free(&ghosts);
}

static void few_unknown_keys_find_a_ghost(void **state) {
    (void)state;
    enum { GHOSTS = 1 << 16, LOOKUPS = 50000 };
    mlc_ghosts ghosts = {0};
    mlc_ghosts_resize(&ghosts, GHOSTS);
    mlc_ghosts_finish_resizing(&ghosts, 0);
    uint64_t key = 0, found = 0;
    for (; key < 4 * GHOSTS; key++)
        mlc_ghosts_put(&ghosts, mlc_mix64(key), (mlc_history){.count = 1 + key % 2}, 0);
    for (int i = 0; i < LOOKUPS; i++)
        found += mlc_ghosts_take(&ghosts, mlc_mix64(key++), 0).count != 0;
    assert_in_range(found, 0, LOOKUPS / 300);
    mlc_ghosts_free(&ghosts);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(memory_stays_bounded_on_endless_new_keys_of_changing_size),
        cmocka_unit_test(a_small_cache_has_a_small_gate),
        cmocka_unit_test(a_hit_moves_nothing_and_a_miss_only_so_much),
        cmocka_unit_test(the_unsampled_shadow_is_clock),
        cmocka_unit_test(a_sampled_shadow_misses_about_as_much_as_clock),
        cmocka_unit_test(a_full_set_drops_the_ghost_that_is_oldest_for_its_count),
        cmocka_unit_test(ghosts_remember_and_survive_resizing),
        cmocka_unit_test(few_unknown_keys_find_a_ghost),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
