#include "support/traffic.h"

#include "support/check.h"
#include "support/sample.h"
#include "trace/zipf.h"

#include <stdlib.h>

enum { LETTERS = 26, NAMESPACES = 3 };

const char *online_policy_at(size_t index) {
    for (size_t i = 0; sample_policy_at(i); i++) {
        mlc_policy_spec spec;
        assert_ok(mlc_spec_parse(sample_policy_at(i), &spec, &test_error));
        if (!(spec.needs & MLC_NEEDS_FUTURE) && index-- == 0)
            return sample_policy_at(i);
    }
    return NULL;
}

kv_cache *kv_cache_create(const char *policy, uint64_t capacity, bool sized) {
    kv_cache *cache = calloc(1, sizeof *cache);
    assert_non_null(cache);
    cache->sized = sized;
    cache->replay = mlc_kv_replay_create(&cache->breakdown);
    assert_non_null(cache->replay);
    assert_ok(mlc_spec_parse(policy, &cache->spec, &test_error));
    assert_ok(mlc_spec_bind(&cache->spec, sample_model(), &test_error));
    mlc_policy_setup setup = {.spec = &cache->spec, .capacity = capacity, .seed = 1, .is_kv = true};
    assert_ok(mlc_policy_start(&cache->policy, &setup, &test_error));
    return cache;
}

void kv_cache_free(kv_cache *cache) {
    mlc_policy_stop(&cache->policy);
    mlc_kv_replay_free(cache->replay);
    free(cache);
}

void kv_feed(kv_cache *cache, const kv_line *lines, uint32_t count) {
    static mlc_batch_buffer columns;
    static mlc_kv_event events[MLC_BATCH_REQUESTS];
    assert_in_range(count, 1, MLC_BATCH_REQUESTS);
    for (uint32_t i = 0; i < count; i++) {
        events[i] = lines[i].event;
        columns.ids[i] = lines[i].id;
        columns.sizes_bytes[i] = lines[i].size;
        columns.times_seconds[i] = (uint32_t)(events[i].time_ms / 1000);
        columns.namespaces[i] = events[i].namespace_row;
        columns.writes[i] = !mlc_kv_is_request(events[i].op);
        cache->id_limit = MLC_MAX(cache->id_limit, lines[i].id + 1);
    }
    memset(columns.ids + count, 0, MLC_BATCH_LOOKAHEAD * sizeof *columns.ids);
    mlc_batch batch = {.first_position = cache->position,
                       .count = count,
                       .id_limit = cache->id_limit,
                       .ids = columns.ids,
                       .sizes_bytes = cache->sized ? columns.sizes_bytes : NULL,
                       .times_seconds = columns.times_seconds,
                       .writes = columns.writes,
                       .namespaces = columns.namespaces,
                       .events = events};
    assert_ok(mlc_kv_replay_feed(cache->replay, &cache->policy, &batch, &test_error));
    cache->position += count;
}

static kv_line parse_line(mlc_text text, uint64_t time_ms) {
    kv_line line = {.size = 1, .event = {time_ms, MLC_TTL_NOT_GIVEN, .lacks_size = true}};
    mlc_text word;
    size_t op;
    assert_true(mlc_text_split(&text, ' ', &word));
    assert_true(
        mlc_name_in(word, "get|touch|incr|set|add|replace|append|expire|delete|flush", &op));
    line.event.op = (uint8_t)op;
    if (mlc_text_split(&text, ' ', &word))
        line.id = (uint32_t)(word.data[0] - 'a');
    while (mlc_text_split(&text, ' ', &word)) {
        if (word.data[0] == '@') {
            line.event.time_ms = strtoull(word.data + 1, NULL, 10);
        } else if (word.data[0] == 't') {
            line.event.ttl_seconds = (uint32_t)strtoul(word.data + strlen("ttl="), NULL, 10);
        } else if (word.data[0] == 'f') {
            line.event.is_fill = true;
        } else {
            line.size = strtoull(word.data, NULL, 10);
            line.event.lacks_size = false;
        }
    }
    return line;
}

void kv_play(kv_cache *cache, const char *script) {
    mlc_text rest = mlc_text_of(script), text;
    kv_line line = {0};
    while (mlc_text_split(&rest, ';', &text)) {
        line = parse_line(mlc_text_trim(text), line.event.time_ms);
        kv_feed(cache, &line, 1);
    }
}

const char *kv_residents(const kv_cache *cache) {
    static char letters[LETTERS + 1];
    size_t count = 0;
    for (uint32_t id = 0; id < LETTERS; id++)
        if (mlc_policy_holds(&cache->policy, id))
            letters[count++] = (char)('a' + id);
    letters[count] = '\0';
    return letters;
}

uint64_t kv_misses_by(const kv_cache *cache, mlc_cause cause) {
    uint64_t misses = 0;
    for (int row = 0; row < MLC_NAMESPACE_ROWS; row++)
        for (int op = 0; op < MLC_KV_REQUEST_OPS; op++)
            misses += cache->breakdown.by_namespace[row].misses[op][cause];
    return misses;
}

static mlc_kv_op random_op(mlc_random *random) {
    static const unsigned thousandths[MLC_KV_OPS] = {450, 50, 50, 260, 30, 40, 40, 19, 60, 1};
    uint64_t pick = mlc_random_below(random, 1000);
    int op = 0;
    while (pick >= thousandths[op])
        pick -= thousandths[op++];
    return (mlc_kv_op)op;
}

void kv_random_lines(kv_line *lines, uint32_t count, uint32_t keys, uint64_t max_size,
                     uint64_t seed) {
    static const uint32_t ttls_seconds[] = {MLC_TTL_NOT_GIVEN, 0, 0, 1, 5};
    mlc_random random = mlc_random_seeded(seed);
    mlc_zipf zipf = mlc_zipf_make(keys, 0.7);
    for (uint32_t i = 0; i < count; i++) {
        uint32_t id = (uint32_t)(mlc_zipf_draw(&zipf, &random) % keys);
        mlc_kv_op op = random_op(&random);
        bool has_usual_size = mlc_random_below(&random, 5) > 0;
        uint64_t bits = has_usual_size ? mlc_mix64(id + seed) : mlc_random_next(&random);
        lines[i] = (kv_line){
            .id = id,
            .size = 1 + (bits >> 8) % MLC_MAX(max_size >> bits % 6, (uint64_t)1),
            .event = {.time_ms = (uint64_t)i * 20,
                      .ttl_seconds =
                          ttls_seconds[mlc_random_below(&random, MLC_COUNT(ttls_seconds))],
                      .namespace_id = id % NAMESPACES,
                      .op = (uint8_t)op,
                      .namespace_row = (uint8_t)(id % NAMESPACES),
                      .lacks_size = mlc_kv_is_request(op) && mlc_random_below(&random, 4) == 0,
                      .is_fill = op == MLC_KV_SET && mlc_random_below(&random, 3) == 0}};
    }
}
