/* The gate's decisions. review.c sets the prices that they use. */
#include "gate/adaptive/gate.h"

#include "gate/adaptive/review.h"

#include <math.h>
#include <stdlib.h>

/* Under CLOCK's rule everything joins this queue. */
enum { CLOCK_QUEUE = 1 };

/* Objects that were seen only once are most of the decisions, and all alike. They are sampled less,
 * which leaves the learner more room for the rest. */
#define ONE_TIMER_INTEREST 0.4f
/* What a newcomer must be worth, where storing it is a choice. */
#define ADMISSION_TOLL 0.05f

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
    return gate;
}

void mlc_gate_free(mlc_gate *gate) {
    if (gate)
        mlc_ghosts_free(&gate->ghosts);
    free(gate);
}

size_t mlc_gate_bytes(const mlc_gate *gate) {
    return sizeof *gate + gate->ghosts.set_count * sizeof(mlc_ghost_set);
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

/* A lease is worth the sum of the windows that it covers. In each window the object is in one of
 * two states:
 *
 *   - It is waiting for its first request. Then it may win a hit, and it pays the rent.
 *   - It has had its hit. If it stays active, this lease saves renewing a shorter one. If it goes
 *     quiet, its room is wasted. Later hits are not counted, since a renewal would win them too.
 *
 * The two values are weighted by the chance that it is still waiting when the window opens. */
MLC_INLINE lease_choice best_lease(const mlc_gate *gate, mlc_forecast forecast,
                                   float price_factor) {
    const mlc_gate_constants *fitted = &gate->settings.fitted;
    mlc_per_window rent = gate->window_turnovers * (gate->rent * price_factor);
    float renewal = fitted->renewal_cost + fitted->renewal_tolls * toll_for(gate, price_factor);
    mlc_per_window if_waiting = forecast.first - rent;
    mlc_per_window if_hit =
        forecast.again * renewal - (1 - forecast.again) * rent * fitted->idle_rent_share;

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

/* Returns the verdict on a newcomer, or on the tail of `from_queue`. */
MLC_INLINE int decide(mlc_gate *gate, const mlc_subject *subject, unsigned from_queue,
                      bool must_store) {
    bool is_new = from_queue == MLC_NEWCOMER;
    mlc_history history = subject->history;
    mlc_time now = mlc_gate_now(gate);
    float size_bytes = (float)(int64_t)subject->size_bytes;
    float relative_size = size_bytes * gate->residents_per_byte;

    /* 1. The learner may sample the decision, whoever makes it. */
    mlc_feature_buckets features = mlc_feature_buckets_of(history, from_queue, relative_size, now);
    mlc_learner_offer(&gate->learner, subject->hash, features,
                      is_one_timer(history, from_queue) ? ONE_TIMER_INTEREST : 1, now);

    /* 2. While the cache fills, and during a pause, CLOCK's rule decides. */
    if (leaves_it_to_clock(gate)) {
        gate->last_value = NAN;
        return is_new || history.hits ? CLOCK_QUEUE : MLC_EVICT;
    }

    /* 3. Otherwise the object gets its best lease, if that is worth enough. */
    float price_factor = price_factor_for(gate, relative_size);
    lease_choice best =
        best_lease(gate, mlc_forecast_for(&gate->learner.model, features), price_factor);
    float hurdle = must_store ? -INFINITY : hurdle_for(gate, history, is_new, price_factor);
    int verdict = must_store || best.value > hurdle ? best.queue : MLC_EVICT;
    gate->last_value = best.value;
    gate->last_hurdle = hurdle;

    /* 4. The next review sets the rent from how much room was promised. */
    if (is_new)
        gate->leased_bytes += size_bytes;
    if (verdict != MLC_EVICT)
        gate->granted_byte_turnovers += size_bytes * gate->settings.lease_turnovers[verdict];
    return verdict;
}

/* An insertion is what moves the gate's time on, so all its periodic work starts here. */
MLC_INLINE int arrive(mlc_gate *gate, mlc_subject *newcomer, bool must_store) {
    gate->residents++;
    gate->resident_bytes += newcomer->size_bytes;
    gate->inserted_bytes += (double)(int64_t)newcomer->size_bytes;
    if (mlc_controller_advance(&gate->controller, newcomer->size_bytes))
        mlc_review(gate);
    mlc_time now = mlc_gate_now(gate);
    mlc_learner_catch_up(&gate->learner, now);

    mlc_history ghost;
    if (mlc_ghosts_take(&gate->ghosts, newcomer->hash, &ghost))
        newcomer->history = mlc_history_returned(ghost, now);
    else
        newcomer->history = mlc_history_first(now);
    return decide(gate, newcomer, MLC_NEWCOMER, must_store);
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

static void make_ghost(mlc_gate *gate, const mlc_subject *resident) {
    assert(gate->residents > 0 && gate->resident_bytes >= resident->size_bytes);
    gate->residents--;
    gate->resident_bytes -= resident->size_bytes;
    mlc_ghosts_put(&gate->ghosts, resident->hash, resident->history, mlc_gate_now(gate));
}

void mlc_gate_evict(mlc_gate *gate, const mlc_subject *victim) {
    /* Only at the first eviction is it known how many objects fit. */
    if (MLC_UNLIKELY(gate->ghosts_sized_for == 0))
        mlc_review_size_ghosts(gate, gate->residents);
    make_ghost(gate, victim);
}

void mlc_gate_forget(mlc_gate *gate, const mlc_subject *resident) {
    make_ghost(gate, resident);
    mlc_shadow_invalidate(&gate->controller.shadow, resident->hash);
}
