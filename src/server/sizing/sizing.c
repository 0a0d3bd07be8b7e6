#include "server/sizing/sizing.h"

#include "server/sizing/miniature.h"
#include "sim/fills.h"

#include <pthread.h>
#include <stdlib.h>
#include <sys/random.h>

const double srv_size_factors[SRV_SIZES] = {0.25, 0.5, 2, 4};

/* The larger miniatures hold enough keys with a part of the sample. */
static const double sample_parts[SRV_SIZES] = {1, 1, 0.5, 0.5};

enum {
    /* The sample is such that the real cache holds about this many of its keys. */
    SAMPLED_RESIDENTS = 2000,
    /* But a sampled request costs about as much as a whole small one. So of small items it takes at
     * most one in this many, and one more for each so many bytes of their mean size. */
    MIN_KEYS_PER_SAMPLE = 40,
    BYTES_PER_SMALL_REQUEST = 4096,

    ITEM_OVERHEAD_BYTES = 30, /* its header, its stamp, and its part of the index and the ghosts */
    USABLE_PERCENT = 94,      /* of the memory; the rest is dead bytes and fixed tables */

    /* Each miniature takes a whole batch in turn, while its tables are in the processor's cache. */
    BATCH_EVENTS = 512,
    PREFETCH_DISTANCE = 4,
    PAST_SETS = 4096,
    PAST_WAYS = 4,
    STRANGER_EVENTS = 50 * SAMPLED_RESIDENTS,
    GATE_SAMPLED_KEYS = 512,
    RESIZING_PARTS = 128, /* a smaller change of a miniature would only blur its history */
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

/* One of the sizes. */
typedef struct model {
    double factor, share;
    double luck;             /* see measure_luck */
    uint64_t sampled_misses; /* of the real cache, since the share was set */
    double added_misses;
    srv_miniature miniature;
} model;

typedef struct srv_sizing_state {
    mlc_cache *cache;
    uint64_t flash_bytes;
    srv_miss_counter misses;

    pthread_mutex_t lock; /* for the rest */
    double rate;          /* the share of the keys, before it is held to 1 */
    uint64_t memory_bytes, sampled_requests, events_ever;
    uint64_t misses_before;   /* the rate was set */
    uint64_t strangers_until; /* this event, the real cache may hold keys that were never seen */
    mlc_uptime reviewed_at;
    size_t event_count;
    event events[BATCH_EVENTS];
    model models[SRV_SIZES];
    mlc_fills fills;
    past pasts[PAST_SETS][PAST_WAYS]; /* the latest first */
} state;

/* An SSD tier is taken for so much more memory. */
static double usable_bytes(const state *s, double factor) {
    return ((double)s->memory_bytes * factor + (double)s->flash_bytes) * USABLE_PERCENT / 100;
}

static uint64_t bound_of(double share) {
    return (uint64_t)(share * 0x1p32);
}

static void expect_strangers(state *s) {
    s->strangers_until = s->events_ever + (uint64_t)STRANGER_EVENTS;
}

static void set_rate(srv_sizing *sizing, double rate) {
    state *s = sizing->state;
    s->rate = rate;
    s->misses_before = s->misses.read(s->misses.context);
    for (size_t size = 0; size < SRV_SIZES; size++) {
        s->models[size].share = MLC_MIN(rate * sample_parts[size], 1);
        s->models[size].sampled_misses = 0;
    }
    sizing->sampled_below = bound_of(s->models[0].share);
}

/* A change of the sample disturbs the miniatures, so small ones are let pass. */
static void follow_item_size(srv_sizing *sizing, const mlc_cache_stats *stats) {
    state *s = sizing->state;
    double item_bytes = mlc_ratio(stats->item_bytes, stats->memory_items) + ITEM_OVERHEAD_BYTES;
    double enough = SAMPLED_RESIDENTS * item_bytes / usable_bytes(s, 1);
    double affordable = (1 + item_bytes / BYTES_PER_SMALL_REQUEST) / MIN_KEYS_PER_SAMPLE;
    double best = MLC_MIN(MLC_MIN(enough, affordable), 1 / sample_parts[SRV_SIZES - 1]);
    if (stats->memory_items == 0 || (2 * best <= 3 * s->rate && 3 * best >= 2 * s->rate))
        return;
    if (best > s->rate)
        expect_strangers(s);
    set_rate(sizing, best);
}

/* By chance a sample takes a few percent more of the keys than its share, or fewer, and that
 * matters where they only just fit. Most misses are of keys that are seldom used, so their number
 * shows it. The bounds are for a hot key that always misses. */
static double measure_luck(const model *m, uint64_t all_misses) {
    const double prior_misses = 100, max_error = 0.07;
    double luck =
        ((double)m->sampled_misses + prior_misses) / ((double)all_misses * m->share + prior_misses);
    return MLC_CLAMP(luck, 1 - max_error, 1 + max_error);
}

static void review_models(state *s) {
    uint64_t all_misses = s->misses.read(s->misses.context) - s->misses_before;
    for (model *m = s->models; m < s->models + SRV_SIZES; m++) {
        m->luck = m->share < 1 ? measure_luck(m, all_misses) : 1;
        uint64_t old_bytes = m->miniature.policy.capacity_bytes;
        uint64_t bytes = (uint64_t)(usable_bytes(s, m->factor) * m->share * m->luck) + 1;
        srv_miniature_sweep(&m->miniature, bound_of(m->share));
        if (MLC_MAX(bytes, old_bytes) - MLC_MIN(bytes, old_bytes) > old_bytes / RESIZING_PARTS)
            srv_miniature_resize(&m->miniature, bytes);
    }
}

static void review(srv_sizing *sizing) {
    state *s = sizing->state;
    mlc_cache_stats stats;
    mlc_cache_get_stats(s->cache, &stats);
    s->memory_bytes = stats.memory_limit_bytes;
    s->reviewed_at = mlc_uptime_now();
    follow_item_size(sizing, &stats);
    review_models(s);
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

static void replay_batch_in(model *m, const event *events, size_t event_count) {
    const event *taken[BATCH_EVENTS];
    size_t count = 0;
    uint64_t sampled_below = bound_of(m->share);
    for (size_t i = 0; i < event_count; i++) {
        taken[count] = &events[i];
        count += (uint32_t)events[i].item.key < sampled_below;
    }
    int added_misses = 0;
    for (size_t i = 0; i < count; i++) {
        size_t near = MLC_MIN(i + PREFETCH_DISTANCE, count - 1);
        size_t far = MLC_MIN(near + PREFETCH_DISTANCE, count - 1);
        srv_miniature_prefetch_bucket(&m->miniature, taken[far]->item.key);
        srv_miniature_prefetch_item(&m->miniature, taken[near]->item.key);
        added_misses += replay(&m->miniature, taken[i]);
        m->sampled_misses += taken[i]->has_missed;
    }
    m->added_misses += added_misses / (m->share * m->luck);
}

static void replay_batch(state *s) {
    for (model *m = s->models; m < s->models + SRV_SIZES; m++)
        replay_batch_in(m, s->events, s->event_count);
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
        e.is_counted = is_known || traffic.has_missed || s->events_ever >= s->strangers_until;
        s->sampled_requests++;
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
        srv_miniature_clear(&s->models[size].miniature);
    pthread_mutex_unlock(&s->lock);
}

srv_forecast srv_sizing_report(srv_sizing *sizing, bool resets) {
    state *s = sizing->state;
    if (!s)
        return (srv_forecast){0};
    pthread_mutex_lock(&s->lock);
    replay_batch(s);
    srv_forecast forecast = {s->models[0].share, s->sampled_requests};
    for (size_t size = 0; size < SRV_SIZES; size++) {
        forecast.added_misses[size] = s->models[size].added_misses;
        s->models[size].added_misses = resets ? 0 : forecast.added_misses[size];
    }
    s->sampled_requests = resets ? 0 : s->sampled_requests;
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
                            srv_miss_counter misses, mlc_error *error) {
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
    s->misses = misses;
    s->memory_bytes = options->memory_bytes;
    s->flash_bytes = options->flash_bytes;
    for (size_t size = 0; size < SRV_SIZES; size++) {
        s->models[size].factor = srv_size_factors[size];
        if (!srv_miniature_start(&s->models[size].miniature, policy))
            return mlc_fail_memory(error);
    }
    if (mlc_cache_has_resumed(cache, NULL))
        expect_strangers(s);
    set_rate(sizing, 1.0 / MIN_KEYS_PER_SAMPLE);
    review_models(s);
    return MLC_OK;
}

void srv_sizing_stop(srv_sizing *sizing) {
    for (size_t size = 0; sizing->state && size < SRV_SIZES; size++)
        srv_miniature_stop(&sizing->state->models[size].miniature);
    free(sizing->state);
}
