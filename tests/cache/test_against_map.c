/* Random calls, each checked against a plain map. The cache may lose an item that the map has, but
 * only if it has counted an eviction; and what it has lost must stay lost. */
#include "cache/support.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { KEYS = 6000, CALLS = 120000 };

typedef struct mapped {
    uint32_t round; /* 0 if absent */
    uint64_t version, flags;
    long expires_at;
} mapped;

typedef struct trial {
    mlc_cache *cache;
    mlc_random random;
    mapped map[KEYS];
    uint32_t rounds;
    uint64_t losses, earlier_evictions;
    mlc_item item;
    mlc_view view; /* held from one view to the next */
    uint32_t viewed_id, viewed_round;
    uint64_t memory_bytes;
    bool is_listed[KEYS];
    char buffer[TEST_MAX_VALUE_BYTES + 1];
} trial;

static uint64_t draw(trial *t, uint64_t bound) {
    return mlc_random_below(&t->random, bound);
}

/* Brings the map up to date with what the call has shown. */
static bool is_held(trial *t, mapped *m, bool was_found) {
    if (m->expires_at && m->expires_at <= test_seconds)
        m->round = 0;
    assert_false(was_found && !m->round);
    t->losses += m->round && !was_found;
    m->round = was_found ? m->round : 0;
    return was_found;
}

static void try_get(trial *t, uint32_t id, mlc_bytes key) {
    mapped *m = &t->map[id];
    mlc_status status = draw(t, 8) ? mlc_cache_get(t->cache, key, &t->item, NULL)
                                   : mlc_cache_peek(t->cache, key, &t->item, NULL);
    if (status == MLC_NO_MEMORY && faults.allocations)
        return;
    assert_true(status == MLC_OK || status == MLC_NOT_FOUND);
    if (!is_held(t, m, status == MLC_OK))
        return;
    assert_int_equal(round_of(id, &t->item), m->round);
    assert_int_equal(t->item.version, m->version);
    assert_int_equal(t->item.flags, m->flags);
    assert_int_equal(t->item.ttl_seconds, m->expires_at ? m->expires_at - test_seconds : 0);
}

static void try_view(trial *t, uint32_t id, mlc_bytes key) {
    if (t->view.version)
        assert_int_equal(round_of_view(t->viewed_id, &t->view), t->viewed_round);
    mlc_view_release(&t->view);
    if (is_held(t, &t->map[id], mlc_cache_view(t->cache, key, &t->view, NULL) == MLC_OK))
        assert_true(t->view.version == t->map[id].version && t->view.flags == t->map[id].flags);
    t->viewed_id = id;
    t->viewed_round = t->map[id].round;
}

static void check_listed(void *context, const mlc_key_info *info) {
    trial *t = context;
    uint32_t id = id_of(info->key);
    assert_true(is_held(t, &t->map[id], true) && info->version == t->map[id].version);
    assert_false(t->is_listed[id]);
    t->is_listed[id] = true;
}

/* After maintenance, a scan lists just what the cache holds. Flash may count expired items. */
static void try_upkeep(trial *t, mlc_cache_options options) {
    uint64_t limit_bytes = options.memory_bytes / 8 * (8 + draw(t, 3));
    assert_ok(mlc_cache_set_memory_limit(t->cache, t->memory_bytes = limit_bytes, &test_error));
    test_seconds++;
    while (mlc_cache_maintain(t->cache)) {
    }
    await_flash(t->cache);
    memset(t->is_listed, 0, sizeof t->is_listed);
    scan_all(t->cache, check_listed, t);
    uint64_t listed = 0;
    for (size_t id = 0; id < KEYS; id++)
        listed += t->is_listed[id];
    mlc_cache_stats stats = checked_stats(t->cache, limit_bytes);
    assert_in_range(listed, stats.memory_items, stats.items);
}

static uint32_t random_ttl(trial *t) {
    return draw(t, 4) ? 0 : (uint32_t)draw(t, 40);
}

static void try_cas(trial *t, uint32_t id, mlc_bytes key) {
    mapped *m = &t->map[id];
    bool is_stale = draw(t, 4) == 0, is_too_large = draw(t, 400) == 0;
    mlc_cas condition = {(mlc_expectation)MLC_MIN(draw(t, 4) | (draw(t, 2) * 3), 3u),
                         m->version + is_stale,
                         mlc_random_next(&t->random) >> 1 >> draw(t, 3) * 31 >> 1, random_ttl(t)};
    condition.keeps_ttl = condition.expects == MLC_EXPECT_PRESENT && draw(t, 2);
    size_t length = is_too_large ? TEST_MAX_VALUE_BYTES + 1 : random_length(&t->random);
    mlc_status status = mlc_cache_cas(t->cache, key, value_for(id, ++t->rounds, length, t->buffer),
                                      &condition, NULL);
    bool is_met = status == (is_too_large ? MLC_TOO_LARGE : MLC_OK);
    if (condition.expects == MLC_EXPECT_ANYTHING)
        assert_true(is_met);
    else if (condition.expects == MLC_EXPECT_ABSENT)
        assert_true(is_held(t, m, status == MLC_CONFLICT) != is_met);
    else if (is_held(t, m, status != MLC_NOT_FOUND))
        assert_true(condition.expects == MLC_EXPECT_VERSION && is_stale ? status == MLC_CONFLICT
                                                                        : is_met);
    if (status == MLC_TOO_LARGE)
        m->round = 0;
    if (status != MLC_OK)
        return;
    assert_true(condition.version > m->version);
    *m = (mapped){t->rounds, condition.version, condition.flags,
                  condition.keeps_ttl     ? m->expires_at
                  : condition.ttl_seconds ? test_seconds + condition.ttl_seconds
                                          : 0};
}

static void try_touch(trial *t, uint32_t id, mlc_bytes key) {
    uint32_t ttl = random_ttl(t);
    if (is_held(t, &t->map[id], mlc_cache_touch(t->cache, key, 0, ttl, NULL) == MLC_OK))
        t->map[id].expires_at = ttl ? test_seconds + ttl : 0;
}

static void try_delete(trial *t, uint32_t id, mlc_bytes key) {
    mapped *m = &t->map[id];
    uint64_t version = draw(t, 2) ? 0 : m->version + draw(t, 2);
    mlc_status status = mlc_cache_delete(t->cache, key, version, NULL);
    if (is_held(t, m, status != MLC_NOT_FOUND))
        assert_int_equal(status, version && version != m->version ? MLC_CONFLICT : MLC_OK);
    m->round = status == MLC_OK ? 0 : m->round;
}

static void call_once(trial *t) {
    test_key key;
    uint32_t id = (uint32_t)draw(t, 1 + draw(t, KEYS));
    uint64_t kind = draw(t, 20);
    if (kind < 1)
        try_view(t, id, key_for(id, &key));
    else if (kind < 10)
        try_get(t, id, key_for(id, &key));
    else if (kind < 18)
        try_cas(t, id, key_for(id, &key));
    else if (kind < 19)
        try_touch(t, id, key_for(id, &key));
    else
        try_delete(t, id, key_for(id, &key));
    test_seconds += draw(t, 1000) == 0;
    if (draw(t, CALLS / 2) == 0) {
        mlc_cache_clear(t->cache);
        for (size_t i = 0; i < KEYS; i++)
            t->map[i].round = 0;
    }
}

/* The new cache counts its evictions afresh, and has those of the old one to answer for too. */
static void restart(trial *t, mlc_cache_options options) {
    mlc_view_release(&t->view);
    await_flash(t->cache);
    mlc_cache_stats before = checked_stats(t->cache, t->memory_bytes);
    t->earlier_evictions += before.evicted;
    assert_ok(mlc_cache_close(t->cache, &test_error));
    test_seconds += 5;
    t->cache = make_cache(options);
    t->memory_bytes = options.memory_bytes;
    assert_true(mlc_cache_has_resumed(t->cache, NULL));
}

static mlc_cache_stats run(mlc_cache_options options, _Atomic unsigned *fault) {
    static uint64_t seed;
    trial *t = calloc(1, sizeof *t);
    options.max_value_bytes = TEST_MAX_VALUE_BYTES;
    options.max_memory_bytes = 2 * options.memory_bytes;
    t->memory_bytes = options.memory_bytes;
    t->cache = make_cache(options);
    t->random = mlc_random_seeded(++seed);
    for (int call = 0; call < CALLS; call++) {
        if (fault)
            *fault = call < CALLS * 3 / 4 ? 3 : 0;
        call_once(t);
        if (call % 1000 == 0)
            assert_true(t->losses <=
                        t->earlier_evictions + checked_stats(t->cache, t->memory_bytes).evicted);
        if (call % 10000 == 5000)
            try_upkeep(t, options);
        if (options.state_path && call % 11000 == 0)
            restart(t, options);
    }
    mlc_cache_stats stats = checked_stats(t->cache, t->memory_bytes);
    assert_true(stats.hits > stats.misses / 8 && stats.expired > 0);
    mlc_view_release(&t->view);
    mlc_cache_free(t->cache);
    mlc_item_free(&t->item);
    free(t);
    return stats;
}

static void with_room_to_spare_nothing_is_lost(void **state) {
    (void)state;
    mlc_cache_stats stats = run((mlc_cache_options){.memory_bytes = 4 << 20, .shards = 3}, NULL);
    assert_int_equal(stats.evicted, 0);
    assert_true(stats.compacted_bytes > 0);
}

static void each_policy_in_each_tier(void **state) {
    (void)state;
    const char *policies[] = {"adaptive-clock", "clock", "fifo"};
    for (size_t i = 0; i < MLC_COUNT(policies); i++) {
        mlc_cache_options options = {.memory_bytes = 1 << 20, .policy = policies[i]};
        assert_true(run(options, NULL).evicted > 0);
        options.flash_bytes = 1 << 20;
        mlc_cache_stats stats = run(options, NULL);
        assert_true(stats.flash_hits > 0 && stats.flash_written_bytes > 2 * options.flash_bytes);
        assert_int_equal(stats.flash_read_errors + stats.flash_write_errors, 0);
    }
}

static void failures_are_counted_misses(void **state) {
    (void)state;
    mlc_cache_options options = {.memory_bytes = 1 << 20, .flash_bytes = 1 << 20};
    assert_true(run(options, &faults.reads).flash_read_errors > 0);
    assert_true(run(options, &faults.garbled_reads).flash_read_errors > 0);
    assert_true(run(options, &faults.lost_writes).flash_read_errors > 0);
    assert_true(run(options, &faults.writes).flash_write_errors > 0);
    assert_true(run(options, &faults.allocations).flash_hits > 0);
}

static void restarts_change_no_answer(void **state) {
    (void)state;
    char path[60], witness_path[70];
    snprintf(path, sizeof path, "%s.state", scratch_path());
    snprintf(witness_path, sizeof witness_path, "%s.stamp", path);
    mlc_cache_options options = {2 << 20, .flash_bytes = 2 << 20, .shards = 2, .state_path = path};
    assert_true(run(options, NULL).flash_hits > 0);
    assert_true(unlink(path) == 0 && unlink(witness_path) == 0 && unlink(scratch_path()) == 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(with_room_to_spare_nothing_is_lost),
        cmocka_unit_test(each_policy_in_each_tier),
        cmocka_unit_test(failures_are_counted_misses),
        cmocka_unit_test(restarts_change_no_answer),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
