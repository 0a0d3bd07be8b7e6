/* The gate's decisions. review.c sets the prices that they use. */
#include "gate/adaptive/gate.h"

#include "gate/adaptive/review.h"
#include "gate/adaptive/steps.h"

#include <math.h>
#include <stdlib.h>

/* Under CLOCK's rule everything joins this queue. */
enum { CLOCK_QUEUE = 1 };

/* Objects that were seen only once are most of the decisions, and all alike. They are sampled less,
 * which leaves the learner more room for the rest. */
#define ONE_TIMER_INTEREST 0.4f
/* Overwrites are no decisions, and a few hot keys can make most of them. */
#define UPDATE_INTEREST 0.1f
/* What a newcomer must be worth, where storing it is a choice. */
#define ADMISSION_TOLL 0.05f
/* FIFO keeps an object for one turnover, less the room that a cache cannot use. A grace of all of
 * that would be more than a cache of fresh objects can give. */
#define MAX_GRACE_TURNOVERS 0.875f
/* Of a renewal's cost, what a longer lease saves an object in its grace. Leases stretch, so the
 * shorter one often lasts until the first use. With the whole cost, items that are read once took
 * twice the room. */
#define GRACE_RENEWAL_SHARE 0.1f

mlc_gate *mlc_gate_create(const mlc_gate_settings *settings, uint64_t capacity_bytes,
                          uint64_t seed) {
    mlc_gate *gate = calloc(1, sizeof *gate);
    if (!gate)
        return NULL;
    gate->settings = *settings;
    float window_start = 0;
    for (int i = 0; i < MLC_LEASES; i++) {
        gate->window_turnovers[i] = settings->lease_turnovers[i] - window_start;
        window_start = settings->lease_turnovers[i];
    }
    mlc_learner_init(&gate->learner, settings->lease_turnovers, settings->prior,
                     settings->fitted.learning_rate, seed);
    mlc_review_init(gate, capacity_bytes);
    if (!settings->max_classes || mlc_classes_init(&gate->learner.classes, settings->max_classes))
        return gate;
    mlc_gate_free(gate);
    return NULL;
}

void mlc_gate_free(mlc_gate *gate) {
    if (!gate)
        return;
    mlc_ghosts_free(&gate->ghosts);
    mlc_classes_free(&gate->learner.classes);
    free(gate);
}

size_t mlc_gate_bytes(const mlc_gate *gate) {
    return sizeof *gate + mlc_classes_bytes(&gate->learner.classes) +
           gate->ghosts.set_count * sizeof(mlc_ghost_set);
}

/* How much more than an object of the mean size this one pays. The test spares a replay without
 * sizes the cost of powf. */
static float price_factor_for(const mlc_gate *gate, float relative_size) {
    return relative_size == 1 ? 1 : powf(relative_size, gate->settings.size_exponent);
}

/* A small object costs less to copy, but as much to lock and relink, so it gets no discount. */
static float toll_for(const mlc_gate *gate, float price_factor) {
    return gate->toll * MLC_MAX(price_factor, 1.0f);
}

/* What the best lease must be worth for the object to be stored, or promoted. */
static float hurdle_for(const mlc_gate *gate, mlc_history history, bool is_new,
                        float price_factor) {
    if (is_new)
        return ADMISSION_TOLL * price_factor - gate->leniency;
    return toll_for(gate, price_factor) - (history.hits ? gate->leniency : 0);
}

typedef struct lease_choice {
    int queue;
    float value; /* in hits */
} lease_choice;

/* The share of each window that comes before an object expires. */
static mlc_per_window share_before_expiry(const mlc_gate *gate, float life_turnovers) {
    mlc_per_window share;
    for (int window = 0; window < MLC_LEASES; window++) {
        float beyond = life_turnovers - gate->settings.lease_turnovers[window];
        share[window] = MLC_CLAMP(1 + beyond / gate->window_turnovers[window], 0.0f, 1.0f);
    }
    return share;
}

/* The chance of a request in a share of a window. It scales the odds, so that a request that is
 * sure to come in the window is likely to come early. */
static mlc_per_window chance_within(mlc_per_window chance, mlc_per_window share) {
    const float against_dividing_by_0 = 1e-6f;
    return chance * share / (1 - chance + chance * share + against_dividing_by_0);
}

/* Whether an object will still be in its grace when this window opens. */
static bool is_in_grace_at(const mlc_gate *gate, int window, float grace_turnovers) {
    return grace_turnovers > 0 && window < MLC_GRACE_WINDOWS &&
           grace_turnovers > gate->settings.lease_turnovers[window - 1];
}

/* A lease is worth the sum of the windows that it covers. In each window the object is in one of
 * two states:
 *
 *   - It is waiting for its first request. Then it may win a hit, and it pays the rent.
 *   - It has had its hit. If it stays active, this lease saves renewing a shorter one. If it goes
 *     quiet, its room is wasted. Later hits are not counted, since a renewal would win them too.
 *
 * The two values are weighted by the chance that it is still waiting when the window opens. After
 * its expiry an object wins nothing and pays nothing.
 *
 * In its grace an object that is still waiting is sure to be renewed, so a longer lease wins no
 * more hits. It only saves that renewal, and wastes room if the object is read once and goes quiet.
 */
MLC_INLINE lease_choice best_lease(const mlc_gate *gate, mlc_forecast forecast, float price_factor,
                                   float life_turnovers, float grace_turnovers) {
    const mlc_gate_constants *fitted = &gate->settings.fitted;
    mlc_per_window rent = gate->window_turnovers * (gate->rent * price_factor);
    if (life_turnovers < gate->settings.lease_turnovers[MLC_LEASES - 1]) {
        mlc_per_window share = share_before_expiry(gate, life_turnovers);
        rent *= share;
        forecast.first = chance_within(forecast.first, share);
        forecast.again = chance_within(forecast.again, share);
    }
    float renewal = fitted->renewal_cost + fitted->renewal_tolls * toll_for(gate, price_factor);
    mlc_per_window if_waiting = forecast.first - rent;
    mlc_per_window if_hit =
        forecast.again * renewal - (1 - forecast.again) * rent * fitted->idle_rent_share;
    for (int window = 1; is_in_grace_at(gate, window, grace_turnovers); window++)
        if_waiting[window] = GRACE_RENEWAL_SHARE * renewal - forecast.first[window] *
                                                                 (1 - forecast.again[window + 1]) *
                                                                 rent[window];

    lease_choice best = {.queue = 0, .value = -INFINITY};
    float value = 0, still_waiting = 1;
    for (int window = 0; window < MLC_LEASES; window++) {
        value += if_hit[window] + still_waiting * (if_waiting[window] - if_hit[window]);
        still_waiting *= 1 - forecast.first[window];
        best.queue = value > best.value ? window : best.queue;
        best.value = MLC_MAX(best.value, value);
    }
    return best;
}

/* The operators are bitwise to spare branches that cannot be predicted. */
static bool is_one_timer(mlc_history history, unsigned from_queue) {
    return (history.gap == 0) & (history.hits == 0) &
           ((from_queue == MLC_NEWCOMER) | (from_queue == 0));
}

static bool leaves_it_to_clock(mlc_gate *gate) {
    return gate->clock_share > 0 && mlc_random_unit(&gate->learner.random) < gate->clock_share;
}

static float relative_size_of(const mlc_gate *gate, const mlc_subject *subject) {
    return (float)(int64_t)subject->size_bytes * gate->residents_per_byte;
}

MLC_INLINE mlc_inputs inputs_for(const mlc_gate *gate, const mlc_subject *subject,
                                 unsigned from_queue, bool has_class) {
    mlc_time now = mlc_gate_now(gate);
    mlc_inputs inputs = {
        mlc_feature_buckets_of(subject->history, from_queue, relative_size_of(gate, subject), now)};
    if (has_class) {
        inputs.class_id = subject->class_id;
        inputs.class_features = mlc_class_features_of(subject->history, from_queue == MLC_NEWCOMER,
                                                      subject->is_fresh, now);
    }
    return inputs;
}

void mlc_gate_sample_update(mlc_gate *gate, const mlc_subject *object) {
    mlc_learner_offer(&gate->learner, object->hash, inputs_for(gate, object, MLC_NEWCOMER, true),
                      UPDATE_INTEREST, mlc_gate_now(gate));
}

/* A fresh object's age is the time since its write. */
MLC_INLINE float grace_left_turnovers(const mlc_gate *gate, const mlc_subject *subject) {
    if (subject->class_id == MLC_NO_CLASS || !subject->is_fresh)
        return 0;
    unsigned windows = gate->learner.classes.rows[subject->class_id]->grace_windows;
    if (windows == 0)
        return 0;
    uint32_t age_ticks = mlc_history_age_ticks(subject->history, mlc_gate_now(gate));
    return MLC_MIN(gate->settings.lease_turnovers[windows - 1], MAX_GRACE_TURNOVERS) -
           (float)(age_ticks << MLC_TICK_SHIFT) / MLC_TURNOVER;
}

bool mlc_gate_is_in_grace(const mlc_gate *gate, const mlc_subject *object) {
    return grace_left_turnovers(gate, object) > 0;
}

/* Returns the verdict on a newcomer, or on the tail of `from_queue`. */
MLC_INLINE int decide_as(mlc_gate *gate, const mlc_subject *subject, unsigned from_queue,
                         bool must_store, bool has_class) {
    bool is_new = from_queue == MLC_NEWCOMER;
    mlc_history history = subject->history;

    /* 1. The learner may sample the decision, whoever makes it. */
    mlc_inputs inputs = inputs_for(gate, subject, from_queue, has_class);
    mlc_learner_offer(&gate->learner, subject->hash, inputs,
                      is_one_timer(history, from_queue) ? ONE_TIMER_INTEREST : 1,
                      mlc_gate_now(gate));

    /* 2. A fresh object is kept until its grace is over. */
    float grace_turnovers = has_class ? grace_left_turnovers(gate, subject) : 0;
    must_store = must_store || grace_turnovers > 0;

    /* 3. While the cache fills, and during a pause, CLOCK's rule decides. */
    if (leaves_it_to_clock(gate)) {
        gate->last_value = NAN;
        return is_new || must_store || history.hits ? CLOCK_QUEUE : MLC_EVICT;
    }

    /* 4. Otherwise the object gets its best lease, if that is worth enough. */
    float price_factor = price_factor_for(gate, relative_size_of(gate, subject));
    float life_turnovers = has_class ? mlc_gate_life_turnovers(gate, subject) : INFINITY;
    const mlc_learner *learner = &gate->learner;
    mlc_forecast forecast = has_class ? mlc_forecast_in_class(&learner->model, inputs.features,
                                                              mlc_class_input_of(learner, &inputs))
                                      : mlc_forecast_for(&learner->model, inputs.features);
    lease_choice best = best_lease(gate, forecast, price_factor, life_turnovers, grace_turnovers);
    float hurdle = must_store ? -INFINITY : hurdle_for(gate, history, is_new, price_factor);
    int verdict = must_store || best.value > hurdle ? best.queue : MLC_EVICT;
    gate->last_value = best.value;
    gate->last_hurdle = hurdle;

    /* 5. The next review sets the rent from how much room was promised. */
    if (verdict != MLC_EVICT)
        gate->granted_byte_turnovers +=
            (float)(int64_t)subject->size_bytes *
            MLC_MIN(life_turnovers, gate->settings.lease_turnovers[verdict]);
    return verdict;
}

/* Not inlined, so that a replay of reads pays nothing for classes. */
__attribute__((noinline)) static int decide_in_class(mlc_gate *gate, const mlc_subject *subject,
                                                     unsigned from_queue, bool must_store) {
    return decide_as(gate, subject, from_queue, must_store, true);
}

MLC_INLINE int decide(mlc_gate *gate, const mlc_subject *subject, unsigned from_queue,
                      bool must_store) {
    if (subject->class_id != MLC_NO_CLASS)
        return decide_in_class(gate, subject, from_queue, must_store);
    return decide_as(gate, subject, from_queue, must_store, false);
}

/* A write is what moves the gate's time on, so all its periodic work starts here. */
MLC_INLINE uint64_t take_room(mlc_gate *gate, uint64_t size_bytes) {
    uint64_t new_bytes = size_bytes;
    if (gate->freed_bytes > 0) {
        new_bytes -= MLC_MIN(gate->freed_bytes, size_bytes);
        gate->freed_bytes -= size_bytes - new_bytes;
    }
    gate->inserted_bytes += (double)(int64_t)new_bytes;
    if (mlc_controller_advance(&gate->controller, new_bytes))
        mlc_review(gate);
    mlc_learner_catch_up(&gate->learner, mlc_gate_now(gate));
    return new_bytes;
}

uint64_t mlc_gate_take_room(mlc_gate *gate, uint64_t size_bytes) {
    return take_room(gate, size_bytes);
}

MLC_INLINE int arrive(mlc_gate *gate, mlc_subject *newcomer, bool must_store) {
    gate->residents++;
    gate->resident_bytes += newcomer->size_bytes;
    uint64_t new_bytes = take_room(gate, newcomer->size_bytes);

    mlc_history ghost;
    if (mlc_ghosts_take(&gate->ghosts, newcomer->hash, &ghost))
        newcomer->history = mlc_history_returned(ghost, mlc_gate_now(gate));
    else
        newcomer->history = mlc_history_first(mlc_gate_now(gate));
    int verdict = decide(gate, newcomer, MLC_NEWCOMER, must_store);
    bool was_left_to_clock = isnan(gate->last_value);
    if (!was_left_to_clock)
        gate->leased_bytes += (float)(int64_t)new_bytes;
    return verdict;
}

unsigned mlc_gate_admit(mlc_gate *gate, mlc_subject *newcomer) {
    int queue = arrive(gate, newcomer, true);
    assert(queue >= 0 && queue < MLC_LEASES);
    return (unsigned)queue;
}

int mlc_gate_offer(mlc_gate *gate, mlc_subject *newcomer) {
    int verdict = arrive(gate, newcomer, false);
    if (verdict == MLC_EVICT)
        mlc_gate_evict(gate, newcomer);
    return verdict;
}

int mlc_gate_judge(mlc_gate *gate, mlc_subject *tail, unsigned queue) {
    assert(queue < MLC_LEASES);
    int verdict = decide(gate, tail, queue, false);
    tail->history = mlc_history_judged(tail->history, mlc_gate_now(gate));
    return verdict;
}

void mlc_gate_make_ghost(mlc_gate *gate, const mlc_subject *resident) {
    assert(gate->residents > 0 && gate->resident_bytes >= resident->size_bytes);
    gate->residents--;
    gate->resident_bytes -= resident->size_bytes;
    mlc_ghosts_put(&gate->ghosts, resident->hash, resident->history, mlc_gate_now(gate));
}

void mlc_gate_evict(mlc_gate *gate, const mlc_subject *victim) {
    /* Only at the first eviction is it known how many objects fit. */
    if (MLC_UNLIKELY(gate->ghosts_sized_for == 0))
        mlc_review_size_ghosts(gate, gate->residents);
    mlc_gate_make_ghost(gate, victim);
}
