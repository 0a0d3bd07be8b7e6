/* ml-clock: CLOCK, with a trained model asked about each referenced item. The simulator keeps every
 * object's history for ever; here a table holds those of the last few keys for each resident. */
#include "base/array.h"
#include "cache/key.h"
#include "cache/policies/policy.h"

#include <stdlib.h>

enum { WAYS = 8, HISTORIES_PER_RESIDENT = 3, MIN_SETS = 16 };

typedef struct history_set {
    uint64_t hashes[WAYS];
    mlc_access_stats histories[WAYS];
} history_set;

typedef struct trained {
    mlc_array sets;
    size_t set_count;
    uint64_t residents;
    uint64_t
        position; /* an estimate of the whole cache's requests, which the model was trained on */
    uint64_t lap_requests, lap_start, lap_steps_left;
    float threshold;
    bool uses_time;
} trained;

/* The key's way if it has one, or else the one that has gone longest without a request. */
static mlc_access_stats *history_of(trained *self, uint64_t hash) {
    history_set *set = (history_set *)self->sets.data + mlc_scale64(hash, self->set_count);
    int oldest = 0;
    for (int way = 0; way < WAYS; way++) {
        if (set->hashes[way] == hash)
            return &set->histories[way];
        if (set->histories[way].last_position < set->histories[oldest].last_position)
            oldest = way;
    }
    set->hashes[oldest] = hash;
    set->histories[oldest] = (mlc_access_stats){0};
    return &set->histories[oldest];
}

static size_t wanted_sets(const mlc_cache_policy *policy) {
    const trained *self = policy->state;
    size_t most = policy->capacity_bytes / 3 / sizeof(history_set);
    return MLC_MIN(self->residents * HISTORIES_PER_RESIDENT / WAYS, most) + MIN_SETS;
}

/* If memory runs out, the table stays as it was. */
static void resize(trained *self, size_t set_count) {
    mlc_array old = self->sets, sets = {0};
    if (!mlc_array_allocate(&sets, set_count, sizeof(history_set)))
        return;
    const history_set *set = old.data, *end = set ? set + self->set_count : NULL;
    self->sets = sets;
    self->set_count = set_count;
    for (; set != end; set++)
        for (int way = 0; way < WAYS; way++)
            if (set->histories[way].requests)
                *history_of(self, set->hashes[way]) = set->histories[way];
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
    return sizeof *self + MLC_MAX(self->set_count, wanted_sets(policy)) * sizeof(history_set);
}

static uint32_t seconds_now(const trained *self) {
    return self->uses_time ? mlc_uptime_now() / MLC_UPTIME_PER_SECOND : 0;
}

static void see(mlc_cache_policy *policy, const uint64_t *hashes, const uint32_t *sizes_bytes,
                size_t count, bool missed) {
    (void)sizes_bytes, (void)missed;
    trained *self = policy->state;
    uint32_t seconds = seconds_now(self);
    for (size_t i = 0; i < count; i++)
        mlc_access_stats_add(history_of(self, hashes[i]), self->position += policy->shards,
                             seconds);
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

static int judge(mlc_cache_policy *policy, mlc_subject *tail, unsigned queue) {
    trained *self = policy->state;
    if (self->lap_steps_left-- == 0) {
        self->lap_requests = MLC_MAX(self->position - self->lap_start, (uint64_t)1);
        self->lap_start = self->position;
        self->lap_steps_left = self->residents;
    }
    if (!tail->history.hits)
        return MLC_EVICT;
    tail->history.hits = 0;
    mlc_access_stats *history = history_of(self, tail->hash);
    if (!history->requests)
        return (int)queue;
    float inputs[MLC_MODEL_MAX_INPUTS];
    mlc_moment moment = {self->position, seconds_now(self), self->lap_requests, tail->size_bytes,
                         policy->capacity_bytes * policy->shards};
    mlc_features_compute(&policy->model->features, history, &moment, inputs);
    history->requests_since_judged = 0;
    /* A live cache cannot stop for a broken model, so it falls back on CLOCK. */
    float wasted = mlc_model_score(&policy->model->model, inputs);
    return !mlc_is_probability(wasted) || mlc_score_keeps(wasted, self->threshold) ? (int)queue
                                                                                   : MLC_EVICT;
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
