#include "cache/cache.h"
#include "cache/support.h"

#include <stdio.h>
#include <unistd.h>

mlc_bytes key_for(uint32_t id, test_key *key) {
    int width = id % 97 == 96 ? MLC_CACHE_MAX_KEY_BYTES : (int)(id % 13);
    return (mlc_bytes){key->text, (size_t)snprintf(key->text, sizeof key->text, "%0*u", width, id)};
}

uint32_t id_of(mlc_bytes key) {
    uint32_t id = 0;
    for (size_t at = 0; at < key.length; at++)
        id = 10 * id + (uint32_t)(((const char *)key.data)[at] - '0');
    return id;
}

static uint64_t pattern_of(uint32_t id, uint32_t round, size_t length) {
    return mlc_mix64(((uint64_t)id << 32 | round) + mlc_mix64(length));
}

mlc_bytes value_for(uint32_t id, uint32_t round, size_t length, char *buffer) {
    uint64_t word = pattern_of(id, round, length);
    for (size_t at = 0; at < length; at += 8, word++)
        memcpy(buffer + at, &word, MLC_MIN(length - at, sizeof word));
    memcpy(buffer, &round, sizeof round);
    return (mlc_bytes){buffer, length};
}

uint32_t round_of(uint32_t id, const mlc_item *item) {
    static _Thread_local char expected[TEST_MAX_VALUE_BYTES];
    uint32_t round;
    if (item->length < TEST_STAMP_BYTES || item->length > sizeof expected)
        return 0;
    memcpy(&round, item->data, sizeof round);
    value_for(id, round, item->length, expected);
    return memcmp(expected, item->data, item->length) == 0 ? round : 0;
}

uint32_t round_of_view(uint32_t id, const mlc_view *view) {
    static _Thread_local char value[TEST_MAX_VALUE_BYTES];
    size_t length = 0;
    for (mlc_bytes piece; (piece = mlc_view_piece(view, length)).length; length += piece.length)
        memcpy(value + length, piece.data, piece.length);
    return length == view->length ? round_of(id, &(mlc_item){value, length}) : 0;
}

size_t random_length(mlc_random *random) {
    uint64_t kind = mlc_random_below(random, 500);
    return TEST_STAMP_BYTES + mlc_random_below(random, kind == 0
                                                           ? TEST_MAX_VALUE_BYTES - TEST_STAMP_BYTES
                                                       : kind < 20 ? 6000
                                                                   : 300);
}

void assert_said(const char *text) {
    if (!strstr(test_error.message, text))
        fail_msg("'%s' is not in '%s'", text, test_error.message);
}

mlc_cache *make_cache(mlc_cache_options options) {
    mlc_cache *cache;
    options.seed = options.seed ? options.seed : 1;
    options.flash_path = options.flash_bytes ? scratch_path() : NULL;
    assert_ok(mlc_cache_create(&options, &cache, &test_error));
    return cache;
}

mlc_cache_stats checked_stats(mlc_cache *cache, uint64_t memory_bytes) {
    mlc_cache_stats s;
    mlc_cache_get_stats(cache, &s);
    assert_int_equal(s.stored, s.items + s.replaced + s.deleted + s.expired + s.evicted);
    assert_in_range(s.items, MLC_MAX(s.memory_items, s.flash_items),
                    s.memory_items + s.flash_items);
    assert_in_range(s.memory_bytes, s.item_bytes, memory_bytes);
    return s;
}

void put_range(mlc_cache *cache, uint32_t first, uint32_t end, size_t length,
               uint32_t ttl_seconds) {
    static char buffer[TEST_MAX_VALUE_BYTES];
    for (uint32_t id = first; id < end; id++)
        assert_ok(mlc_cache_put(cache, key_for(id, &(test_key){0}),
                                value_for(id, 1, length, buffer), ttl_seconds, &test_error));
}

uint32_t count_held(mlc_cache *cache, uint32_t first, uint32_t end) {
    mlc_item item = {0};
    uint32_t count = 0;
    for (uint32_t id = first; id < end; id++) {
        if (mlc_cache_get(cache, key_for(id, &(test_key){0}), &item, NULL) != MLC_OK)
            continue;
        assert_int_equal(round_of(id, &item), 1);
        count++;
    }
    mlc_item_free(&item);
    return count;
}

void await_flash(mlc_cache *cache) {
    for (mlc_shard *shard = cache->shards; shard < cache->shards + cache->plan.shards; shard++)
        while (shard->flash && mlc_shard_await_flash(shard, mlc_flash_has_work)) {
        }
}

int scan_all(mlc_cache *cache, mlc_key_visitor *visit, void *context) {
    int calls = 1;
    for (uint64_t cursor = 0; (cursor = mlc_cache_scan(cache, cursor, visit, context));)
        calls++;
    return calls;
}

const char *scratch_path(void) {
    static char path[40];
    snprintf(path, sizeof path, "scratch-%d", (int)getpid());
    return path;
}
