/* The rules of a key-value replay, in cases that are small enough to follow by hand. */
#include "sim/fills.h"
#include "support/check.h"
#include "support/traffic.h"

typedef struct worked_case {
    const char *script;
    const char *residents; /* at the end */
    uint64_t used;
    uint64_t misses[MLC_CAUSES]; /* never stored, evicted, expired, deleted */
} worked_case;

static void check_cases(const char *policy, const worked_case *cases, size_t count) {
    for (const worked_case *each = cases; each < cases + count; each++) {
        kv_cache *cache = kv_cache_create(policy, 100, true);
        kv_play(cache, each->script);
        if (strcmp(kv_residents(cache), each->residents) != 0 || cache->policy.used != each->used)
            fail_msg("%s: '%s' resident, in %lu", each->script, kv_residents(cache),
                     cache->policy.used);
        for (int cause = 0; cause < MLC_CAUSES; cause++)
            if (kv_misses_by(cache, (mlc_cause)cause) != each->misses[cause])
                fail_msg("%s: wrong misses for cause %d", each->script, cause);
        kv_cache_free(cache);
    }
}

static void stores_keep_their_conditions(void **state) {
    (void)state;
    static const worked_case cases[] = {
        {"set a 10; get a 10", "a", 10},
        {"add a 10; add a 20", "a", 10},
        {"replace a 10; append a 5; get a", "", 0, {1}},
        {"set a 10; replace a 20; append a 5", "a", 25},
        {"set a 10 ttl=1; add a 20 @1000", "a", 20},
        {"set a 10; delete a; get a; delete b; get b", "", 0, {1, 0, 0, 1}},
        {"set a 10; set b 10; flush; set c 10; get a; touch b; incr c 10", "c", 10, {0, 0, 0, 2}},
    };
    check_cases("lru", cases, MLC_COUNT(cases));
}

static void values_expire_by_the_clock_of_the_trace(void **state) {
    (void)state;
    static const worked_case cases[] = {
        {"set a 10 ttl=2 @500; get a 10 @2499", "a", 10},
        {"set a 10 ttl=2 @500; get a @2500", "", 0, {0, 0, 1}},
        {"set a 10 ttl=2; touch a 10 ttl=2 @1500; get a 10 @3000", "a", 10},
        {"set a 10 ttl=2; expire a ttl=0; get a 10 @9000", "a", 10},
        {"set a 10; expire a ttl=1; get a @1000", "", 0, {0, 0, 1}},
        {"set a 10 ttl=2; set a 10 ttl=0; get a 10 @9000", "a", 10},
        /* A store that gives no TTL leaves the expiry as it is, and so does a get. */
        {"set a 10 ttl=2; replace a 20 @1500; get a 20 ttl=9; get a @2000", "", 0, {0, 0, 1}},
        /* The room of b is free, so a is not evicted. */
        {"set a 50; set b 50 ttl=1; set c 50 @1000", "ac", 100},
        /* An eviction is to blame only while the value would have been valid. */
        {"set a 60 ttl=1; set b 60; get a; get a @1000; delete a; get a", "b", 60, {0, 1, 2}},
        {"set a 60; set b 60; delete a; get a", "b", 60, {0, 0, 0, 1}},
        {"set a 10 ttl=4294967294 @18446744073709551000; get a 10", "a", 10},
    };
    check_cases("lru", cases, MLC_COUNT(cases));
}

static void sizes_change(void **state) {
    (void)state;
    static const worked_case cases[] = {
        {"get a 1; get a 90; get b 90; get a 90", "a", 90, {2, 1}},
        {"set a 40; set b 40; append a 30", "a", 70},
        {"set a 90; set a 10; set b 90", "ab", 100},
        /* A value that outgrows the cache takes the old one with it, and evicts nothing else. */
        {"set a 10; set b 10; set a 101; get a", "b", 10, {0, 1}},
        {"set a 10; set b 10; append a 91; get a", "b", 10, {0, 1}},
    };
    check_cases("lru", cases, MLC_COUNT(cases));
}

static void an_overwrite_goes_to_the_head_with_its_bit(void **state) {
    (void)state;
    static const worked_case to_the_head[] = {
        {"set a 50; set b 50; set a 50; set c 50", "ac", 100}};
    check_cases("fifo", to_the_head, 1);
    check_cases("lru", to_the_head, 1);
    static const worked_case clock[] = {
        {"set a 50; set a 50; set b 50; set c 50", "bc", 100},
        {"set a 50; get a 50; set a 50; set b 50; set c 50", "ac", 100},
        {"set a 50; set b 50; append a 0; set c 50", "ac", 100},
        /* The new value is stored after room is made, so the hand cannot take it. */
        {"set a 40; set b 40; get b 40; set a 70", "a", 70},
    };
    check_cases("clock", clock, MLC_COUNT(clock));
}

static void fills_follow_the_misses_of_the_replay(void **state) {
    (void)state;
    static const worked_case cases[] = {
        /* A recorded miss waits for its recorded fill. */
        {"get a; get a; set a 30 fill; get a 30", "a", 30, {2}},
        /* The recording missed and refilled, but the key is resident here with its old expiry. */
        {"set a 10 ttl=2; get a @1000; set a 30 ttl=2 fill", "a", 10},
        {"set a 10 ttl=2; get a @1000; set a 10 ttl=2 fill; get b @2000", "", 0, {1}},
        /* The reverse: it is refilled at once, and its TTL runs from then. */
        {"get a; set a 60 ttl=2 fill; set b 60; get a 60 @1500; get a 60 @3499", "a", 60, {1, 1}},
        {"get a; set a 60 ttl=2 fill; set b 60; get a 60 @1500; get a @3500", "", 0, {1, 1, 1}},
        /* A trace of reads gives the TTL with the request. */
        {"get a 10 ttl=1; get a 10 ttl=1 @999; get a 10 ttl=1 @1000", "a", 10, {1, 0, 1}},
        /* A token stays missing, until it is read too often to be one. */
        {"set a 60; set b 60; get a 60; get a 60", "b", 60, {0, 2}},
        {"set a 60; set b 60; get a 60; get a 60; get a 60", "a", 60, {0, 3}},
        {"set a 60; set b 60; touch a 60 ttl=5", "a", 60, {0, 1}},
        /* Its own past shows that it is not filled. */
        {"get a; set a 60; set b 60; touch a 60; incr a 60", "b", 60, {1, 2}},
        /* An incr that hits here writes its value, though the recording has no line for that. */
        {"set a 50; set b 50; incr a; set a 50 fill; set c 50", "ac", 100},
    };
    check_cases("fifo", cases, MLC_COUNT(cases));
}

static void only_requests_count_and_at_the_size_of_their_value(void **state) {
    (void)state;
    kv_cache *cache = kv_cache_create("lru", 100, true);
    kv_play(cache, "get a; set a 30 fill; get a; set a 40; append a 5; delete a; get a; get b");
    mlc_counts expected = {.requests = 4,
                           .requested_bytes = 30 + 30 + 45 + 1,
                           .misses = 3,
                           .missed_bytes = 30 + 45 + 1,
                           .insertions = 1,
                           .promotions = 2,
                           .promoted_bytes = 30 + 40};
    assert_memory_equal(&cache->policy.counts, &expected, sizeof expected);
    const uint64_t events[MLC_KV_OPS] = {
        [MLC_KV_GET] = 4, [MLC_KV_SET] = 2, [MLC_KV_APPEND] = 1, [MLC_KV_DELETE] = 1};
    assert_memory_equal(cache->breakdown.by_namespace[0].events, events, sizeof events);
    kv_cache_free(cache);
}

static void adaptive_clock_aims_for_misses_unless_it_is_told_otherwise(void **state) {
    (void)state;
    enum { LINES = 20000 };
    static kv_line lines[LINES];
    static const char *const policies[] = {"adaptive-clock", "adaptive-clock:goal=misses",
                                           "adaptive-clock:goal=writes"};
    mlc_counts counts[MLC_COUNT(policies)];
    kv_random_lines(lines, LINES, 2000, 1, 1);
    for (size_t p = 0; p < MLC_COUNT(policies); p++) {
        kv_cache *cache = kv_cache_create(policies[p], 100, false);
        kv_feed(cache, lines, LINES);
        counts[p] = cache->policy.counts;
        kv_cache_free(cache);
    }
    assert_memory_equal(&counts[0], &counts[1], sizeof *counts);
    assert_memory_not_equal(&counts[0], &counts[2], sizeof *counts);
}

typedef struct kind {
    mlc_namespace_id namespace_id;
    uint32_t ttl_seconds;
    mlc_kv_op op;
} kind;

/* A new key is written, and then requested. Returns whether a miss would be filled at once. */
static bool request_written_key(mlc_fills *fills, kind of, bool missed, bool filled) {
    mlc_fill_past past = {0};
    mlc_kv_event store = {.namespace_id = of.namespace_id, .op = MLC_KV_SET};
    mlc_kv_event request = {
        .namespace_id = of.namespace_id, .op = (uint8_t)of.op, .lacks_size = missed};
    mlc_fills_see_store(fills, &past, &store, 0);
    bool answer = mlc_fills_see_request(fills, &past, &request, of.ttl_seconds);
    store.is_fill = true;
    if (filled)
        mlc_fills_see_store(fills, &past, &store, of.ttl_seconds);
    return answer;
}

static void record_misses(mlc_fills *fills, kind of, int count, bool filled) {
    for (int i = 0; i < count; i++)
        assert_false(request_written_key(fills, of, true, filled));
}

static bool is_filled(mlc_fills *fills, kind of) {
    return request_written_key(fills, of, false, false);
}

static void a_key_without_a_past_is_judged_by_keys_like_it(void **state) {
    (void)state;
    static mlc_fills fills;
    kind query = {1, 600, MLC_KV_GET}, session = {2, 600, MLC_KV_TOUCH};
    assert_false(is_filled(&fills, query));
    assert_true(is_filled(&fills, session));
    record_misses(&fills, query, 100, true);
    record_misses(&fills, session, 100, false);
    assert_true(is_filled(&fills, query));
    assert_false(is_filled(&fills, session));

    /* Another TTL follows its namespace, until it has misses of its own. Jitter does not count. */
    assert_true(is_filled(&fills, (kind){1, 60, MLC_KV_GET}));
    record_misses(&fills, (kind){1, 60, MLC_KV_GET}, 20, false);
    assert_false(is_filled(&fills, (kind){1, 61, MLC_KV_GET}));
    assert_true(is_filled(&fills, query));

    for (mlc_namespace_id rare = 100; rare < 200000; rare++) {
        record_misses(&fills, (kind){rare, 600, MLC_KV_GET}, 1, false);
        record_misses(&fills, query, rare % 100 == 0, true);
    }
    assert_true(is_filled(&fills, query));
    record_misses(&fills, query, 2000, false);
    assert_false(is_filled(&fills, query));
}

static void a_few_fills_do_not_speak_for_many_opaque_tokens(void **state) {
    (void)state;
    static mlc_fills fills;
    kind opaque = {MLC_NO_NAMESPACE, 0, MLC_KV_GET};
    record_misses(&fills, opaque, 20, true);
    assert_true(is_filled(&fills, opaque));
    assert_false(is_filled(&fills, (kind){MLC_NO_NAMESPACE, 600, MLC_KV_GET}));
    for (int i = 0; i < 1000; i++)
        is_filled(&fills, opaque);
    assert_false(is_filled(&fills, opaque));
}

/* Returns whether a miss at the last of a new key's reads would be filled. */
static bool read_written_key(mlc_fills *fills, mlc_namespace_id namespace_id, int reads) {
    mlc_fill_past past = {0};
    mlc_kv_event event = {.namespace_id = namespace_id, .op = MLC_KV_SET};
    mlc_fills_see_store(fills, &past, &event, 0);
    event.op = MLC_KV_GET;
    bool answer = false;
    for (int i = 0; i < reads; i++)
        answer = mlc_fills_see_request(fills, &past, &event, 0);
    return answer;
}

static void keys_that_are_all_read_a_few_times_are_tokens(void **state) {
    (void)state;
    enum { MESSAGES = 1, SESSIONS };
    static mlc_fills fills;
    assert_true(read_written_key(&fills, MESSAGES, 4));
    for (int i = 0; i < 100; i++) {
        read_written_key(&fills, MESSAGES, 4);
        read_written_key(&fills, SESSIONS, 1 + i % 12);
    }
    assert_false(read_written_key(&fills, MESSAGES, 4));
    assert_true(read_written_key(&fills, MESSAGES, 9));
    assert_true(read_written_key(&fills, SESSIONS, 4));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(stores_keep_their_conditions),
        cmocka_unit_test(values_expire_by_the_clock_of_the_trace),
        cmocka_unit_test(sizes_change),
        cmocka_unit_test(an_overwrite_goes_to_the_head_with_its_bit),
        cmocka_unit_test(fills_follow_the_misses_of_the_replay),
        cmocka_unit_test(only_requests_count_and_at_the_size_of_their_value),
        cmocka_unit_test(adaptive_clock_aims_for_misses_unless_it_is_told_otherwise),
        cmocka_unit_test(a_key_without_a_past_is_judged_by_keys_like_it),
        cmocka_unit_test(a_few_fills_do_not_speak_for_many_opaque_tokens),
        cmocka_unit_test(keys_that_are_all_read_a_few_times_are_tokens),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
