/* What the gate decides for given hazards, and how its prices follow what happens. */
#include "base/random.h"
#include "gate/adaptive/traffic.h"
#include "support/check.h"

#include <math.h>

enum { CAPACITY = 1024, NEVER = MLC_BANDS };

/* A band that ends within each lease, and the ticks at which it starts. */
static const uint32_t band_within[MLC_LEASES] = {2, 6, 9, 13};
static const float start_ticks[MLC_LEASES] = {5, 29, 93, 381};

/* Round numbers, so that no test depends on the fit. The gate learns nothing. */
static const mlc_gate_constants constants = {.lease_turnovers = {0.125f, 0.5f, 1, 4},
                                             .hazard = {1e12f, 1e12f},
                                             .quiet_share = 100,
                                             .planned_share = 1,
                                             .filling_rent_share = 1,
                                             .toll = 0.1f,
                                             .hit_toll_share = 1,
                                             .controller = {0, 2, -1, 1},
                                             .max_caution = 0.5f,
                                             .queue_tolls = 1};

static mlc_gate *gate;
static mlc_prior prior;
static uint64_t next_key;

static void set_hazard(uint32_t band, float hazard) {
    for (int profile = 0; profile < MLC_PROFILES; profile++)
        prior[profile].at[band] = hazard;
    mlc_hazards_init(&gate->learner.hazards, (const mlc_prior *)&prior);
    mlc_forecaster_forget(&gate->forecaster, gate->forecaster.slots);
}

/* Makes the model sure that every object is requested as soon as it reaches this band. */
static void foresee(uint32_t sure_band) {
    for (uint32_t band = 0; band < MLC_BANDS; band++)
        set_hazard(band, band == sure_band ? 100 : 1e-9f);
}

static int start(void **state) {
    (void)state;
    mlc_gate_settings settings = mlc_gate_settings_for(MLC_GOAL_WRITES);
    settings.fitted = constants;
    settings.prior = (const mlc_prior *)&prior;
    gate = mlc_gate_create(&settings, CAPACITY);
    assert_non_null(gate);
    foresee(NEVER);
    return 0;
}

static int stop(void **state) {
    (void)state;
    mlc_gate_free(gate);
    return 0;
}

static void set_prices(float rent, float toll) {
    gate->is_full = true;
    gate->residents_per_byte = 1;
    gate->rent = rent;
    gate->toll = toll;
}

static int verdict_from(unsigned queue, uint64_t size_bytes, bool was_hit) {
    mlc_subject tail = {1, size_bytes, mlc_history_first(mlc_gate_now(gate), 0)};
    tail.history.hits = was_hit;
    return mlc_gate_judge(gate, &tail, queue);
}

static int verdict_on(uint64_t size_bytes, bool was_hit) {
    return verdict_from(0, size_bytes, was_hit);
}

static void the_lease_reaches_just_to_the_expected_request(void **state) {
    (void)state;
    set_prices(0.05f, 0.1f);
    for (int lease = 0; lease < MLC_LEASES; lease++) {
        foresee(band_within[lease]);
        assert_int_equal(verdict_on(1, false), lease);
        float rent = 0.05f * constants.lease_turnovers[lease];
        assert_true(fabsf(gate->last_value - (1 - rent)) < 0.001f);
    }
    foresee(NEVER);
    assert_int_equal(verdict_on(1, true), MLC_EVICT);
}

static void an_object_that_stays_active_gets_the_longest_lease(void **state) {
    (void)state;
    set_prices(0.25f, 0.1f);
    gate->forecaster.quiet_share = 0.01f;
    foresee(0);
    assert_int_equal(verdict_on(1, true), MLC_LEASES - 1);
}

/* One hit, for a lease of one turnover. */
static void a_hit_must_pay_for_both_rent_and_toll(void **state) {
    (void)state;
    foresee(band_within[2]);
    set_prices(0.5f, 0.49f);
    assert_int_equal(verdict_on(1, true), 2);
    set_prices(0.5f, 0.51f);
    assert_int_equal(verdict_on(1, true), MLC_EVICT);

    gate->settings.fitted.hit_toll_share = 0.9f;
    assert_int_equal(verdict_on(1, true), 2);
    assert_int_equal(verdict_on(1, false), MLC_EVICT);
}

static void prices_grow_with_size_or_with_its_root(void **state) {
    (void)state;
    foresee(band_within[2]);
    set_prices(0.05f, 0.05f);
    assert_int_equal(verdict_on(99, true), 2);
    assert_int_equal(verdict_on(101, true), MLC_EVICT);

    /* An object of a hundredth of the mean size pays a tenth of the rent, and the whole toll. */
    set_prices(4, 0.59f);
    gate->residents_per_byte = 0.01f;
    assert_int_equal(verdict_on(1, true), 2);
    gate->toll = 0.61f;
    assert_int_equal(verdict_on(1, true), MLC_EVICT);

    gate->settings.spares_large_objects = false;
    set_prices(0.05f, 0.05f);
    assert_int_equal(verdict_on(9, true), 2);
    assert_int_equal(verdict_on(11, true), MLC_EVICT);
}

static void only_an_offer_to_a_full_cache_can_be_declined(void **state) {
    (void)state;
    assert_int_equal(mlc_gate_offer(gate, &(mlc_subject){1, 1}), 0);
    set_prices(0.05f, 0.9f);
    assert_int_equal(mlc_gate_admit(gate, &(mlc_subject){2, 1}), 0);
    assert_int_equal(mlc_gate_offer(gate, &(mlc_subject){3, 1}), MLC_EVICT);
    assert_true(gate->residents == 2 && gate->resident_bytes == 2);
    foresee(band_within[3]);
    assert_int_equal(mlc_gate_offer(gate, &(mlc_subject){4, 1}), 3);
}

static void room_is_cheaper_until_the_cache_is_full(void **state) {
    (void)state;
    foresee(band_within[3]);
    gate->settings.fitted.filling_rent_share = 0.1f;
    gate->rent = 1;
    assert_int_equal(mlc_gate_admit(gate, &(mlc_subject){1, 1}), 3);
    assert_true(mlc_gate_threshold(gate) == 1);
    verdict_on(1, false);
    assert_int_equal(mlc_gate_admit(gate, &(mlc_subject){2, 1}), 0);
    assert_true(mlc_gate_threshold(gate) == 1 - gate->toll * gate->settings.fitted.hit_toll_share);
}

/* New keys, which the shadow misses, take turns with one key that it holds. The real cache reports
 * `relative_misses` times as many misses as the shadow has. */
static void run(double turnovers, double relative_misses) {
    const mlc_subject held = {mlc_mix64(0), 1};
    for (int i = 0; i < (int)(turnovers * CAPACITY); i++) {
        mlc_subject newcomer = {mlc_mix64(++next_key), 1};
        double draw = i % 16 / 16.0;
        mlc_gate_see_sampled(gate, &newcomer, draw < relative_misses);
        mlc_gate_see_sampled(gate, &held, draw < relative_misses - 1);
        mlc_gate_admit(gate, &newcomer);
        if (gate->residents > CAPACITY)
            mlc_gate_evict(gate, &newcomer);
    }
}

static int next_queue(float first, float second, float third, float fourth) {
    return mlc_gate_next_queue(gate, (mlc_queue_waits){{first, second, third, fourth}});
}

static void the_tail_that_has_used_most_of_its_lease_goes_first(void **state) {
    (void)state;
    assert_int_equal(next_queue(20, 90, 150, 700), 1);
    assert_int_equal(next_queue(20, 70, 150, 700), 3);
    assert_int_equal(next_queue(0, 0, 1, 0), 2);
    assert_int_equal(next_queue(0, 0, 0, 0), MLC_NO_QUEUE);
    assert_int_equal(mlc_shortest_queue((mlc_queue_waits){{0, 1, 900, 0}}), 1);
    assert_int_equal(mlc_shortest_queue((mlc_queue_waits){0}), MLC_NO_QUEUE);
}

static void a_queue_of_worthless_tails_is_drawn_on_early(void **state) {
    (void)state;
    set_prices(0.5f, 0.1f);
    assert_int_equal(next_queue(0, 0, 400, 400), 2);
    for (int i = 0; i < 100; i++)
        assert_int_equal(verdict_from(3, 1, false), MLC_EVICT);
    assert_int_equal(next_queue(0, 0, 400, 400), 3);
}

static void a_queue_of_kept_tails_is_spared_but_not_for_ever(void **state) {
    (void)state;
    foresee(0);
    set_prices(1e-4f, 0.5f);
    for (int i = 0; i < 1000; i++)
        assert_int_not_equal(verdict_from(2, 1, true), MLC_EVICT);
    assert_int_equal(next_queue(0, 100, 2000, 0), 1);
    assert_int_equal(next_queue(0, 100, 20000, 0), 2);
    run(16, 1);
    assert_int_equal(next_queue(0, 100, 400, 0), 2);
}

static void objects_without_size_still_leave_a_queue_to_choose(void **state) {
    (void)state;
    set_prices(0.5f, 0.1f);
    for (int i = 0; i < 5000; i++)
        verdict_from(1, 0, false);
    assert_int_equal(next_queue(0, 1, 0, 0), 1);
}

/* Each object's hazard falls with its age, so the cache is best filled with the youngest. The age
 * that just fills it is the planned share of a turnover. */
static void the_rent_is_the_density_of_the_objects_that_just_fit(void **state) {
    (void)state;
    for (uint32_t band = 0; band < MLC_BANDS; band++)
        set_hazard(band, 0.01f / (float)(band + 1));
    gate->settings.fitted.max_caution = 0;
    const float shares[] = {0.28f, 0.85f};
    for (size_t i = 0; i < MLC_COUNT(shares); i++) {
        gate->settings.fitted.planned_share = shares[i];
        run(3, 1);
        uint32_t band = mlc_band_of((uint32_t)(shares[i] * MLC_TICKS_PER_TURNOVER));
        float density = prior[0].at[band] * MLC_TICKS_PER_TURNOVER;
        assert_true(fabsf(gate->rent / density - 1) < 0.08f);
    }
}

/* Objects that are about to be requested could pay far more, but only if they were kept until
 * then. */
static void the_rent_of_a_loop_is_what_its_newcomers_can_pay(void **state) {
    (void)state;
    foresee(band_within[3]);
    gate->settings.fitted.max_caution = 0;
    run(4, 1);
    assert_true(fabsf(gate->rent * start_ticks[3] / MLC_TICKS_PER_TURNOVER - 1) < 0.1f);
}

static void the_rent_rises_when_leases_are_cut_short_or_all_are_renewed(void **state) {
    (void)state;
    foresee(band_within[3]);
    gate->settings.fitted.max_caution = 0;
    gate->settings.fitted.stretch_exponent = 0.5f;
    run(4, 1);
    float settled = gate->rent;
    for (int review = 0; review < 16; review++) {
        next_queue(0, 0, 0, MLC_TURNOVER);
        verdict_from(3, 1, false);
        run(0.5, 1);
    }
    assert_true(fabsf(gate->rent / settled - 2) < 0.2f);

    foresee(0);
    set_prices(0.1f, 0.1f);
    for (int i = 0; i < CAPACITY; i++)
        verdict_on(1, true);
    assert_true(fabsf(gate->rent - 0.1f * expf(0.5f)) < 0.01f);
}

static void it_grows_bold_while_it_wins_and_cautious_while_it_loses(void **state) {
    (void)state;
    run(3, 1);
    float level = gate->toll;
    run(3, 0.75);
    assert_true(gate->toll > 2 * level && gate->learner.hazards.caution == 0);
    run(6, 1.25);
    assert_true(gate->toll < level / 2 && gate->learner.hazards.caution == constants.max_caution);
    run(4, 0.75);
    assert_true(gate->learner.hazards.caution == 0);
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
    gate->settings.fitted.toll_exponent = 1;
    run(1, 1);
    float at_first = gate->toll;
    run(8, 1);
    assert_true(gate->controller.promotions_per_miss < 0.02f && gate->toll > 10 * at_first);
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
    mlc_gate_forget(gate, &objects[1]);
    assert_true(gate->residents == 98 && gate->resident_bytes == 3 * 98);
    for (uint64_t i = 0; i < 2; i++) {
        mlc_subject again = {mlc_mix64(i), 3};
        mlc_gate_admit(gate, &again);
        /* 100 objects of 3 bytes took 37 ticks, which lies in band 6. */
        assert_true(again.history.count == 2 && again.history.gap == 7 && !again.history.hits);
    }
}

static void a_newcomer_in_a_scan_has_the_highest_novelty(void **state) {
    (void)state;
    mlc_subject newcomer = {0};
    const uint32_t hits_between[] = {0, 1, 7}, novelties[] = {3, 1, 0};
    for (size_t run = 0; run < MLC_COUNT(hits_between); run++) {
        for (int i = 0; i < 20; i++) {
            for (uint32_t hit = 0; hit < hits_between[run]; hit++)
                mlc_gate_hit(gate, newcomer.hash, 1, newcomer.history);
            newcomer = (mlc_subject){mlc_mix64(++next_key), 1};
            mlc_gate_admit(gate, &newcomer);
        }
        assert_int_equal(newcomer.history.novelty, novelties[run]);
    }
}

#define WITH_GATE(test) cmocka_unit_test_setup_teardown(test, start, stop)

int main(void) {
    const struct CMUnitTest tests[] = {
        WITH_GATE(the_lease_reaches_just_to_the_expected_request),
        WITH_GATE(an_object_that_stays_active_gets_the_longest_lease),
        WITH_GATE(a_hit_must_pay_for_both_rent_and_toll),
        WITH_GATE(prices_grow_with_size_or_with_its_root),
        WITH_GATE(only_an_offer_to_a_full_cache_can_be_declined),
        WITH_GATE(room_is_cheaper_until_the_cache_is_full),
        WITH_GATE(the_tail_that_has_used_most_of_its_lease_goes_first),
        WITH_GATE(a_queue_of_worthless_tails_is_drawn_on_early),
        WITH_GATE(a_queue_of_kept_tails_is_spared_but_not_for_ever),
        WITH_GATE(objects_without_size_still_leave_a_queue_to_choose),
        WITH_GATE(the_rent_is_the_density_of_the_objects_that_just_fit),
        WITH_GATE(the_rent_of_a_loop_is_what_its_newcomers_can_pay),
        WITH_GATE(the_rent_rises_when_leases_are_cut_short_or_all_are_renewed),
        WITH_GATE(it_grows_bold_while_it_wins_and_cautious_while_it_loses),
        WITH_GATE(it_grows_aggressive_only_while_ahead_by_more_than_the_margin),
        WITH_GATE(the_toll_is_higher_where_clock_promotes_little),
        WITH_GATE(a_returning_object_is_known_by_its_ghost),
        WITH_GATE(a_newcomer_in_a_scan_has_the_highest_novelty),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
