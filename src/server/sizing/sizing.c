#include "server/sizing/sizing.h"

#include "server/sizing/miniature.h"
#include "sim/fills.h"

#include <pthread.h>
#include <stdlib.h>
#include <sys/random.h>

const double srv_size_factors[SRV_SIZES] = {0.25, 0.5, 2, 4};

enum {
    /* The sample is such that the real cache holds about this many of its keys. */
    SAMPLED_RESIDENTS = 2000,
    /* But a sampled request costs about as much as a whole small one. So of small items it takes at
     * most one in this many, and one more for each so many bytes of their mean size. */
    MIN_KEYS_PER_SAMPLE = 32,
    BYTES_PER_SMALL_REQUEST = 4096,

    ITEM_OVERHEAD_BYTES = 30, /* its header, its stamp, and its part of the index and the ghosts */
    USABLE_PERCENT = 96,      /* of the memory; the rest is dead bytes and fixed tables */

    /* Each miniature takes a whole batch in turn, while its tables are in the processor's cache. */
    BATCH_EVENTS = 256,
    PAST_SETS = 4096,
    PAST_WAYS = 4,
    GATE_SAMPLED_KEYS = 512,
    REVIEW_INTERVAL = MLC_UPTIME_PER_SECOND / 2,
};

/* What is known of a key, whether or not any miniature holds it. */
typedef struct past {
    uint16_t tag; /* 0 in a free way */
    mlc_fill_past fills;
    uint32_t ttl_seconds;
} past;

/* What the miniatures are to do. */
typedef struct event {
    srv_sampled_item item;
    uint8_t op; /* an mlc_kv_op */
    bool has_missed, is_counted, is_fill, sets_expiry;
} event;

typedef struct srv_sizing_state {
    mlc_cache *cache;
    uint64_t flash_bytes;

    pthread_mutex_t lock; /* for the rest */
    srv_forecast forecast;
    uint64_t memory_bytes, events_ever;
    mlc_uptime reviewed_at;
    size_t event_count;
    event events[BATCH_EVENTS];
    srv_miniature miniatures[SRV_SIZES];
    mlc_fills fills;
    past pasts[PAST_SETS][PAST_WAYS]; /* the latest first */
} state;

/* An SSD tier is taken for so much more memory. */
static double usable_bytes(const state *s, double factor) {
    return ((double)s->memory_bytes * factor + (double)s->flash_bytes) * USABLE_PERCENT / 100;
}

static uint64_t capacity_of(const state *s, size_t size) {
    return (uint64_t)(usable_bytes(s, srv_size_factors[size]) * s->forecast.share) + 1;
}

static uint64_t bound_of(double share) {
    return (uint64_t)(share * 0x1p32);
}

static double best_share(const state *s, const mlc_cache_stats *stats) {
    double item_bytes = mlc_ratio(stats->item_bytes, stats->memory_items) + ITEM_OVERHEAD_BYTES;
    double enough = SAMPLED_RESIDENTS * item_bytes / usable_bytes(s, 1);
    double affordable = (1 + item_bytes / BYTES_PER_SMALL_REQUEST) / MIN_KEYS_PER_SAMPLE;
    return MLC_MIN(MLC_MIN(enough, affordable), 1);
}

/* Follows the mean size of the items, and the memory limit. A change of the sample disturbs the
 * miniatures, so small ones are let pass. */
static void review(srv_sizing *sizing) {
    state *s = sizing->state;
    mlc_cache_stats stats;
    mlc_cache_get_stats(s->cache, &stats);
    bool is_resized = s->memory_bytes != stats.memory_limit_bytes;
    s->memory_bytes = stats.memory_limit_bytes;
    s->reviewed_at = mlc_uptime_now();
    double best = best_share(s, &stats), share = s->forecast.share;
    if (stats.memory_items &&
        (2 * best > 3 * share || 3 * best < 2 * share || (best >= 1 && share < 1))) {
        s->forecast.share = best;
        sizing->sampled_below = bound_of(best);
        is_resized = true;
    }
    for (size_t size = 0; size < SRV_SIZES; size++) {
        srv_miniature_sweep(&s->miniatures[size], sizing->sampled_below);
        if (is_resized)
            srv_miniature_resize(&s->miniatures[size], capacity_of(s, size));
    }
}

/* Returns how many more misses it has than the real cache. */
static int replay(srv_miniature *miniature, const event *e) {
    bool is_request = mlc_kv_is_request(e->op);
    bool has_missed = is_request && !srv_miniature_use(miniature, e->item.key);
    if (e->op == MLC_KV_SET || (has_missed && e->is_fill))
        srv_miniature_store(miniature, e->item, e->is_fill);
    else if (e->sets_expiry)
        srv_miniature_set_expiry(miniature, e->item.key, e->item.expiry);
    return e->is_counted ? has_missed - e->has_missed : 0;
}

static void replay_batch(state *s) {
    for (size_t size = 0; size < SRV_SIZES; size++) {
        int added_misses = 0;
        for (size_t i = 0; i < s->event_count; i++)
            added_misses += replay(&s->miniatures[size], &s->events[i]);
        s->forecast.added_misses[size] += added_misses / s->forecast.share;
    }
    s->event_count = 0;
}

static past *past_of(state *s, uint64_t key, bool *is_known) {
    past *ways = s->pasts[(key >> 32) % PAST_SETS];
    past found = {(uint16_t)(key >> 48 | 1)};
    size_t way = 0;
    while (way < PAST_WAYS - 1 && ways[way].tag != found.tag)
        way++;
    *is_known = ways[way].tag == found.tag;
    found = *is_known ? ways[way] : found;
    memmove(ways + 1, ways, way * sizeof *ways);
    ways[0] = found;
    return ways;
}

/* A client fills only the misses of the real cache, so those of a miniature are filled by the rules
 * of a replay. A hit on a key that was never seen says nothing: it was stored before the sample
 * took it in. */
static event interpret(state *s, srv_sampled_item item, srv_traffic traffic) {
    bool is_known;
    past *p = past_of(s, item.key, &is_known);
    event e = {item, (uint8_t)traffic.op, traffic.has_missed, .sets_expiry = traffic.has_ttl};
    mlc_kv_event line = {.namespace_id = item.namespace_id,
                         .op = e.op,
                         .lacks_size = traffic.has_missed,
                         .is_fill = p->fills.awaits_fill};
    if (mlc_kv_is_request(traffic.op)) {
        e.is_fill = mlc_fills_see_request(&s->fills, &p->fills, &line, p->ttl_seconds);
        e.is_counted = is_known || traffic.has_missed;
        s->forecast.sampled_requests++;
    } else if (traffic.op == MLC_KV_SET) {
        e.is_fill = line.is_fill;
        mlc_fills_see_store(&s->fills, &p->fills, &line, p->ttl_seconds);
    }
    if (traffic.has_ttl || !is_known)
        p->ttl_seconds = traffic.ttl_seconds;
    e.item.expiry =
        traffic.op == MLC_KV_DELETE ? MLC_EXPIRED_NOW : mlc_expiry_after(p->ttl_seconds);
    e.sets_expiry |= traffic.op == MLC_KV_DELETE;
    return e;
}

/* The first reviews come early, since the size of the items is not known until then. */
void srv_sizing_add(srv_sizing *sizing, mlc_bytes key, uint64_t hash, srv_traffic traffic) {
    state *s = sizing->state;
    srv_sampled_item item = {hash, (uint32_t)key.length + traffic.value_bytes + ITEM_OVERHEAD_BYTES,
                             .namespace_id = mlc_cache_namespace_id(s->cache, key)};
    pthread_mutex_lock(&s->lock);
    s->events[s->event_count++] = interpret(s, item, traffic);
    s->events_ever++;
    bool is_review_due = s->events_ever == mlc_round_up_pow2(s->events_ever) ||
                         mlc_uptime_now() - s->reviewed_at >= REVIEW_INTERVAL;
    if (is_review_due || s->event_count == BATCH_EVENTS)
        replay_batch(s);
    if (is_review_due)
        review(sizing);
    pthread_mutex_unlock(&s->lock);
}

void srv_sizing_see_flush(srv_sizing *sizing) {
    state *s = sizing->state;
    if (!s)
        return;
    pthread_mutex_lock(&s->lock);
    replay_batch(s);
    for (size_t size = 0; size < SRV_SIZES; size++)
        srv_miniature_clear(&s->miniatures[size]);
    pthread_mutex_unlock(&s->lock);
}

srv_forecast srv_sizing_report(srv_sizing *sizing, bool resets) {
    state *s = sizing->state;
    if (!s)
        return (srv_forecast){0};
    pthread_mutex_lock(&s->lock);
    replay_batch(s);
    srv_forecast forecast = s->forecast;
    if (resets)
        s->forecast = (srv_forecast){forecast.share};
    pthread_mutex_unlock(&s->lock);
    return forecast;
}

/* A gate settles how many classes it can afford as it starts, so it starts at the real size. */
static mlc_status plan_policy(const mlc_cache_options *options, uint64_t seed,
                              mlc_cache_policy *policy, mlc_error *error) {
    bool saves_writes = options->goal && mlc_name_is(mlc_text_of(options->goal), "writes");
    *policy = (mlc_cache_policy){.capacity_bytes = options->memory_bytes,
                                 .max_history_bytes = UINT64_MAX,
                                 .max_sampled_keys = GATE_SAMPLED_KEYS,
                                 .shards = 1,
                                 .seed = seed,
                                 .goal = saves_writes ? MLC_GOAL_WRITES : MLC_GOAL_MISSES,
                                 .model = options->model ? &options->model->trained : NULL};
    return mlc_cache_policy_find(options->policy, &policy->ops, error);
}

mlc_status srv_sizing_start(srv_sizing *sizing, mlc_cache *cache, const mlc_cache_options *options,
                            mlc_error *error) {
    mlc_cache_policy policy;
    sizing->seed = options->seed;
    if (!sizing->seed && getrandom(&sizing->seed, sizeof sizing->seed, 0) != sizeof sizing->seed)
        return mlc_fail_errno(error, "getrandom", "draw a random number");
    MLC_TRY(plan_policy(options, sizing->seed, &policy, error));
    state *s = sizing->state = calloc(1, sizeof *s);
    if (!s)
        return mlc_fail_memory(error);
    pthread_mutex_init(&s->lock, NULL);
    s->cache = cache;
    s->memory_bytes = options->memory_bytes;
    s->flash_bytes = options->flash_bytes;
    s->forecast.share = 1.0 / MIN_KEYS_PER_SAMPLE;
    for (size_t size = 0; size < SRV_SIZES; size++) {
        if (!srv_miniature_start(&s->miniatures[size], policy))
            return mlc_fail_memory(error);
        srv_miniature_resize(&s->miniatures[size], capacity_of(s, size));
    }
    sizing->sampled_below = bound_of(s->forecast.share);
    return MLC_OK;
}

void srv_sizing_stop(srv_sizing *sizing) {
    for (size_t size = 0; sizing->state && size < SRV_SIZES; size++)
        srv_miniature_stop(&sizing->state->miniatures[size]);
    free(sizing->state);
}
