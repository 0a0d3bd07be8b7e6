/* `stats sizing`: the misses that the traffic would have with less memory or more.
 *
 * A sample of the keys goes through a miniature cache for each size, as in Waldspurger and others,
 * "Cache Modeling and Optimization using Miniature Simulations" (USENIX ATC 2017). Only the
 * difference from the real cache is taken from the sample, since the real misses are known exactly.
 * Any thread may call, apart from the first and the last function. */
#ifndef MLC_SERVER_SIZING_H
#define MLC_SERVER_SIZING_H

#include "base/error.h"
#include "base/hash.h"
#include "mlclock/cache.h"
#include "trace/event.h"

#include <stdatomic.h>

enum { SRV_SIZES = 4 };
extern const double srv_size_factors[SRV_SIZES];

/* All zero samples nothing. */
typedef struct srv_sizing {
    uint64_t seed;
    _Atomic uint64_t sampled_below; /* of the low half of a hash */
    struct srv_sizing_state *state;
} srv_sizing;

/* What has happened in the real cache: a request, a set, a change of TTL or a delete. */
typedef struct srv_traffic {
    mlc_kv_op op;
    bool has_missed, has_ttl;
    uint32_t value_bytes, ttl_seconds;
} srv_traffic;

typedef struct srv_forecast {
    double share;                   /* of the keys, that is sampled now */
    uint64_t sampled_requests;      /* since the last reset, as are the next */
    double added_misses[SRV_SIZES]; /* beside the real cache's, for all the keys */
} srv_forecast;

/* Gives the misses of all the keys so far. */
typedef struct srv_miss_counter {
    uint64_t (*read)(const void *context);
    const void *context;
} srv_miss_counter;

/* `options` are those of the cache. Stop it afterwards, whatever the result. */
mlc_status srv_sizing_start(srv_sizing *sizing, mlc_cache *cache, const mlc_cache_options *options,
                            srv_miss_counter misses, mlc_error *error);
/* The slow path of the next call. */
void srv_sizing_add(srv_sizing *sizing, mlc_bytes key, uint64_t hash, srv_traffic traffic);

static inline void srv_sizing_see(srv_sizing *sizing, mlc_bytes key, srv_traffic traffic) {
    uint64_t hash = mlc_hash(key.data, key.length, sizing->seed);
    if ((uint32_t)hash < atomic_load_explicit(&sizing->sampled_below, memory_order_relaxed))
        srv_sizing_add(sizing, key, hash, traffic);
}

void srv_sizing_see_flush(srv_sizing *sizing);
/* With `resets`, the counts then start again. */
srv_forecast srv_sizing_report(srv_sizing *sizing, bool resets);
void srv_sizing_stop(srv_sizing *sizing);

#endif
