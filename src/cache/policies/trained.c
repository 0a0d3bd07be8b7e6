/* ml-clock: CLOCK, with a trained model asked about each referenced item.
 *
 * The simulator keeps the access statistics of every object for ever. A live cache cannot, so a
 * set-associative table holds those of about three keys for each resident. */
#include "base/array.h"
#include "base/random.h"
#include "base/uptime.h"
#include "cache/policies/policy.h"

#include <stdlib.h>

enum { WAYS = 8, KEYS_PER_RESIDENT = 3, MIN_SETS = 16, MAX_MEMORY_PARTS = 3 };

typedef struct stats_set {
    uint64_t hashes[WAYS];
    mlc_access_stats stats[WAYS];
} stats_set;

typedef struct trained {
    mlc_array sets;
    size_t set_count;
    uint64_t residents;
    /* A model is trained on the requests of a whole cache, and a shard sees only its share. So each
     * request counts here as many times as there are shards. */
    uint64_t position;
    uint64_t lap_requests, lap_start, lap_steps_left;
    float threshold;
    bool uses_time;
} trained;

/* The key's way if it has one, or else the one that has gone longest without a request. */
static mlc_access_stats *stats_of(trained *self, uint64_t hash) {
    stats_set *set = (stats_set *)self->sets.data + mlc_scale64(hash, self->set_count);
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

static size_t wanted_sets(const mlc_cache_policy *policy) {
    const trained *self = policy->state;
    size_t most = policy->capacity_bytes / MAX_MEMORY_PARTS / sizeof(stats_set);
    return MLC_MIN(self->residents * KEYS_PER_RESIDENT / WAYS, most) + MIN_SETS;
}

/* If memory runs out, the table stays as it was. */
static void resize(trained *self, size_t set_count) {
    mlc_array old = self->sets, sets = {0};
    if (!mlc_array_allocate(&sets, set_count, sizeof(stats_set)))
        return;
    size_t old_count = self->set_count;
    self->sets = sets;
    self->set_count = set_count;
    for (size_t i = 0; i < old_count; i++) {
        const stats_set *set = (const stats_set *)old.data + i;
        for (int way = 0; way < WAYS; way++)
            if (set->stats[way].requests)
                *stats_of(self, set->hashes[way]) = set->stats[way];
    }
    mlc_array_free(&old);
}

static bool start(mlc_cache_policy *policy) {
    trained *self = policy->state = calloc(1, sizeof *self);
    if (!self)
        return false;
    self->threshold = mlc_thresholds_at(&policy->model->model.thresholds,
                                        policy->capacity_bytes * policy->shards, true);
    self->uses_time = mlc_features_use_time(&policy->model->features);
    resize(self, MIN_SETS);
    return self->set_count > 0;
}

static void stop(mlc_cache_policy *policy) {
    trained *self = policy->state;
    if (self)
        mlc_array_free(&self->sets);
    free(self);
}

static size_t bytes(const mlc_cache_policy *policy) {
    const trained *self = policy->state;
    return sizeof *self + MLC_MAX(self->set_count, wanted_sets(policy)) * sizeof(stats_set);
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
    trained *self = policy->state;
    self->residents++;
    size_t wanted = wanted_sets(policy);
    if (wanted > self->set_count + self->set_count / 4 || wanted < self->set_count / 2)
        resize(self, wanted);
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

const mlc_cache_policy_ops mlc_cache_ops_trained = {.name = "ml-clock",
                                                    .needs_model = true,
                                                    .start = start,
                                                    .stop = stop,
                                                    .bytes = bytes,
                                                    .see = see,
                                                    .admit = admit,
                                                    .judge = judge,
                                                    .leave = leave};
