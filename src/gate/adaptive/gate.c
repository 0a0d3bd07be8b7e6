#include "gate/adaptive/gate.h"

#include <math.h>
#include <stdlib.h>

/* Under CLOCK's rule everything joins this queue. */
enum { CLOCK_QUEUE = 1 };

#define MIN_AGGRESSIVENESS (-0.9f)
#define FIRST_RENT 0.25f
#define MIN_RENT 0.003f
#define MAX_RENT 8.0f
/* Above this no promotion could pay, since it wins at most one hit. */
#define MAX_TOLL 0.6f
/* At the least bold, a referenced object is kept unless it would lose this much: almost as CLOCK.
 */
#define MAX_LENIENCY 0.7f
/* Objects seen only once are most of the decisions, and all alike. */
#define ONE_TIMER_INTEREST 0.4f

/* What a newcomer must be worth, where storing it is a choice. */
#define ADMISSION_TOLL 0.05f

#define HANDOVER_TURNOVERS 1.25f
#define TOLERATED_EXCESS 0.005f
#define MAX_CREDIT_TURNOVERS 0.5f
#define MIN_PAUSE_TURNOVERS 16.0f
#define MAX_PAUSE_TURNOVERS 128.0f

/* As clock_share rises the leases draw together, until the queues drain oldest first, as one. */
static void set_urgencies(mlc_gate *gate) {
    for (int i = 0; i < MLC_LEASES; i++)
        gate->urgencies[i] =
            powf(gate->settings.lease_turnovers[i], MLC_MIN(gate->clock_share, 1.0f) - 1);
}

/* Where CLOCK promotes little, each promotion is a larger share of them, and so costs more. */
static void set_toll(mlc_gate *gate) {
    const mlc_controller *controller = &gate->controller;
    float toll =
        gate->settings.fitted.toll * expf(controller->aggressiveness) *
        powf(controller->promotions_per_miss + 0.01f, -gate->settings.fitted.toll_exponent);
    gate->toll = MLC_MIN(toll, MAX_TOLL);
    gate->leniency = MAX_LENIENCY * MLC_MAX(controller->aggressiveness / MIN_AGGRESSIVENESS, 0.0f);
}

mlc_gate *mlc_gate_create(const mlc_gate_settings *settings, uint64_t capacity_bytes,
                          uint64_t seed) {
    mlc_gate *gate = calloc(1, sizeof *gate);
    if (!gate)
        return NULL;
    gate->settings = *settings;
    gate->rent = FIRST_RENT;
    gate->clock_share = 1;
    gate->pause_turnovers = MIN_PAUSE_TURNOVERS;
    for (int i = 0; i < MLC_LEASES; i++)
        gate->window_turnovers[i] =
            settings->lease_turnovers[i] - (i ? settings->lease_turnovers[i - 1] : 0);
    mlc_learner_init(&gate->learner, settings->lease_turnovers, settings->prior,
                     settings->fitted.learning_rate, seed);
    mlc_controller_settings steering = {settings->fitted.margin,
                                        settings->fitted.aggressiveness_gain, MIN_AGGRESSIVENESS,
                                        settings->fitted.max_aggressiveness};
    mlc_controller_init(&gate->controller, &steering, capacity_bytes);
    set_urgencies(gate);
    set_toll(gate);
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

/* By Little's law, the leases granted for each inserted byte say how full the cache is about to be,
 * long before it shows in the queues. */
static void adjust_rent(mlc_gate *gate, float elapsed) {
    const mlc_gate_settings *settings = &gate->settings;
    double over =
        (gate->granted_byte_turnovers - gate->leased_bytes * settings->fitted.lease_budget) /
        gate->inserted_bytes;
    gate->rent *= expf(settings->fitted.rent_gain * elapsed * (float)MLC_MIN(over, 3.0));
    gate->rent = MLC_CLAMP(gate->rent, MIN_RENT, MAX_RENT);
    gate->inserted_bytes = gate->leased_bytes = gate->granted_byte_turnovers = 0;
}

/* The last resort, since a change of rule costs misses too. If leniency has not stopped the losses,
 * hand back to CLOCK for a while: twice as long each time, unless the gate has won in between. */
static void adjust_clock_share(mlc_gate *gate, float elapsed) {
    const mlc_controller *controller = &gate->controller;
    if (gate->clock_share > 0) {
        gate->clock_share -= controller->filling_turnovers > 0 ? 0 : elapsed / HANDOVER_TURNOVERS;
        gate->clock_share = MLC_MAX(gate->clock_share, 0.0f);
        set_urgencies(gate);
        return;
    }
    gate->debt_turnovers += elapsed * (controller->excess_misses - TOLERATED_EXCESS);
    if (gate->debt_turnovers <= 0) {
        /* Some credit is kept, since a long lease costs misses first and repays them later. */
        gate->debt_turnovers = MLC_MAX(gate->debt_turnovers, -MAX_CREDIT_TURNOVERS);
        gate->pause_turnovers = MLC_MAX(gate->pause_turnovers - elapsed, MIN_PAUSE_TURNOVERS);
    } else if (gate->debt_turnovers > gate->settings.debt_limit_turnovers) {
        gate->debt_turnovers = 0;
        gate->clock_share = 1 + gate->pause_turnovers / HANDOVER_TURNOVERS;
        gate->pause_turnovers = MLC_MIN(2 * gate->pause_turnovers, MAX_PAUSE_TURNOVERS);
        set_urgencies(gate);
    }
}

static size_t wanted_ghost_sets(const mlc_gate *gate, uint64_t residents) {
    uint64_t histories = (uint64_t)((float)residents * gate->settings.ghosts_per_resident);
    return MLC_MIN((histories + MLC_GHOST_WAYS - 1) / MLC_GHOST_WAYS,
                   gate->settings.max_ghost_bytes / sizeof(mlc_ghost_set));
}

size_t mlc_gate_ghost_bytes(const mlc_gate *gate) {
    size_t wanted = wanted_ghost_sets(gate, gate->residents);
    return MLC_MAX(wanted, gate->ghosts.set_count) * sizeof(mlc_ghost_set);
}

static void size_ghosts(mlc_gate *gate, uint64_t residents) {
    gate->ghosts_sized_for = residents;
    gate->usual_residents = (float)residents;
    size_t sets = wanted_ghost_sets(gate, residents);
    if (sets != gate->ghosts.set_count)
        mlc_ghosts_resize(&gate->ghosts, sets * MLC_GHOST_WAYS, mlc_gate_now(gate));
}

/* With mixed sizes the number of residents drifts. Resizing blurs the ghosts, so it is kept rare.
 */
static void follow_residents(mlc_gate *gate, float elapsed) {
    float sized_for = (float)gate->ghosts_sized_for;
    gate->usual_residents +=
        MLC_MIN(elapsed / 4, 1.0f) * ((float)gate->residents - gate->usual_residents);
    if (sized_for > 0 &&
        (gate->usual_residents < 0.8f * sized_for || gate->usual_residents > 1.5f * sized_for))
        size_ghosts(gate, (uint64_t)gate->usual_residents + 1);
}

static void review(mlc_gate *gate) {
    float elapsed = gate->controller.elapsed_turnovers;
    gate->per_mean_byte = (float)mlc_ratio(gate->residents, gate->resident_bytes);
    mlc_learner_review(&gate->learner, elapsed);
    adjust_rent(gate, elapsed);
    adjust_clock_share(gate, elapsed);
    set_toll(gate);
    follow_residents(gate, elapsed);
}

/* A small object costs less to copy, but as much to lock and relink. */
static float toll_for(const mlc_gate *gate, float weight) {
    return gate->toll * MLC_MAX(weight, 1.0f);
}

/* The lease with the highest value above `bar`, or MLC_EVICT. Window by window, an object that is
 * still waiting for its first request may win a hit, and pays rent; one that has had its hit either
 * stays active, which saves renewing a shorter lease, or goes quiet and wastes its room. */
static int best_lease(mlc_gate *gate, mlc_forecast forecast, float weight, float bar) {
    const mlc_gate_settings *settings = &gate->settings;
    mlc_chances rent = gate->window_turnovers * (gate->rent * weight);
    float renewal =
        settings->fitted.renewal_cost + settings->fitted.renewal_tolls * toll_for(gate, weight);
    mlc_chances waiting = forecast.first - rent;
    mlc_chances served =
        forecast.again * renewal - (1 - forecast.again) * rent * settings->fitted.idle_rent_share;

    int best = 0;
    float value = 0, unserved = 1, highest = -INFINITY;
    for (int lease = 0; lease < MLC_LEASES; lease++) {
        value += served[lease] + unserved * (waiting[lease] - served[lease]);
        unserved *= 1 - forecast.first[lease];
        best = value > highest ? lease : best;
        highest = MLC_MAX(highest, value);
    }
    gate->last_value = highest;
    gate->last_bar = bar;
    return highest > bar ? best : MLC_EVICT;
}

MLC_INLINE int decide(mlc_gate *gate, const mlc_subject *subject, unsigned from_queue,
                      bool must_store) {
    bool is_new = from_queue == MLC_NEWCOMER;
    mlc_history history = subject->history;
    float size = (float)(int64_t)subject->size_bytes, relative_size = size * gate->per_mean_byte;
    mlc_feature_buckets features =
        mlc_feature_buckets_of(history, from_queue, relative_size, mlc_gate_now(gate));
    bool is_one_timer = !history.gap & !history.hits & (is_new | (from_queue == 0));
    mlc_learner_offer(&gate->learner, subject->hash, features,
                      is_one_timer ? ONE_TIMER_INTEREST : 1, mlc_gate_now(gate));
    gate->last_value = NAN;
    if (gate->clock_share > 0 && mlc_random_unit(&gate->learner.random) < gate->clock_share)
        return is_new || history.hits ? CLOCK_QUEUE : MLC_EVICT;

    float weight = relative_size == 1 ? 1 : powf(relative_size, gate->settings.size_exponent);
    float bar = is_new ? ADMISSION_TOLL * weight - gate->leniency
                       : toll_for(gate, weight) - (history.hits ? gate->leniency : 0);
    int lease = best_lease(gate, mlc_forecast_for(&gate->learner.model, features), weight,
                           must_store ? -INFINITY : bar);
    lease = must_store ? MLC_MAX(lease, 0) : lease;
    gate->leased_bytes += is_new ? size : 0;
    gate->granted_byte_turnovers +=
        lease == MLC_EVICT ? 0 : size * gate->settings.lease_turnovers[lease];
    return lease;
}

MLC_INLINE int arrive(mlc_gate *gate, mlc_subject *newcomer, bool must_store) {
    gate->residents++;
    gate->resident_bytes += newcomer->size_bytes;
    gate->inserted_bytes += (double)(int64_t)newcomer->size_bytes;
    if (mlc_controller_advance(&gate->controller, newcomer->size_bytes))
        review(gate);
    mlc_time now = mlc_gate_now(gate);
    mlc_learner_catch_up(&gate->learner, now);

    mlc_history *history = &newcomer->history;
    if (mlc_ghosts_take(&gate->ghosts, newcomer->hash, history)) {
        *history = mlc_history_touch(*history, now);
        history->hits = 0;
        history->gap = history->gap ? history->gap : 1;
    } else {
        *history = mlc_history_first(now);
    }
    return decide(gate, newcomer, MLC_NEWCOMER, must_store);
}

unsigned mlc_gate_admit(mlc_gate *gate, mlc_subject *newcomer) {
    return (unsigned)arrive(gate, newcomer, true);
}

int mlc_gate_offer(mlc_gate *gate, mlc_subject *newcomer) {
    int verdict = arrive(gate, newcomer, false);
    if (verdict == MLC_EVICT)
        mlc_gate_evict(gate, newcomer);
    return verdict;
}

int mlc_gate_judge(mlc_gate *gate, mlc_subject *tail, unsigned queue) {
    int verdict = decide(gate, tail, queue, false);
    tail->history = mlc_history_judged(tail->history, mlc_gate_now(gate));
    return verdict;
}

void mlc_gate_evict(mlc_gate *gate, const mlc_subject *victim) {
    /* Only now is it known how many objects fit. */
    if (MLC_UNLIKELY(gate->ghosts_sized_for == 0))
        size_ghosts(gate, gate->residents);
    gate->residents--;
    gate->resident_bytes -= victim->size_bytes;
    mlc_ghosts_put(&gate->ghosts, victim->hash, victim->history, mlc_gate_now(gate));
}

void mlc_gate_forget(mlc_gate *gate, const mlc_subject *resident) {
    gate->residents--;
    gate->resident_bytes -= resident->size_bytes;
    mlc_ghosts_put(&gate->ghosts, resident->hash, resident->history, mlc_gate_now(gate));
    mlc_shadow_spoil(&gate->controller.shadow, resident->hash);
}
