/* ml-clock: CLOCK, with a trained model asked about each referenced item.
 *
 * The simulator keeps the access statistics of every object for ever. A live cache cannot, so a
 * set-associative table holds those of about three keys for each resident. */
#include "base/sets.h"
#include "base/uptime.h"
#include "cache/policies/policy.h"

#include <stdlib.h>

enum { WAYS = 8, KEYS_PER_RESIDENT = 3, MIN_SETS = 16, MAX_MEMORY_PARTS = 3 };

typedef struct stats_set {
    uint64_t hashes[WAYS];
    mlc_access_stats stats[WAYS];
} stats_set;

typedef struct trained {
    mlc_sets sets;
    uint64_t residents;
    /* A model is trained on the requests of a whole cache, and a shard sees only its share. So each
     * request counts here as many times as there are shards. */
    uint64_t position;
    uint64_t lap_requests, lap_start, lap_steps_left;
    float threshold;
    bool uses_time;
} trained;

/* The key's way if it has one, or else the one that has gone longest without a request. */
static mlc_access_stats *stats_in(stats_set *set, uint64_t hash) {
    int oldest = 0;
    for (int way = 0; way < WAYS; way++) {
        if (set->hashes[way] == hash)
            return &set->stats[way];
        if (set->stats[way].last_position < set->stats[oldest].last_position)
            oldest = way;
    }
    set->hashes[oldest] = hash;
    set->stats[oldest] = (mlc_access_stats){0};
    return &set->stats[oldest];
}

static mlc_access_stats *stats_of(trained *self, uint64_t hash) {
    return stats_in((stats_set *)self->sets.memory.data + mlc_sets_index(&self->sets, hash), hash);
}

static void offer(void *context, const void *old_set, void *new_set, uint32_t number) {
    const mlc_sets *sets = context;
    const stats_set *old = old_set;
    for (int way = 0; way < WAYS; way++)
        if (old->stats[way].requests && mlc_set_among(sets->count, old->hashes[way]) == number)
            *stats_in(new_set, old->hashes[way]) = old->stats[way];
}

static const mlc_set_kind stats_kind = {sizeof(stats_set), offer};

static uint32_t wanted_sets(const mlc_cache_policy *policy) {
    const trained *self = policy->state;
    uint64_t most = policy->capacity_bytes / MAX_MEMORY_PARTS / sizeof(stats_set);
    return (uint32_t)MLC_MIN(self->residents * KEYS_PER_RESIDENT / WAYS, most) + MIN_SETS;
}

static bool step(mlc_cache_policy *policy) {
    mlc_sets *sets = &((trained *)policy->state)->sets;
    uint32_t wanted = wanted_sets(policy);
    if (!sets->pending_count &&
        (wanted > sets->count + sets->count / 4 || wanted < sets->count / 2))
        mlc_sets_resize(sets, &stats_kind, wanted);
    return mlc_sets_step(sets, &stats_kind, sets);
}

static void choose_threshold(mlc_cache_policy *policy, uint64_t old_capacity_bytes) {
    (void)old_capacity_bytes;
    ((trained *)policy->state)->threshold = mlc_thresholds_at(
        &policy->model->model.thresholds, policy->capacity_bytes * policy->shards, true);
}

static bool start(mlc_cache_policy *policy) {
    trained *self = policy->state = calloc(1, sizeof *self);
    if (!self)
        return false;
    choose_threshold(policy, 0);
    self->uses_time = mlc_features_use_time(&policy->model->features);
    mlc_sets_resize(&self->sets, &stats_kind, MIN_SETS);
    return self->sets.count > 0;
}

static void stop(mlc_cache_policy *policy) {
    trained *self = policy->state;
    if (self)
        mlc_array_free(&self->sets.memory);
    free(self);
}

static size_t bytes(const mlc_cache_policy *policy) {
    const trained *self = policy->state;
    return sizeof *self +
           MLC_MAX(self->sets.memory.capacity_bytes, wanted_sets(policy) * sizeof(stats_set));
}

static uint32_t seconds_now(const trained *self) {
    return self->uses_time ? mlc_uptime_now() / MLC_UPTIME_PER_SECOND : 0;
}

static void see(mlc_cache_policy *policy, const mlc_use *uses, size_t count) {
    trained *self = policy->state;
    uint32_t seconds = seconds_now(self);
    for (size_t i = 0; i < count; i++) {
        self->position += policy->shards;
        mlc_access_stats_add(stats_of(self, uses[i].hash), self->position, seconds);
    }
}

static int admit(mlc_cache_policy *policy, mlc_subject *newcomer, bool may_decline) {
    (void)newcomer, (void)may_decline;
    ((trained *)policy->state)->residents++;
    return 0;
}

/* A lap is over when the hand has taken as many steps as there were residents at its start. */
static void time_lap(trained *self) {
    if (self->lap_steps_left > 0) {
        self->lap_steps_left--;
        return;
    }
    self->lap_requests = MLC_MAX(self->position - self->lap_start, (uint64_t)1);
    self->lap_start = self->position;
    self->lap_steps_left = self->residents;
}

static int judge(mlc_cache_policy *policy, mlc_subject *tail, unsigned queue) {
    trained *self = policy->state;
    time_lap(self);
    if (!tail->history.hits)
        return MLC_EVICT;
    tail->history.hits = 0;
    mlc_access_stats *stats = stats_of(self, tail->hash);
    /* If the table has lost the key, the model has nothing to go on, and CLOCK decides. */
    if (!stats->requests)
        return (int)queue;
    float inputs[MLC_MODEL_MAX_INPUTS];
    mlc_moment moment = {self->position, seconds_now(self), self->lap_requests, tail->size_bytes,
                         policy->capacity_bytes * policy->shards};
    mlc_features_compute(&policy->model->features, stats, &moment, inputs);
    stats->requests_since_judged = 0;
    float wasted = mlc_model_score(&policy->model->model, inputs);
    /* A live cache cannot stop for a broken model, so it falls back on CLOCK. */
    if (!mlc_is_probability(wasted))
        return (int)queue;
    return mlc_score_keeps(wasted, self->threshold) ? (int)queue : MLC_EVICT;
}

static void leave(mlc_cache_policy *policy, const mlc_subject *resident, bool is_evicted) {
    (void)resident, (void)is_evicted;
    ((trained *)policy->state)->residents--;
}

static void clear(mlc_cache_policy *policy) {
    ((trained *)policy->state)->residents = 0;
}

const mlc_cache_policy_ops mlc_cache_ops_trained = {.name = "ml-clock",
                                                    .needs_model = true,
                                                    .start = start,
                                                    .stop = stop,
                                                    .bytes = bytes,
                                                    .step = step,
                                                    .resize = choose_threshold,
                                                    .see = see,
                                                    .admit = admit,
                                                    .judge = judge,
                                                    .leave = leave,
                                                    .clear = clear};
