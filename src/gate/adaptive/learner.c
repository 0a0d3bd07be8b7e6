#include "gate/adaptive/learner.h"

enum {
    SLACK = MLC_TURNOVER / 64, /* a watch outlasts its window by this, in case the label is late */
    MAX_LABELS_PER_CALL = 8,   /* in each window, which bounds the time that one miss can take */
};

/* In a small cache every decision could be sampled, but half of them teach as much. */
#define MAX_FIRST_RATE 0.5f
/* How full the rings are meant to be. The rest is room for a burst. */
#define PLANNED_LOAD 0.9f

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

static bool has_room(const mlc_window *window) {
    return window->newest - window->oldest < MLC_SAMPLES_PER_WINDOW;
}

static bool takes_sample(mlc_learner *learner, mlc_window *window, float interest) {
    window->offered += interest;
    return (float)mlc_random_unit(&learner->random) < window->sample_rate * interest &&
           has_room(window);
}

/* How much longer a watch is needed. Time wraps round, so a watch that ran out seems to have very
 * long to go. No watch really has longer than the last window. */
static mlc_time time_left(const mlc_learner *learner, const mlc_watch *watch, mlc_time now) {
    mlc_time left = watch->until - now;
    return left <= learner->windows[MLC_LEASES - 1].end + SLACK ? left : 0;
}

static void enqueue(mlc_learner *learner, mlc_window *window, mlc_sample sample, mlc_time now) {
    assert(has_room(window));
    mlc_watch *watch = &learner->watches[sample.watch];
    mlc_time until = sample.decided_at + window->end + SLACK;
    if (until - now > time_left(learner, watch, now))
        watch->until = until;
    sample.requests_seen = watch->requests;
    window->samples[window->newest++ % MLC_SAMPLES_PER_WINDOW] = sample;
}

void mlc_learner_offer(mlc_learner *learner, uint64_t hash, mlc_inputs inputs, float interest,
                       mlc_time now) {
    if (!takes_sample(learner, &learner->windows[0], interest))
        return;
    uint32_t index = mlc_watch_index(hash);
    mlc_watch *watch = &learner->watches[index];
    /* Taking the watch from another key would spoil that key's labels. */
    if (!mlc_learner_is_watching(learner, hash) && time_left(learner, watch, now) > 0)
        return;
    watch->fingerprint = mlc_watch_fingerprint(hash);
    mlc_sample sample = {.inputs = inputs, .decided_at = now, .watch = index % MLC_WATCHED_KEYS};
    enqueue(learner, &learner->windows[0], sample, now);
}

static void label(mlc_learner *learner, unsigned window, mlc_sample sample, mlc_time now) {
    bool was_requested = learner->watches[sample.watch].requests != sample.requests_seen;
    const mlc_inputs *inputs = &sample.inputs;
    mlc_window_label truth = {window, sample.was_requested ? MLC_AGAIN : MLC_FIRST, was_requested};
    mlc_forecaster_learn(&learner->model, inputs->features, mlc_class_input_of(learner, inputs),
                         truth, learner->learning_rate);
    if (inputs->class_id != MLC_NO_CLASS && inputs->class_features.rows[0] == MLC_JUST_WRITTEN &&
        truth.kind == MLC_FIRST)
        mlc_class_learn_grace(learner->classes.rows[inputs->class_id], window, was_requested);
    sample.was_requested |= was_requested;
    if (window + 1 < MLC_LEASES && takes_sample(learner, &learner->windows[window + 1], 1))
        enqueue(learner, &learner->windows[window + 1], sample, now);
}

static bool has_sample_due(const mlc_window *window, mlc_time now) {
    const mlc_sample *oldest = &window->samples[window->oldest % MLC_SAMPLES_PER_WINDOW];
    return window->oldest != window->newest && now - oldest->decided_at >= window->end;
}

/* Not inlined, so that the usual call, which finds nothing due, has no registers to save. */
__attribute__((noinline)) static void label_due_samples(mlc_learner *learner, unsigned index,
                                                        mlc_time now) {
    mlc_window *window = &learner->windows[index];
    for (int labels = 0; labels < MAX_LABELS_PER_CALL && has_sample_due(window, now); labels++)
        label(learner, index, window->samples[window->oldest++ % MLC_SAMPLES_PER_WINDOW], now);
}

void mlc_learner_catch_up(mlc_learner *learner, mlc_time now) {
    for (unsigned i = 0; i < MLC_LEASES; i++)
        if (has_sample_due(&learner->windows[i], now))
            label_due_samples(learner, i, now);
}

/* A sample stays in a ring for the length of its window. So by Little's law, in a given time a ring
 * can take its own size, times that time, divided by the length. */
void mlc_learner_review(mlc_learner *learner, float elapsed_turnovers) {
    mlc_time start = 0;
    for (int i = 0; i < MLC_LEASES; i++) {
        mlc_window *window = &learner->windows[i];
        float wait_turnovers = (float)(window->end - start) / MLC_TURNOVER;
        float room = PLANNED_LOAD * MLC_SAMPLES_PER_WINDOW * elapsed_turnovers / wait_turnovers;
        float max_rate = i == 0 ? MAX_FIRST_RATE : 1;
        if (window->offered > 0)
            window->sample_rate = MLC_MIN(room / window->offered, max_rate);
        window->offered = 0;
        start = window->end;
    }
}
