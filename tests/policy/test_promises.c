/* What every policy in the table must do, whatever its rule. */
#include "support/check.h"
#include "support/sample.h"

enum { OBJECTS = 60 };

/* Checks the policy's counts against what it says it holds, after every request. */
static void audit(const char *policy, const mlc_store *store, uint64_t capacity) {
    const mlc_census *census = mlc_store_census(store);
    bool held[OBJECTS + 1] = {0};
    uint64_t hits = 0, hit_bytes = 0, stored = 0;
    stepper s;
    stepper_start(&s, policy, store, capacity, 1);
    while (stepper_step(&s, 1)) {
        bool was_hit = held[s.last.id];
        uint64_t used = 0;
        hits += was_hit;
        hit_bytes += was_hit ? s.last.size : 0;
        for (uint32_t id = 0; id < census->objects; id++) {
            bool holds = mlc_policy_holds(&s.policy, id);
            if (holds && !held[id] && id != s.last.id)
                fail_msg("%s holds an object that nobody asked for", policy);
            if (holds != held[id] && s.last.size > capacity)
                fail_msg("%s changed its contents for an oversize object", policy);
            stored += holds && !held[id];
            held[id] = holds;
            used += holds ? census->sizes_bytes[id] : 0;
        }
        if (used > capacity)
            fail_msg("%s holds %lu of %lu", policy, used, capacity);
    }
    const mlc_counts *counts = &s.policy.counts;
    if (hits + counts->misses != counts->requests || stored != counts->insertions ||
        hit_bytes + counts->missed_bytes != counts->requested_bytes)
        fail_msg("%s at %lu: the counts do not add up", policy, capacity);
    stepper_stop(&s);
}

static void audit_all(unsigned size_bits, const uint64_t *capacities, size_t count) {
    for (uint64_t seed = 1; seed <= 3; seed++) {
        mlc_store *store = sample_store((sample_shape){OBJECTS, 1500, size_bits, seed, MLC_MIB});
        for (size_t p = 0; sample_policy_at(p); p++)
            for (size_t c = 0; c < count; c++)
                audit(sample_policy_at(p), store, capacities[c]);
        mlc_store_free(store);
    }
}

static void counts_match_contents_in_objects(void **state) {
    (void)state;
    static const uint64_t capacities[] = {1, 2, 3, 4, 7, 20, 59, 1000};
    audit_all(0, capacities, MLC_COUNT(capacities));
}

static void counts_match_contents_in_bytes(void **state) {
    (void)state;
    static const uint64_t capacities[] = {1, 3, 100, 1000, 5000, MLC_SIZE_MAX};
    audit_all(10, capacities, MLC_COUNT(capacities));
}

static void sizes_from_a_byte_to_a_gibibyte_fit(void **state) {
    (void)state;
    static const uint64_t capacities[] = {2, 1 << 20, 1 << 30, (uint64_t)3 << 30};
    audit_all(30, capacities, MLC_COUNT(capacities));
}

static void an_oversize_object_evicts_nothing(void **state) {
    (void)state;
    const mlc_request requests[] = {
        {{1}, .size_bytes = 10}, {{2}, .size_bytes = 1000}, {{1}, .size_bytes = 10}};
    mlc_store *store = sample_store_of(requests, MLC_COUNT(requests), MLC_MIB);
    for (size_t p = 0; sample_policy_at(p); p++) {
        mlc_counts counts = sample_replay(sample_policy_at(p), store, 100, 3);
        if (counts.misses != 2 || counts.insertions != 1)
            fail_msg("%s: %lu misses", sample_policy_at(p), counts.misses);
    }
    mlc_store_free(store);
}

static void results_do_not_depend_on_how_batches_are_cut(void **state) {
    (void)state;
    for (unsigned size_bits = 0; size_bits <= 6; size_bits += 6) {
        mlc_store *store = sample_store((sample_shape){9000, 80000, size_bits, 4, 0});
        for (size_t p = 0; sample_policy_at(p); p++) {
            const char *name = sample_policy_at(p);
            mlc_counts whole = sample_replay(name, store, 2500, MLC_BATCH_REQUESTS);
            mlc_counts cut = sample_replay(name, store, 2500, 37);
            if (memcmp(&whole, &cut, sizeof whole) != 0)
                fail_msg("%s: %lu misses, then %lu", name, whole.misses, cut.misses);
        }
        mlc_store_free(store);
    }
}

static void a_seed_fixes_the_result(void **state) {
    (void)state;
    mlc_store *store = sample_store((sample_shape){2000, 10000, 4, 6, MLC_MIB});
    size_t swayed = 0;
    for (size_t p = 0; sample_policy_at(p); p++) {
        mlc_counts counts[3];
        for (uint64_t run = 0; run < 3; run++) {
            stepper s;
            stepper_start(&s, sample_policy_at(p), store, 1500, 1 + run / 2);
            stepper_step(&s, 10000);
            counts[run] = s.policy.counts;
            stepper_stop(&s);
        }
        assert_memory_equal(&counts[0], &counts[1], sizeof *counts);
        swayed += memcmp(&counts[1], &counts[2], sizeof *counts) != 0;
    }
    assert_true(swayed >= 5);
    mlc_store_free(store);
}

static void nothing_that_stores_every_miss_beats_belady(void **state) {
    (void)state;
    mlc_store *store = sample_store((sample_shape){500, 10000, 0, 5, MLC_MIB});
    for (uint64_t capacity = 1; capacity < 500; capacity *= 3) {
        uint64_t fewest = sample_replay("belady", store, capacity, 1000).misses;
        for (size_t p = 0; sample_policy_at(p); p++) {
            mlc_counts counts = sample_replay(sample_policy_at(p), store, capacity, 1000);
            if (counts.insertions == counts.misses && counts.misses < fewest)
                fail_msg("%s beats belady at %lu", sample_policy_at(p), capacity);
        }
    }
    mlc_store_free(store);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(counts_match_contents_in_objects),
        cmocka_unit_test(counts_match_contents_in_bytes),
        cmocka_unit_test(sizes_from_a_byte_to_a_gibibyte_fit),
        cmocka_unit_test(an_oversize_object_evicts_nothing),
        cmocka_unit_test(results_do_not_depend_on_how_batches_are_cut),
        cmocka_unit_test(a_seed_fixes_the_result),
        cmocka_unit_test(nothing_that_stores_every_miss_beats_belady),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
