#include "gate/adaptive/gate.h"
#include "support/check.h"
#include "support/sample.h"

#include <stdlib.h>

enum { GATE_CONSTANT_BYTES = 160 * 1024, CACHE_BYTES_PER_RESIDENT = 6 };

/* One FIFO queue is enough to drive the gate, which does not see the queues. */
static void feed_new_keys(mlc_gate *gate, mlc_subject *queue, uint64_t residents, uint64_t size,
                          uint64_t *key) {
    for (uint64_t i = 0; i < 41 * residents; i++) {
        mlc_subject *slot = &queue[i % residents];
        if (i >= residents)
            mlc_gate_evict(gate, slot);
        *slot = (mlc_subject){mlc_mix64(++*key), size};
        mlc_gate_see(gate, slot->hash, size, true);
        assert_in_range(mlc_gate_admit(gate, slot), 0, MLC_LEASES - 1);
    }
    size_t bytes = mlc_gate_bytes(gate) + residents * CACHE_BYTES_PER_RESIDENT;
    assert_in_range(bytes, 16 * residents, 24 * residents * 5 / 4 + GATE_CONSTANT_BYTES);
    for (uint64_t i = 0; i < residents; i++)
        mlc_gate_evict(gate, &queue[i]);
}

static void memory_stays_bounded_on_endless_new_keys_of_changing_size(void **state) {
    (void)state;
    enum { CAPACITY = 40000 };
    mlc_gate_settings settings = mlc_gate_settings_for(MLC_GOAL_WRITES);
    mlc_gate *gate = mlc_gate_create(&settings, CAPACITY, 1);
    mlc_subject *queue = calloc(CAPACITY, sizeof *queue);
    uint64_t key = 0;
    assert_true(mlc_gate_bytes(gate) <= GATE_CONSTANT_BYTES);
    feed_new_keys(gate, queue, CAPACITY, 1, &key);
    assert_true(mlc_gate_bytes(gate) - sizeof *gate <= (24 - CACHE_BYTES_PER_RESIDENT) * CAPACITY);
    feed_new_keys(gate, queue, CAPACITY / 10, 10, &key);
    feed_new_keys(gate, queue, CAPACITY / 2, 2, &key);
    free(queue);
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
    mlc_shadow *shadow = calloc(1, sizeof *shadow);
    shadow->full_capacity_bytes = 12000;
    stepper s;
    stepper_start(&s, "clock", store, shadow->full_capacity_bytes, 1);
    while (stepper_step(&s, 1))
        mlc_shadow_see(shadow, mlc_mix64(s.last.id + 1), s.last.size, false);
    assert_int_equal(shadow->share_shift, 0);
    assert_int_equal(shadow->counts.misses, s.policy.counts.misses);
    assert_int_equal(shadow->counts.promotions, s.policy.counts.promotions);
    stepper_stop(&s);
    free(shadow);
    mlc_store_free(store);
}

static void a_gate_that_keeps_losing_hands_back_to_clock(void **state) {
    (void)state;
    enum { CAPACITY = 1000 };
    mlc_gate_settings settings = mlc_gate_settings_for(MLC_GOAL_WRITES);
    mlc_gate *gate = mlc_gate_create(&settings, CAPACITY, 1);
    bool took_over = false, handed_back = false;
    /* The real cache reports a miss for a loop that the shadow holds whole. */
    for (uint64_t i = 0; i < 12 * CAPACITY; i++) {
        mlc_subject subject = {mlc_mix64(i % (CAPACITY / 2) + 1), 1};
        mlc_gate_see(gate, subject.hash, 1, true);
        mlc_gate_admit(gate, &subject);
        mlc_gate_evict(gate, &subject);
        took_over |= gate->clock_share <= 0;
        handed_back |= took_over && gate->clock_share >= 1;
    }
    assert_true(handed_back);
    mlc_gate_free(gate);
}

static void ghosts_remember_and_survive_resizing(void **state) {
    (void)state;
    mlc_ghosts ghosts = {0};
    mlc_history history;
    mlc_ghosts_resize(&ghosts, 10000, 0);
    for (uint32_t key = 0; key < 1000; key++)
        mlc_ghosts_put(&ghosts, mlc_mix64(key), (mlc_history){.count = key % 64}, 0);
    mlc_ghosts_resize(&ghosts, 25000, 0);
    for (uint32_t key = 0; key < 1000; key++) {
        assert_true(mlc_ghosts_take(&ghosts, mlc_mix64(key), &history));
        assert_int_equal(history.count, key % 64);
        assert_false(mlc_ghosts_take(&ghosts, mlc_mix64(key), &history));
    }
    mlc_ghosts_free(&ghosts);
}

static void a_history_keeps_its_gaps_when_time_wraps(void **state) {
    (void)state;
    mlc_time start = UINT32_MAX - MLC_TURNOVER / 2;
    mlc_history history = mlc_history_touch(mlc_history_first(start), start + MLC_TURNOVER);
    assert_int_equal(history.gap, 8);
    history = mlc_history_touch(history, start + MLC_TURNOVER);
    assert_int_equal(history.gap, 8);
    assert_int_equal(history.hits, 2);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(memory_stays_bounded_on_endless_new_keys_of_changing_size),
        cmocka_unit_test(a_hit_moves_nothing_and_a_miss_only_so_much),
        cmocka_unit_test(the_unsampled_shadow_is_clock),
        cmocka_unit_test(a_gate_that_keeps_losing_hands_back_to_clock),
        cmocka_unit_test(ghosts_remember_and_survive_resizing),
        cmocka_unit_test(a_history_keeps_its_gaps_when_time_wraps),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
