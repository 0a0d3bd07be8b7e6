#include "gate/adaptive/learner.h"

/* A watch outlasts its window by this much, in case the label is taken late. */
enum { GRACE = MLC_TURNOVER / 64, MAX_LABELS_PER_CALL = 8 };

/* In a small cache every decision could be watched, but half of them teach as much. */
#define MAX_FIRST_RATE 0.5f

void mlc_learner_init(mlc_learner *learner, const float *lease_turnovers, const mlc_prior *prior,
                      float learning_rate, uint64_t seed) {
    mlc_forecaster_init(&learner->model, prior);
    learner->random = mlc_random_seeded(seed);
    learner->learning_rate = learning_rate;
    for (int i = 0; i < MLC_LEASES; i++) {
        learner->windows[i].end = (mlc_time)(lease_turnovers[i] * MLC_TURNOVER);
        learner->windows[i].sample_rate = MAX_FIRST_RATE;
    }
}

static bool takes_sample(mlc_learner *learner, mlc_window *window, float interest) {
    window->offered += interest;
    return (float)mlc_random_unit(&learner->random) < window->sample_rate * interest &&
           window->newest - window->oldest < MLC_PENDING_PER_WINDOW;
}

/* How much longer a watch is needed; 0 once it has run out, however long ago. */
static mlc_time time_left(const mlc_learner *learner, const mlc_watch *watch, mlc_time now) {
    mlc_time left = watch->until - now;
    return left <= learner->windows[MLC_LEASES - 1].end + GRACE ? left : 0;
}

static void enqueue(mlc_learner *learner, mlc_window *window, mlc_pending sample, mlc_time now) {
    mlc_watch *watch = &learner->watches[sample.watch];
    mlc_time until = sample.decided_at + window->end + GRACE;
    if (until - now > time_left(learner, watch, now))
        watch->until = until;
    sample.requests_seen = watch->requests;
    window->pending[window->newest++ % MLC_PENDING_PER_WINDOW] = sample;
}

void mlc_learner_offer(mlc_learner *learner, uint64_t hash, mlc_feature_buckets features,
                       float interest, mlc_time now) {
    if (!takes_sample(learner, &learner->windows[0], interest))
        return;
    uint32_t index = mlc_watch_index(hash);
    mlc_watch *watch = &learner->watches[index];
    if (watch->fingerprint != (uint16_t)hash && time_left(learner, watch, now) > 0)
        return;
    watch->fingerprint = (uint16_t)hash;
    enqueue(learner, &learner->windows[0],
            (mlc_pending){features, now, .watch = index % MLC_WATCHED_KEYS}, now);
}

static void label(mlc_learner *learner, unsigned index, mlc_pending sample, mlc_time now) {
    bool was_requested = learner->watches[sample.watch].requests != sample.requests_seen;
    mlc_forecaster_learn(&learner->model, sample.features, index, sample.was_requested,
                         was_requested, learner->learning_rate);
    sample.was_requested |= was_requested;
    if (index + 1 < MLC_LEASES && takes_sample(learner, &learner->windows[index + 1], 1))
        enqueue(learner, &learner->windows[index + 1], sample, now);
}

void mlc_learner_catch_up(mlc_learner *learner, mlc_time now) {
    for (unsigned i = 0; i < MLC_LEASES; i++) {
        mlc_window *window = &learner->windows[i];
        for (int labels = 0; labels < MAX_LABELS_PER_CALL && window->oldest != window->newest;
             labels++) {
            mlc_pending sample = window->pending[window->oldest % MLC_PENDING_PER_WINDOW];
            if (now - sample.decided_at < window->end)
                break;
            window->oldest++;
            label(learner, i, sample, now);
        }
    }
}

void mlc_learner_review(mlc_learner *learner, float elapsed_turnovers) {
    mlc_time start = 0;
    for (int i = 0; i < MLC_LEASES; start = learner->windows[i++].end) {
        mlc_window *window = &learner->windows[i];
        float wait_turnovers = (float)(window->end - start) / MLC_TURNOVER;
        float room = 0.9f * MLC_PENDING_PER_WINDOW * elapsed_turnovers / wait_turnovers;
        if (window->offered > 0)
            window->sample_rate = MLC_MIN(room / window->offered, i ? 1 : MAX_FIRST_RATE);
        window->offered = 0;
    }
}
