/* Key-value traffic for tests, given to a policy event by event, without a trace. */
#ifndef MLC_TESTS_TRAFFIC_H
#define MLC_TESTS_TRAFFIC_H

#include "policy/spec.h"
#include "sim/kv_replay.h"

typedef struct kv_line {
    uint32_t id;
    uint64_t size;
    mlc_kv_event event;
} kv_line;

typedef struct kv_cache {
    mlc_policy_spec spec;
    mlc_policy policy;
    mlc_kv_replay *replay;
    mlc_breakdown breakdown;
    bool sized;
    uint32_t id_limit;
    uint64_t position;
} kv_cache;

/* As sample_policy_at, without the oracles. */
const char *online_policy_at(size_t index);

kv_cache *kv_cache_create(const char *policy, uint64_t capacity, bool sized);
void kv_cache_free(kv_cache *cache);

/* Replays the lines as one batch. */
void kv_feed(kv_cache *cache, const kv_line *lines, uint32_t count);
/* Replays lines that are parted by ';'. Each is an operation and a one-letter key, and then any of:
 *
 *     40      the size; without one, the line lacks it, and the key alone has size 1
 *     ttl=5   in seconds
 *     @1500   the time in milliseconds, which later lines of the script keep
 *     fill    it is a recorded fill */
void kv_play(kv_cache *cache, const char *script);

/* The one-letter keys of the residents, in alphabetical order. The next call overwrites it. */
const char *kv_residents(const kv_cache *cache);
uint64_t kv_misses_by(const kv_cache *cache, mlc_cause cause);

/* Every operation in a random mix, on skewed keys, with changing sizes and short TTLs. */
void kv_random_lines(kv_line *lines, uint32_t count, uint32_t keys, uint64_t max_size,
                     uint64_t seed);

#endif
