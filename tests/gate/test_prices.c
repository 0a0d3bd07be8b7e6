/* What the gate decides for a given forecast, and how its prices follow what happens. */
#include "gate/adaptive/gate.h"
#include "gate/adaptive/traffic.h"
#include "support/check.h"

#include <math.h>

enum { CAPACITY = 1024, NEVER = MLC_LEASES };

static mlc_gate *gate;
static uint64_t next_key;

static int start(void **state) {
    (void)state;
    mlc_gate_settings settings = mlc_gate_settings_for(MLC_GOAL_WRITES);
    settings.fitted.learning_rate = 0;
    gate = mlc_gate_create(&settings, CAPACITY, 1);
    return gate == NULL;
}

static int stop(void **state) {
    (void)state;
    mlc_gate_free(gate);
    return 0;
}

/* Makes the model sure that the first request for any object comes in this window, and that it is
 * then requested in every later window, or in none. */
static void foresee(int first_window, bool stays_active) {
    const float sure = 2;
    for (int row = 0; row < MLC_WEIGHT_ROWS; row++) {
        for (int window = 0; window < MLC_LEASES; window++) {
            mlc_per_window *weights = gate->learner.model.weights[row];
            weights[MLC_FIRST][window] = window == first_window ? sure : -sure;
            weights[MLC_AGAIN][window] = stays_active ? sure : -sure;
        }
    }
}

static void set_prices(float rent, float toll) {
    gate->clock_share = 0;
    gate->residents_per_byte = 1;
    gate->rent = rent;
    gate->toll = toll;
}

static int verdict_on(uint64_t size_bytes, bool was_hit) {
    mlc_subject tail = {1, size_bytes, {.hits = was_hit, .count = 1}};
    return mlc_gate_judge(gate, &tail, 0);
}

static void the_lease_reaches_just_to_the_expected_request(void **state) {
    (void)state;
    set_prices(0.05f, 0.1f);
    for (int window = 0; window < MLC_LEASES; window++) {
        foresee(window, false);
        assert_int_equal(verdict_on(1, false), window);
        float rent = 0.05f * gate->settings.lease_turnovers[window];
        assert_true(fabsf(gate->last_value - (1 - rent)) < 0.001f);
    }
    foresee(NEVER, false);
    assert_int_equal(verdict_on(1, true), MLC_EVICT);
}

static void an_object_that_stays_active_gets_the_longest_lease(void **state) {
    (void)state;
    set_prices(0.25f, 0.1f);
    foresee(0, true);
    assert_int_equal(verdict_on(1, true), MLC_LEASES - 1);
}

/* One hit, after a lease of one turnover. */
static void a_hit_must_pay_for_both_rent_and_toll(void **state) {
    (void)state;
    foresee(2, false);
    set_prices(0.5f, 0.49f);
    assert_int_equal(verdict_on(1, true), 2);
    set_prices(0.5f, 0.51f);
    assert_int_equal(verdict_on(1, true), MLC_EVICT);

    gate->leniency = 0.02f;
    assert_int_equal(verdict_on(1, true), 2);
    assert_int_equal(verdict_on(1, false), MLC_EVICT);
}

static void prices_grow_with_the_square_root_of_size(void **state) {
    (void)state;
    foresee(2, false);
    set_prices(0.05f, 0.05f);
    assert_int_equal(verdict_on(99, true), 2);
    assert_int_equal(verdict_on(101, true), MLC_EVICT);

    /* An object of a hundredth of the mean size pays a tenth of the rent, and the whole toll. */
    set_prices(4, 0.59f);
    gate->residents_per_byte = 0.01f;
    assert_int_equal(verdict_on(1, true), 2);
    gate->toll = 0.61f;
    assert_int_equal(verdict_on(1, true), MLC_EVICT);
}

static void only_an_offer_can_be_declined(void **state) {
    (void)state;
    set_prices(0.05f, 0.9f);
    foresee(NEVER, false);
    assert_int_equal(mlc_gate_admit(gate, &(mlc_subject){1, 1}), 0);
    assert_int_equal(mlc_gate_offer(gate, &(mlc_subject){2, 1}), MLC_EVICT);
    assert_true(gate->residents == 1 && gate->resident_bytes == 1);
    foresee(3, false);
    assert_int_equal(mlc_gate_offer(gate, &(mlc_subject){3, 1}), 3);
}

/* New keys, which the shadow misses, take turns with one key that it holds. The real cache reports
 * `relative_misses` times as many misses as the shadow has. */
static void run(double turnovers, double relative_misses) {
    for (int i = 0; i < (int)(turnovers * CAPACITY); i++) {
        mlc_subject newcomer = {mlc_mix64(++next_key), 1};
        double draw = i % 16 / 16.0;
        mlc_gate_see(gate, newcomer.hash, 1, draw < relative_misses);
        mlc_gate_see(gate, mlc_mix64(0), 1, draw < relative_misses - 1);
        mlc_gate_admit(gate, &newcomer);
        mlc_gate_evict(gate, &newcomer);
    }
}

static void it_takes_over_gradually_once_the_cache_has_filled(void **state) {
    (void)state;
    run(0.875, 1);
    assert_true(gate->clock_share == 1 && mlc_gate_threshold(gate) == 1);
    assert_int_equal(mlc_gate_now(gate), MLC_TURNOVER * 7 / 8);
    run(0.75, 1);
    assert_true(gate->clock_share > 0.4f && gate->clock_share < 0.6f);
    run(0.75, 1);
    assert_true(gate->clock_share == 0 && mlc_gate_threshold(gate) == 1 - gate->toll);
}

static void the_tail_that_has_used_most_of_its_lease_goes_first(void **state) {
    (void)state;
    mlc_queue_waits waits = {{20, 60, 150, 1400}};
    /* Under CLOCK's rule the queues drain as one. */
    assert_int_equal(mlc_gate_most_overdue_queue(gate, waits), 3);
    run(3, 1);
    assert_int_equal(mlc_gate_most_overdue_queue(gate, waits), 1);
    assert_int_equal(mlc_gate_most_overdue_queue(gate, (mlc_queue_waits){{0, 0, 1, 0}}), 2);
    assert_int_equal(mlc_gate_most_overdue_queue(gate, (mlc_queue_waits){0}), MLC_NO_QUEUE);
    assert_int_equal(mlc_shortest_queue((mlc_queue_waits){{0, 1, 900, 0}}), 1);
    assert_int_equal(mlc_shortest_queue((mlc_queue_waits){0}), MLC_NO_QUEUE);
}

/* The lease of ten turnovers wins one hit, and so is granted only while rent is below a tenth. */
static void rent_settles_where_the_leases_fit(void **state) {
    (void)state;
    foresee(3, false);
    run(20, 1);
    assert_true(gate->rent > 0.06f && gate->rent < 0.16f);
    foresee(NEVER, false);
    run(20, 1);
    assert_true(gate->rent < 0.01f);
}

static void the_toll_rises_while_it_wins_and_falls_while_it_loses(void **state) {
    (void)state;
    gate->settings.fitted.toll_exponent = 0;
    run(3, 1);
    float level = gate->toll;
    run(2, 0.75);
    assert_true(gate->toll > 2 * level && gate->leniency == 0);
    run(4, 1.25);
    assert_true(gate->toll < level / 2 && gate->leniency > 0.5f && gate->clock_share == 0);
}

static void it_grows_aggressive_only_while_ahead_by_more_than_the_margin(void **state) {
    (void)state;
    gate->controller.settings.margin = 0.125f;
    run(1, 1);
    run(1, 1 - 0.0625);
    float when_barely_ahead = gate->controller.aggressiveness;
    assert_true(when_barely_ahead < 0);
    run(1, 1 - 0.1875);
    assert_true(gate->controller.aggressiveness > when_barely_ahead);
}

static void the_toll_is_higher_where_clock_promotes_little(void **state) {
    (void)state;
    run(1, 1);
    float at_first = gate->toll;
    run(8, 1);
    assert_true(gate->controller.promotions_per_miss < 0.02f && gate->toll > 2 * at_first);
}

/* Loses until the gate pauses, and returns the turnovers for which it then leaves all to CLOCK. */
static int next_pause(void) {
    for (int steps = 0; gate->clock_share < 1; steps++) {
        assert_in_range(steps, 0, 100);
        run(0.125, 1.5);
    }
    int turnovers = 0;
    for (; gate->clock_share >= 1; turnovers++) {
        assert_int_equal(verdict_on(1, true), 1);
        assert_int_equal(verdict_on(1, false), MLC_EVICT);
        run(1, 1);
    }
    return turnovers;
}

static void pauses_lengthen_until_it_wins_again(void **state) {
    (void)state;
    run(50, 1);
    assert_true(gate->clock_share == 0);
    assert_in_range(next_pause(), 16, 17);
    assert_in_range(next_pause(), 32, 33);
    run(100, 0.75);
    assert_in_range(next_pause(), 16, 17);
}

static void a_returning_object_is_known_by_its_ghost(void **state) {
    (void)state;
    mlc_subject objects[100];
    for (uint64_t i = 0; i < MLC_COUNT(objects); i++) {
        objects[i] = (mlc_subject){mlc_mix64(i), 3};
        mlc_gate_admit(gate, &objects[i]);
        assert_true(objects[i].history.count == 1 && objects[i].history.gap == 0);
    }
    mlc_gate_evict(gate, &objects[0]);
    mlc_gate_forget(gate, &objects[1], (mlc_stay){0});
    assert_true(gate->residents == 98 && gate->resident_bytes == 3 * 98);
    for (uint64_t i = 0; i < 2; i++) {
        mlc_subject again = {mlc_mix64(i), 3};
        mlc_gate_admit(gate, &again);
        /* 100 objects of 3 bytes took 37 ticks, which has 6 bits. */
        assert_true(again.history.count == 2 && again.history.gap == 6 && !again.history.hits);
    }
}

#define WITH_GATE(test) cmocka_unit_test_setup_teardown(test, start, stop)

int main(void) {
    const struct CMUnitTest tests[] = {
        WITH_GATE(the_lease_reaches_just_to_the_expected_request),
        WITH_GATE(an_object_that_stays_active_gets_the_longest_lease),
        WITH_GATE(a_hit_must_pay_for_both_rent_and_toll),
        WITH_GATE(prices_grow_with_the_square_root_of_size),
        WITH_GATE(only_an_offer_can_be_declined),
        WITH_GATE(it_takes_over_gradually_once_the_cache_has_filled),
        WITH_GATE(the_tail_that_has_used_most_of_its_lease_goes_first),
        WITH_GATE(rent_settles_where_the_leases_fit),
        WITH_GATE(the_toll_rises_while_it_wins_and_falls_while_it_loses),
        WITH_GATE(it_grows_aggressive_only_while_ahead_by_more_than_the_margin),
        WITH_GATE(the_toll_is_higher_where_clock_promotes_little),
        WITH_GATE(pauses_lengthen_until_it_wins_again),
        WITH_GATE(a_returning_object_is_known_by_its_ghost),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
