/* Small forms of application traffic. The clock and the seeds are fixed, so each run gives the same
 * counts. Where a stream's loss is compared, it is with CLOCK or FIFO on the same calls. */
#include "cache/support.h"
#include "trace/zipf.h"

#include <stdio.h>

enum {
    MEMORY_BYTES = 4 << 20,
    VALUE_BYTES = 400,
    ITEMS = 8000, /* about as many as fit */
    STEPS = 200000,
    STEPS_PER_SECOND = 10000,
    MAX_STREAMS = 3,
};

typedef enum stream_kind {
    LOOK_ASIDE = 1, /* gets by Zipf, each filled after a miss */
    HANDOFF,        /* writes a new key, and reads the one from `keys` writes ago */
    WRITE_ONLY,
    /* Keys that are written once, and then only used in this way. A miss stores them again. */
    TOUCHED,
    COUNTED,
    APPENDED,
    OVERWRITTEN, /* writes and reads in turn, at random */
} stream_kind;

typedef struct stream {
    stream_kind kind;
    unsigned percent; /* of the steps */
    uint64_t keys;
    const char *prefix;
    uint32_t ttl_seconds, value_bytes;

    uint64_t steps, reads, misses;
} stream;

typedef struct scenario {
    stream streams[MAX_STREAMS];
    mlc_cache_options options;
    mlc_cache_stats stats;
} scenario;

static mlc_cache *cache;
static mlc_item item;
static mlc_random chance;

/* Without a prefix the key is a bare hash. */
static mlc_bytes key_of(const stream *s, uint64_t number, test_key *key) {
    snprintf(key->text, sizeof key->text, "%s%016llx", s->prefix ? s->prefix : "",
             (unsigned long long)mlc_mix64(number << 8 | s->kind << 4 | s->ttl_seconds % 16));
    return mlc_string(key->text);
}

static void put(const stream *s, uint64_t number) {
    static const char value[TEST_MAX_VALUE_BYTES];
    mlc_bytes bytes = {value, s->value_bytes ? s->value_bytes : VALUE_BYTES};
    assert_ok(mlc_cache_put(cache, key_of(s, number, &(test_key){0}), bytes, s->ttl_seconds,
                            &test_error));
}

static void use(stream *s, uint64_t number) {
    test_key text;
    mlc_bytes key = key_of(s, number, &text);
    mlc_status status;
    if (s->kind == TOUCHED)
        status = mlc_cache_touch(cache, key, 0, s->ttl_seconds, NULL);
    else if (s->kind == COUNTED || s->kind == APPENDED)
        status = mlc_cache_get_to_update(
            cache, key, s->kind == COUNTED ? MLC_UPDATE_COUNTER : MLC_UPDATE_APPEND, &item, NULL);
    else
        status = mlc_cache_get(cache, key, &item, NULL);
    s->reads++;
    s->misses += status != MLC_OK;
    bool is_update = s->kind == COUNTED || s->kind == APPENDED;
    if (is_update || (status != MLC_OK && s->kind != HANDOFF))
        put(s, number);
}

static void step(stream *s, const mlc_zipf *zipf) {
    uint64_t number = s->steps++;
    if (s->kind == LOOK_ASIDE) {
        use(s, mlc_zipf_draw(zipf, &chance));
    } else if (s->kind == HANDOFF || s->kind == WRITE_ONLY || number < s->keys) {
        put(s, number);
        if (s->kind == HANDOFF && number >= s->keys)
            use(s, number - s->keys);
    } else if (s->kind == OVERWRITTEN && number % 2) {
        put(s, mlc_random_below(&chance, s->keys));
    } else {
        use(s, mlc_random_below(&chance, s->keys));
    }
}

/* Only the first stream may be look-aside. The counts are of the second half, unless
 * `counts_from_start`. */
static scenario run(scenario s, bool counts_from_start) {
    s.options.memory_bytes = s.options.memory_bytes ? s.options.memory_bytes : MEMORY_BYTES;
    s.options.shards = 1;
    cache = make_cache(s.options);
    chance = mlc_random_seeded(1);
    mlc_zipf zipf = mlc_zipf_make(MLC_MAX(s.streams[0].keys, (uint64_t)1), 0.9);
    for (long i = 0; i < STEPS; i++) {
        test_seconds += i % STEPS_PER_SECOND == 0;
        test_nanoseconds = i % STEPS_PER_SECOND * (1000000000 / STEPS_PER_SECOND);
        for (int j = 0; i == STEPS / 2 && !counts_from_start && j < MAX_STREAMS; j++)
            s.streams[j].reads = s.streams[j].misses = 0;
        stream *chosen = s.streams;
        for (uint64_t pick = mlc_random_below(&chance, 100); pick >= chosen->percent; chosen++)
            pick -= chosen->percent;
        step(chosen, &zipf);
    }
    s.stats = checked_stats(cache, s.options.memory_bytes);
    mlc_cache_free(cache);
    mlc_item_free(&item);
    return s;
}

static scenario under(const char *policy, scenario s) {
    s.options.policy = policy;
    s.options.goal = NULL;
    return run(s, false);
}

/* Rounded up. */
static uint64_t miss_percent(stream s) {
    assert_true(s.reads > 1000);
    return (100 * s.misses + s.reads - 1) / s.reads;
}

static uint64_t misses_of(scenario s) {
    return s.streams[0].misses + s.streams[1].misses + s.streams[2].misses;
}

static const char *const goals[] = {"misses", "writes"};

static void tokens_alone_are_never_lost_though_they_fill_most_of_the_memory(void **state) {
    (void)state;
    scenario s = {{{HANDOFF, 100, ITEMS * 3 / 4, "token:"}}};
    assert_in_range(miss_percent(under("clock", s).streams[0]), 10, 100);
    for (size_t goal = 0; goal < MLC_COUNT(goals); goal++) {
        s.options.goal = goals[goal];
        assert_int_equal(miss_percent(run(s, true).streams[0]), 0);
    }
}

static void tokens_among_cached_queries_are_kept_from_the_start(void **state) {
    (void)state;
    for (int variant = 0; variant < 4; variant++) {
        bool is_opaque = variant % 2;
        scenario s = {{{LOOK_ASIDE, 90, 5 * ITEMS, is_opaque ? NULL : "query:"},
                       {HANDOFF, 10, ITEMS / 7, is_opaque ? NULL : "token:"}},
                      {.goal = goals[variant / 2]}};
        assert_int_equal(miss_percent(run(s, true).streams[1]), 0);
        assert_in_range(misses_of(run(s, false)), 1, misses_of(under("clock", s)));
    }
}

static void writes_that_no_one_reads_are_told_from_tokens_by_any_trait(void **state) {
    (void)state;
    const stream unread[] = {{WRITE_ONLY, 40, .prefix = "log:"},
                             {WRITE_ONLY, 40, .ttl_seconds = 3600},
                             {WRITE_ONLY, 40, .value_bytes = 3 * VALUE_BYTES}};
    for (size_t i = 0; i < MLC_COUNT(unread); i++) {
        scenario s = {{{LOOK_ASIDE, 57, ITEMS}, {HANDOFF, 3, ITEMS / 50}, unread[i]}};
        scenario ours = run(s, false);
        assert_int_equal(miss_percent(ours.streams[1]), 0);
        assert_in_range(misses_of(ours), 1, misses_of(under("clock", s)) / 2);
    }
}

static void every_kind_of_use_keeps_a_key_alive(void **state) {
    (void)state;
    for (stream_kind kind = TOUCHED; kind <= APPENDED; kind++) {
        scenario s = {
            {{LOOK_ASIDE, 90, 5 * ITEMS, "query:"}, {kind, 10, ITEMS / 16, "sess_", 3600}}};
        assert_in_range(miss_percent(run(s, false).streams[1]), 0, 1);
        assert_in_range(miss_percent(under("clock", s).streams[1]), 0, 2);
    }
}

static void what_expires_does_not_shorten_the_stay_of_a_token(void **state) {
    (void)state;
    scenario s = {{{LOOK_ASIDE, 20, 3 * ITEMS, "query:"},
                   {WRITE_ONLY, 75, .prefix = "lock:", .ttl_seconds = 1, .value_bytes = 100},
                   {HANDOFF, 5, ITEMS / 5, "token:"}}};
    /* Between a token's write and its read, more bytes are stored than the cache holds. */
    scenario ours = run(s, false);
    assert_int_equal(miss_percent(ours.streams[2]), 0);
    assert_in_range(misses_of(ours), 1, misses_of(under("fifo", s)));
}

static void data_that_fills_nine_tenths_of_the_memory_is_never_evicted(void **state) {
    (void)state;
    enum { LARGER_BYTES = 16 << 20, LARGE_VALUE_BYTES = 4000, OVERHEAD_BYTES = 56 };
    for (size_t goal = 0; goal < MLC_COUNT(goals); goal++) {
        stream fitting = {OVERWRITTEN, 10,
                          LARGER_BYTES / 10 * 9 / (LARGE_VALUE_BYTES + OVERHEAD_BYTES),
                          .value_bytes = LARGE_VALUE_BYTES};
        scenario s = {{fitting, {TOUCHED, 90, 1}}, {LARGER_BYTES, .goal = goals[goal]}};
        s = run(s, true);
        assert_true(s.stats.evicted == 0 && s.stats.compacted_bytes > 0);
    }
}

static void tokens_that_outlast_memory_are_kept_on_flash(void **state) {
    (void)state;
    scenario s = {{{LOOK_ASIDE, 80, 50 * ITEMS, "query:"}, {HANDOFF, 20, ITEMS, "token:"}},
                  {.flash_bytes = 3 * MEMORY_BYTES}};
    assert_in_range(miss_percent(run(s, false).streams[1]), 0, 1);
}

static void a_million_prefixes_take_no_more_memory_than_none(void **state) {
    (void)state;
    uint64_t items[2];
    for (int has_prefixes = 0; has_prefixes < 2; has_prefixes++) {
        cache = make_cache((mlc_cache_options){MEMORY_BYTES, .shards = 1});
        for (uint32_t i = 0; i < 1000000; i++) {
            char key[] = "aaaaa:1";
            for (uint32_t rest = i, letter = 0; rest; rest /= 26)
                key[letter++] = (char)('a' + rest % 26);
            key[5] = has_prefixes ? ':' : ' ';
            assert_ok(mlc_cache_put(cache, mlc_string(key), mlc_string("v"), 0, &test_error));
        }
        items[has_prefixes] = checked_stats(cache, MEMORY_BYTES).items;
        mlc_cache_free(cache);
    }
    assert_in_range(items[1], items[0] * 99 / 100, items[0] * 101 / 100);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(tokens_alone_are_never_lost_though_they_fill_most_of_the_memory),
        cmocka_unit_test(tokens_among_cached_queries_are_kept_from_the_start),
        cmocka_unit_test(writes_that_no_one_reads_are_told_from_tokens_by_any_trait),
        cmocka_unit_test(every_kind_of_use_keeps_a_key_alive),
        cmocka_unit_test(what_expires_does_not_shorten_the_stay_of_a_token),
        cmocka_unit_test(data_that_fills_nine_tenths_of_the_memory_is_never_evicted),
        cmocka_unit_test(tokens_that_outlast_memory_are_kept_on_flash),
        cmocka_unit_test(a_million_prefixes_take_no_more_memory_than_none),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
