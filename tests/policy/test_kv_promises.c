/* What every online policy must do in a key-value replay, whatever its rule. */
#include "support/check.h"
#include "support/sample.h"
#include "support/traffic.h"

enum { KEYS = 60, LINES = 2500, LONG_LINES = 30000 };

static kv_line lines[LONG_LINES];

/* What the test knows of a key, worked out from the lines and from what the policy holds. */
typedef struct value {
    bool is_held;
    uint64_t size, expiry_ms;
} value;

static bool gives_new_value(kv_line line, bool was_held) {
    bool is_fill = line.event.is_fill;
    switch (line.event.op) {
    case MLC_KV_SET:
        return !was_held || !is_fill;
    case MLC_KV_ADD:
        return !was_held;
    case MLC_KV_REPLACE:
        return was_held;
    default:
        return mlc_kv_is_request(line.event.op) && !line.event.lacks_size;
    }
}

static void drop_what_must_go(value *values, kv_line line) {
    for (uint32_t id = 0; id < KEYS; id++)
        if (values[id].expiry_ms <= line.event.time_ms || line.event.op == MLC_KV_FLUSH ||
            (line.event.op == MLC_KV_DELETE && id == line.id))
            values[id].is_held = false;
}

/* Returns the room that the residents take. */
static uint64_t check_residents(const kv_cache *cache, value *values, uint32_t stored_id) {
    uint64_t used = 0;
    for (uint32_t id = 0; id < KEYS; id++) {
        bool holds = mlc_policy_holds(&cache->policy, id);
        if (holds && !values[id].is_held && id != stored_id)
            fail_msg("%s holds an object that was removed, or never stored", cache->spec.text);
        values[id].is_held = holds;
        values[id].expiry_ms = holds ? mlc_expiry_ms(&cache->policy, id) : 0;
        used += holds ? values[id].size : 0;
    }
    return used;
}

static void audit(const char *policy, uint64_t capacity, bool sized) {
    kv_cache *cache = kv_cache_create(policy, capacity, sized);
    value values[KEYS] = {0};
    uint64_t requests = 0, misses = 0, insertions = 0;
    for (const kv_line *line = lines; line < lines + LINES; line++) {
        drop_what_must_go(values, *line);
        value *own = &values[line->id];
        bool was_held = own->is_held, stores = gives_new_value(*line, was_held);
        if (stores)
            own->size = line->size;
        else if (line->event.op == MLC_KV_APPEND && sized)
            own->size += line->size;
        kv_feed(cache, line, 1);
        uint64_t used = check_residents(cache, values, stores ? line->id : KEYS);
        if (used != cache->policy.used || used > capacity)
            fail_msg("%s holds %lu of %lu, and says %lu", policy, used, capacity,
                     cache->policy.used);
        requests += mlc_kv_is_request(line->event.op);
        misses += mlc_kv_is_request(line->event.op) && !was_held;
        insertions += own->is_held && !was_held;
    }
    const mlc_counts *counts = &cache->policy.counts;
    uint64_t explained = 0;
    for (int cause = 0; cause < MLC_CAUSES; cause++)
        explained += kv_misses_by(cache, (mlc_cause)cause);
    if (counts->requests != requests || counts->misses != misses || explained != misses ||
        counts->insertions != insertions || counts->missed_bytes > counts->requested_bytes)
        fail_msg("%s at %lu: the counts do not add up", policy, capacity);
    kv_cache_free(cache);
}

static void audit_all(uint64_t max_size, const uint64_t *capacities, size_t count) {
    for (uint64_t seed = 1; seed <= 2; seed++) {
        kv_random_lines(lines, LINES, KEYS, max_size, seed);
        for (size_t p = 0; online_policy_at(p); p++)
            for (size_t c = 0; c < count; c++)
                audit(online_policy_at(p), capacities[c], max_size > 1);
    }
}

static void counts_match_contents_in_objects(void **state) {
    (void)state;
    static const uint64_t capacities[] = {1, 2, 3, 7, 20, 1000};
    audit_all(1, capacities, MLC_COUNT(capacities));
}

static void counts_match_contents_in_bytes(void **state) {
    (void)state;
    static const uint64_t capacities[] = {1, 30, 150, 400, 1000, MLC_SIZE_MAX};
    audit_all(200, capacities, MLC_COUNT(capacities));
}

static mlc_counts replay_in_steps(const char *policy, uint64_t capacity, bool sized,
                                  uint32_t step) {
    kv_cache *cache = kv_cache_create(policy, capacity, sized);
    for (uint32_t done = 0; done < LONG_LINES; done += step)
        kv_feed(cache, lines + done, MLC_MIN(step, LONG_LINES - done));
    mlc_counts counts = cache->policy.counts;
    kv_cache_free(cache);
    return counts;
}

static void results_do_not_depend_on_how_batches_are_cut(void **state) {
    (void)state;
    kv_random_lines(lines, LONG_LINES, 1000, 60, 3);
    for (size_t p = 0; online_policy_at(p); p++) {
        mlc_counts whole = replay_in_steps(online_policy_at(p), 1200, true, LONG_LINES);
        mlc_counts cut = replay_in_steps(online_policy_at(p), 1200, true, 37);
        if (memcmp(&whole, &cut, sizeof whole) != 0)
            fail_msg("%s: %lu misses, then %lu", online_policy_at(p), whole.misses, cut.misses);
    }
}

static void reads_alone_give_the_counts_of_a_replay_of_reads(void **state) {
    (void)state;
    static mlc_request requests[LONG_LINES];
    for (uint64_t max_size = 1; max_size <= 500; max_size *= 500) {
        kv_random_lines(lines, LONG_LINES, 3000, 1, 4);
        /* A trace numbers its keys as they first appear, and some policies hash those numbers. */
        uint32_t ids_plus_1[3000] = {0}, seen = 0;
        for (uint32_t i = 0; i < LONG_LINES; i++) {
            if (!ids_plus_1[lines[i].id])
                ids_plus_1[lines[i].id] = ++seen;
            uint32_t id = ids_plus_1[lines[i].id] - 1;
            uint64_t size = 1 + mlc_mix64(id) % max_size / (1 + id % 40);
            lines[i] = (kv_line){id, size, {(uint64_t)i * 1000, MLC_TTL_NOT_GIVEN}};
            requests[i] = (mlc_request){.key.value = id, .size_bytes = size, .time_seconds = i};
        }
        mlc_store *store = sample_store_of(requests, LONG_LINES, MLC_MIB);
        for (size_t p = 0; online_policy_at(p); p++) {
            /* Its gate learns classes in a key-value replay, and so decides otherwise. */
            const char *policy = online_policy_at(p);
            if (strstr(policy, "adaptive-clock"))
                continue;
            mlc_counts reads = sample_replay(policy, store, 400, LONG_LINES);
            mlc_counts kv = replay_in_steps(policy, 400, max_size > 1, LONG_LINES);
            if (memcmp(&reads, &kv, sizeof kv) != 0)
                fail_msg("%s: %lu misses, and %lu as key-value traffic", policy, reads.misses,
                         kv.misses);
        }
        mlc_store_free(store);
    }
}

static size_t queue_bytes(const mlc_policy *policy) {
    size_t bytes = policy->heap.nodes.capacity_bytes + policy->pool.capacity_bytes;
    for (int i = 0; i < MLC_RINGS_MAX; i++)
        bytes += policy->rings[i].ids.capacity_bytes;
    return bytes;
}

/* The cold keys are older, so the dead entries pile up behind them. */
static void endless_overwrites_evict_and_promote_nothing(void **state) {
    (void)state;
    enum { HOT_KEY = 'e' - 'a', BATCH = 100 };
    for (uint32_t i = 0; i < BATCH; i++)
        lines[i] = (kv_line){HOT_KEY, 10, {.op = MLC_KV_SET}};
    for (size_t p = 0; online_policy_at(p); p++) {
        kv_cache *cache = kv_cache_create(online_policy_at(p), 1000, true);
        kv_play(cache, "set a 10; set b 10; set c 10; set d 10; set e 10; get e 10; get e 10");
        mlc_counts before = cache->policy.counts;
        for (int round = 0; round < 200; round++)
            kv_feed(cache, lines, BATCH);
        assert_string_equal(kv_residents(cache), "abcde");
        assert_memory_equal(&cache->policy.counts, &before, sizeof before);
        assert_in_range(queue_bytes(&cache->policy), 0, 8 * MLC_KIB);
        kv_cache_free(cache);
    }
}

static void an_overwrite_keeps_what_the_policy_knows(void **state) {
    (void)state;
    for (size_t p = 0; online_policy_at(p); p++) {
        kv_cache *cache = kv_cache_create(online_policy_at(p), 1000, true);
        kv_play(cache, "set b 10; set a 10; get a 10; get b 10; get a 10; get a 10");
        mlc_note before = mlc_policy_describe(&cache->policy, 0);
        kv_play(cache, "set a 10");
        assert_string_equal(mlc_policy_describe(&cache->policy, 0).text, before.text);
        kv_cache_free(cache);
    }
}

static void a_removed_object_leaves_no_ghost(void **state) {
    (void)state;
    static const char *const policies[] = {"arc", "car", "2q", "s3fifo", "clock-pro"};
    for (size_t p = 0; p < MLC_COUNT(policies); p++) {
        kv_cache *cache = kv_cache_create(policies[p], 1000, true);
        kv_play(cache, "set a 10; set b 10 ttl=1; set c 10; set d 10; get a 10; delete a;"
                       "set c 2000 @1000; flush");
        for (int list = 0; list < MLC_LISTS_MAX; list++)
            assert_int_equal(cache->policy.amounts[list], 0);
        kv_cache_free(cache);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(counts_match_contents_in_objects),
        cmocka_unit_test(counts_match_contents_in_bytes),
        cmocka_unit_test(results_do_not_depend_on_how_batches_are_cut),
        cmocka_unit_test(reads_alone_give_the_counts_of_a_replay_of_reads),
        cmocka_unit_test(endless_overwrites_evict_and_promote_nothing),
        cmocka_unit_test(an_overwrite_keeps_what_the_policy_knows),
        cmocka_unit_test(a_removed_object_leaves_no_ghost),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
