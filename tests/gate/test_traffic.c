/* What the gate makes of writes, deletes and TTLs. tests/cache/test_scenarios.c has whole
 * workloads. */
#include "base/random.h"
#include "gate/adaptive/steps.h"
#include "gate/adaptive/traffic.h"
#include "support/check.h"

#include <stdlib.h>

enum { CAPACITY = 1024, START = 1000 };

static mlc_gate *gate;
static const mlc_shadow_counts *shadow_counts;
static uint64_t next_key;

static int start(void **state) {
    (void)state;
    mlc_gate_settings settings = mlc_gate_traffic_settings(MLC_GOAL_MISSES);
    gate = mlc_gate_create(&settings, CAPACITY);
    assert_non_null(gate);
    shadow_counts = &gate->controller.shadow.counts;
    mlc_gate_set_uptime(gate, START);
    return 0;
}

static int stop(void **state) {
    (void)state;
    mlc_gate_free(gate);
    return 0;
}

static mlc_subject store(mlc_write write, uint64_t size_bytes, mlc_uptime expiry) {
    mlc_subject object = {mlc_mix64(++next_key), size_bytes, .expiry = expiry};
    mlc_gate_hear_write(gate, &object, write);
    mlc_gate_admit(gate, &object);
    return object;
}

static mlc_subject store_blind(mlc_namespace_id namespace_id) {
    return store((mlc_write){MLC_WRITE_BLIND, namespace_id}, 1, MLC_NO_EXPIRY);
}

static bool shadow_holds(mlc_subject object) {
    uint32_t misses = shadow_counts->misses;
    mlc_gate_hear_use(gate, (mlc_use){object.hash});
    return shadow_counts->misses == misses;
}

static void the_shadow_follows_writes_deletes_and_expiry(void **state) {
    (void)state;
    mlc_subject deleted = store_blind(0), lasting = store_blind(0);
    mlc_subject expiring = store((mlc_write){MLC_WRITE_FILL}, 1, START + 8);
    mlc_subject touched = store((mlc_write){MLC_WRITE_FILL}, 1, START + 8);
    assert_true(shadow_counts->misses == 0 && shadow_counts->real_misses == 0);
    assert_true(shadow_holds(deleted) && shadow_holds(expiring));

    mlc_gate_hear_expiry(gate, deleted.hash, MLC_EXPIRED_NOW);
    mlc_gate_hear_expiry(gate, touched.hash, START + 16);
    mlc_gate_set_uptime(gate, START + 8);
    assert_true(shadow_holds(touched) && shadow_holds(lasting));
    /* A miss stores nothing, so the second one misses too. */
    assert_false(shadow_holds(deleted) || shadow_holds(expiring) || shadow_holds(deleted));
    assert_int_equal(gate->controller.shadow.used_bytes, 2);
    mlc_gate_hear_flush(gate);
    assert_false(shadow_holds(lasting));
}

static void the_shadow_evicts_nothing_while_its_live_data_fits(void **state) {
    (void)state;
    enum { LASTING = CAPACITY / 2 };
    mlc_shadow *shadow = &gate->controller.shadow;
    for (uint64_t key = 0; key < LASTING; key++)
        mlc_shadow_write(shadow, mlc_mix64(key), 1, MLC_NO_EXPIRY, false);
    for (uint32_t i = 0; i < 50 * CAPACITY; i++) {
        mlc_gate_set_uptime(gate, START + i / 16);
        mlc_shadow_write(shadow, mlc_mix64(CAPACITY + i), 1, shadow->uptime + 8, false);
        mlc_shadow_write(shadow, mlc_mix64(LASTING + i % 10), 1 + i % 3, MLC_NO_EXPIRY, false);
    }
    assert_int_equal(shadow->share_shift, 0);
    for (uint64_t key = 0; key < LASTING; key++)
        assert_true(shadow_holds((mlc_subject){mlc_mix64(key)}));
}

static void time_stands_still_while_newcomers_take_freed_room(void **state) {
    (void)state;
    for (int i = 0; i < 10 * CAPACITY; i++) {
        mlc_subject object = store((mlc_write){MLC_WRITE_BLIND}, 4, MLC_NO_EXPIRY), old = object;
        mlc_gate_overwrite(gate, &object, &old);
        mlc_gate_forget(gate, &object);
    }
    assert_int_equal(mlc_gate_now(gate), 4 * MLC_TURNOVER / CAPACITY);
    assert_int_equal(gate->resident_bytes, 0);
}

static uint8_t settled_class(mlc_write write, uint64_t size_bytes, uint32_t ttl_seconds) {
    uint8_t class_id = MLC_NO_CLASS;
    for (int i = 0; i < 20; i++)
        class_id = mlc_classes_assign(&gate->learner.classes, write, size_bytes, ttl_seconds);
    return class_id;
}

static void each_trait_of_a_write_makes_a_class(void **state) {
    (void)state;
    const mlc_write blind = {MLC_WRITE_BLIND, 0x10001};
    const uint8_t classes[] = {settled_class(blind, 1000, 60),
                               settled_class(blind, 1000, 3600),
                               settled_class(blind, 1000, 0),
                               settled_class(blind, 50000, 60),
                               settled_class((mlc_write){MLC_WRITE_BLIND, 0x10002}, 1000, 60),
                               settled_class((mlc_write){MLC_WRITE_FILL, 0x10001}, 1000, 60),
                               settled_class((mlc_write){MLC_WRITE_UPDATE, 0x10001}, 1000, 60)};
    for (size_t i = 0; i < MLC_COUNT(classes); i++)
        for (size_t j = 0; j < i; j++)
            assert_int_not_equal(classes[i], classes[j]);
    assert_int_equal(settled_class(blind, 990, 55), classes[0]);
}

static void rare_namespaces_share_the_class_of_their_family(void **state) {
    (void)state;
    enum { FAMILY = 0x70000 };
    uint8_t family = settled_class((mlc_write){MLC_WRITE_BLIND, FAMILY}, 100, 0);
    size_t bytes = mlc_gate_bytes(gate);
    for (uint32_t i = 1; i <= UINT16_MAX; i++)
        assert_int_equal(mlc_classes_assign(&gate->learner.classes,
                                            (mlc_write){MLC_WRITE_BLIND, FAMILY + i}, 100, 0),
                         family);
    assert_int_equal(mlc_gate_bytes(gate), bytes);
}

/* Whether the object is kept at a rent that no forecast can pay. */
static bool survives_at_any_rent(mlc_subject object, float age_turnovers) {
    uint32_t age_ticks = mlc_tick_of((mlc_time)(age_turnovers * MLC_TURNOVER));
    object.history.tick = (mlc_tick_of(mlc_gate_now(gate)) - age_ticks) & MLC_TICK_MASK;
    gate->residents_per_byte = 1;
    gate->rent = 1000;
    return mlc_gate_judge(gate, &object, 0) != MLC_EVICT;
}

/* Two namespaces are written in turn. Keys of the first are read a quarter of a turnover later if
 * `are_read`, and those of the second never are. */
static void write_for(int turnovers, bool are_read, mlc_subject last[2]) {
    for (int i = 0; i < turnovers * CAPACITY; i++) {
        last[i % 2] = store_blind(i % 2 ? 0x20000 : 0x10000);
        if (are_read && i % 2 == 0)
            mlc_gate_hear_use(gate, (mlc_use){mlc_mix64(next_key - CAPACITY / 4)});
    }
}

static void a_grace_lasts_until_the_evidence_is_against_it(void **state) {
    (void)state;
    mlc_subject last[2] = {store_blind(0)};
    assert_true(survives_at_any_rent(last[0], 0.8f));
    assert_false(survives_at_any_rent(last[0], 1));
    last[0].is_fresh = false;
    assert_false(survives_at_any_rent(last[0], 0.1f));

    write_for(3, true, last);
    assert_true(survives_at_any_rent(last[0], 0.2f));
    assert_false(survives_at_any_rent(last[1], 0.05f));
    write_for(4, false, last);
    assert_false(survives_at_any_rent(last[0], 0.2f));
    /* The reads miss, and that is evidence too. */
    write_for(2, true, last);
    assert_true(survives_at_any_rent(last[0], 0.2f));
}

static void an_object_about_to_expire_is_not_promoted(void **state) {
    (void)state;
    enum { UPTIME_PER_TURNOVER = 8192 };
    mlc_subject object = {0};
    for (uint32_t i = 0; i < CAPACITY / 2; i++) {
        mlc_gate_set_uptime(gate, START + i * (UPTIME_PER_TURNOVER / CAPACITY));
        object = store((mlc_write){MLC_WRITE_FILL}, 1, MLC_NO_EXPIRY);
    }
    float life_turnovers =
        mlc_turnovers_until(&gate->pace, gate->pace.uptime + UPTIME_PER_TURNOVER);
    assert_true(fabsf(life_turnovers - 1) < 0.05f);

    object.is_fresh = false;
    object.history = (mlc_history){
        .hits = 3, .count = 10, .gap = 8, .tick = mlc_tick_of(mlc_gate_now(gate)) & MLC_TICK_MASK};
    mlc_subject expiring = object;
    expiring.expiry = gate->pace.uptime + 1;
    object.expiry = gate->pace.uptime + UPTIME_PER_TURNOVER;
    gate->rent = 0.001f;
    gate->settings.fitted.hit_toll_share = 1;
    gate->toll = mlc_gate_forecast(gate, &object, 0)->hits[MLC_LEASES - 1] / 2;
    assert_int_equal(mlc_gate_judge(gate, &expiring, 0), MLC_EVICT);
    assert_int_not_equal(mlc_gate_judge(gate, &object, 0), MLC_EVICT);
}

static mlc_forecast forecast_for(mlc_subject object) {
    return *mlc_gate_forecast(gate, &object, 0);
}

static void each_class_gets_a_forecast_of_its_own(void **state) {
    (void)state;
    mlc_subject last[2];
    write_for(3, true, last);
    mlc_forecast of_read = forecast_for(last[0]), of_unread = forecast_for(last[1]);
    assert_true(of_read.hits[2] > 0.7f && of_unread.hits[MLC_LEASES - 1] < 0.05f);
    /* It is read only once, so the rest of any lease is wasted. */
    assert_true(of_read.paying_turnovers[2] > 0.8f * gate->forecaster.lease_turnovers[2]);
    gate->rent = 0.5f;
    int lease = mlc_gate_judge(gate, &last[0], 0);
    assert_true(lease == 1 || lease == 2);
}

static double demanded_bytes(void) {
    double bytes = 0;
    mlc_learner_review(&gate->learner, &gate->settings.fitted.hazard, 0, mlc_gate_now(gate));
    for (uint32_t i = 0; i < gate->learner.panel.count; i++)
        bytes += mlc_panel_size_bytes(&gate->learner.panel.entries[i]);
    return bytes;
}

static void keys_that_are_gone_ask_for_no_room(void **state) {
    (void)state;
    const mlc_write blind = {MLC_WRITE_BLIND};
    mlc_subject deleted = store(blind, 1, MLC_NO_EXPIRY), touched = store(blind, 2, START + 8);
    store(blind, 4, START + 8);
    mlc_subject old = store(blind, 8, MLC_NO_EXPIRY), larger = old;
    larger.size_bytes = 16;
    mlc_gate_overwrite(gate, &larger, &old);
    mlc_gate_hear_expiry(gate, deleted.hash, MLC_EXPIRED_NOW);
    mlc_gate_hear_expiry(gate, touched.hash, START + 16);
    mlc_gate_set_uptime(gate, START + 8);
    assert_true(demanded_bytes() == 2 + 16);
    mlc_gate_hear_flush(gate);
    assert_true(demanded_bytes() == 0);
}

#define WITH_GATE(test) cmocka_unit_test_setup_teardown(test, start, stop)

int main(void) {
    const struct CMUnitTest tests[] = {
        WITH_GATE(the_shadow_follows_writes_deletes_and_expiry),
        WITH_GATE(the_shadow_evicts_nothing_while_its_live_data_fits),
        WITH_GATE(time_stands_still_while_newcomers_take_freed_room),
        WITH_GATE(each_trait_of_a_write_makes_a_class),
        WITH_GATE(rare_namespaces_share_the_class_of_their_family),
        WITH_GATE(a_grace_lasts_until_the_evidence_is_against_it),
        WITH_GATE(an_object_about_to_expire_is_not_promoted),
        WITH_GATE(each_class_gets_a_forecast_of_its_own),
        WITH_GATE(keys_that_are_gone_ask_for_no_room),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
