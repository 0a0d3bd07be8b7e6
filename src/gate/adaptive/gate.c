/* The gate's decisions. review.c sets the prices that they use. */
#include "gate/adaptive/gate.h"

#include "gate/adaptive/review.h"
#include "gate/adaptive/steps.h"

#include <math.h>
#include <stdlib.h>

/* A tail that is kept counts as if it had freed this share of its room, at the rent. So a queue's
 * cost stays finite while it frees nothing. */
#define KEPT_ROOM_SHARE 0.02f

mlc_gate *mlc_gate_create(const mlc_gate_settings *settings, uint64_t capacity_bytes) {
    mlc_gate *gate = calloc(1, sizeof *gate);
    if (!gate)
        return NULL;
    const mlc_gate_constants *fitted = &settings->fitted;
    gate->settings = *settings;
    gate->learner.max_entries = settings->max_sampled_keys;
    mlc_hazards_init(&gate->learner.hazards, settings->prior);
    mlc_queues_init(&gate->queues);
    if (!mlc_forecaster_init(&gate->forecaster, fitted->lease_turnovers, fitted->quiet_share) ||
        !mlc_controller_init(&gate->controller, &fitted->controller, capacity_bytes,
                             settings->max_sampled_keys) ||
        (settings->max_classes &&
         !mlc_classes_init(&gate->learner.classes, settings->max_classes))) {
        mlc_gate_free(gate);
        return NULL;
    }
    mlc_review_init(gate);
    return gate;
}

void mlc_gate_free(mlc_gate *gate) {
    if (!gate)
        return;
    mlc_ghosts_free(&gate->ghosts);
    mlc_forecaster_free(&gate->forecaster);
    mlc_controller_free(&gate->controller);
    mlc_panel_free(&gate->learner.panel);
    mlc_classes_free(&gate->learner.classes);
    free(gate);
}

static size_t fixed_bytes(uint32_t panel_entries, uint32_t forecasts, uint32_t shadow_entries) {
    return sizeof(mlc_gate) + mlc_panel_bytes(panel_entries) + forecasts * sizeof(mlc_forecast) +
           mlc_shadow_bytes(shadow_entries);
}

size_t mlc_gate_max_fixed_bytes(uint32_t max_sampled_keys) {
    return fixed_bytes(max_sampled_keys, mlc_forecaster_slots_for(max_sampled_keys),
                       max_sampled_keys);
}

size_t mlc_gate_bytes(const mlc_gate *gate) {
    return fixed_bytes(gate->learner.panel.capacity, gate->forecaster.slots,
                       gate->controller.shadow.entries) +
           mlc_classes_bytes(&gate->learner.classes) + gate->ghosts.memory.capacity_bytes;
}

size_t mlc_gate_planned_bytes(const mlc_gate *gate) {
    uint32_t panel_entries = MLC_MAX(gate->learner.panel.capacity,
                                     (uint32_t)mlc_round_up_pow2(gate->learner.max_entries));
    uint32_t shadow_entries =
        MLC_MIN(2 * gate->controller.shadow.entries, gate->settings.max_sampled_keys);
    size_t ghost_bytes = mlc_review_ghost_sets(gate, gate->residents) * sizeof(mlc_ghost_set);
    return fixed_bytes(panel_entries, mlc_gate_forecast_slots(gate, panel_entries),
                       shadow_entries) +
           mlc_classes_bytes(&gate->learner.classes) +
           MLC_MAX(ghost_bytes, gate->ghosts.memory.capacity_bytes);
}

void mlc_gate_see_sampled(mlc_gate *gate, const mlc_subject *object, bool missed) {
    uint32_t bits = mlc_sampling_bits(object->hash);
    mlc_uptime expiry = object->class_id == MLC_NO_CLASS ? MLC_NO_EXPIRY : object->expiry;
    if (mlc_shadow_samples(&gate->controller.shadow, bits))
        mlc_shadow_request(&gate->controller.shadow, bits, object->size_bytes, expiry, missed);
    if (!mlc_learner_follows(&gate->learner, bits))
        return;
    mlc_learner_see_request(&gate->learner, bits, mlc_gate_now(gate));
    if (!missed)
        mlc_learner_watch(&gate->learner, bits, object, mlc_gate_now(gate));
}

bool mlc_gate_is_in_grace(const mlc_gate *gate, const mlc_subject *object) {
    return mlc_gate_grace_left_ticks(gate, object) > 0;
}

/* What one object pays. */
typedef struct prices {
    float factor, rent, toll;
} prices;

/* A small object costs less to copy, but as much to lock and relink, so its toll has no discount.
 */
MLC_INLINE prices prices_for(const mlc_gate *gate, const mlc_subject *object) {
    float factor = mlc_gate_price_factor(gate, (float)(int64_t)object->size_bytes);
    return (prices){factor, gate->rent * factor, gate->toll * MLC_MAX(factor, 1.0f)};
}

/* In its grace an object is sure to be renewed. So a lease that ends sooner still leads to the hits
 * of one that covers the grace, and to the rent until then. It costs tolls, and it wastes less room
 * on an object that is read once. */
static mlc_per_lease with_renewals(const mlc_gate *gate, mlc_per_lease values, mlc_per_lease hits,
                                   prices price, uint32_t grace_ticks) {
    mlc_per_lease leases = gate->forecaster.lease_turnovers;
    float grace_turnovers = (float)grace_ticks / MLC_TICKS_PER_TURNOVER;
    int covering = 0;
    while (covering + 1 < MLC_LEASES && leases[covering] < grace_turnovers)
        covering++;
    for (int lease = 0; lease < covering; lease++) {
        float later_hits = hits[covering] - hits[lease], waiting = 1 - hits[lease];
        float later_turnovers = grace_turnovers - leases[lease];
        values[lease] += later_hits - price.rent * later_turnovers * (waiting - later_hits / 2) -
                         price.toll * waiting * later_turnovers / leases[lease];
    }
    return values;
}

/* It has no branch, since none could be predicted. */
MLC_INLINE int first_lease_worth(mlc_per_lease values, float value) {
    typedef int32_t ints __attribute__((vector_size(sizeof(mlc_per_lease))));
    ints bits = (values == value) & (ints){1, 2, 4, 8};
    return __builtin_ctz((uint32_t)(bits[0] | bits[1] | bits[2] | 8));
}

/* Returns the best lease, or MLC_EVICT if that is not worth the hurdle. */
MLC_INLINE int decide(mlc_gate *gate, const mlc_subject *object, const mlc_forecast *forecast,
                      prices price, float hurdle) {
    mlc_per_lease values = forecast->hits - price.rent * forecast->paying_turnovers;
    uint32_t grace_ticks = mlc_gate_grace_left_ticks(gate, object);
    if (grace_ticks > 0) {
        values = with_renewals(gate, values, forecast->hits, price, grace_ticks);
        hurdle = -INFINITY;
    }
    float best_value = mlc_highest(values);
    gate->last_value = best_value;
    gate->last_hurdle = hurdle;
    return best_value > hurdle ? first_lease_worth(values, best_value) : MLC_EVICT;
}

/* A write is what moves the gate's time on, so all its periodic work starts here. */
MLC_INLINE void take_room(mlc_gate *gate, uint64_t size_bytes) {
    uint64_t new_bytes = size_bytes;
    if (gate->freed_bytes > 0) {
        new_bytes -= MLC_MIN(gate->freed_bytes, size_bytes);
        gate->freed_bytes -= size_bytes - new_bytes;
        gate->untimed_bytes += size_bytes - new_bytes;
    }
    gate->writes++;
    if (mlc_controller_advance(&gate->controller, new_bytes))
        mlc_review(gate);
}

void mlc_gate_take_room(mlc_gate *gate, uint64_t size_bytes) {
    take_room(gate, size_bytes);
}

MLC_INLINE mlc_history recall(mlc_gate *gate, uint64_t hash) {
    mlc_time now = mlc_gate_now(gate);
    mlc_history ghost = mlc_ghosts_take(&gate->ghosts, hash, now);
    /* It rises with every five of the last sixteen requests. */
    uint32_t novelty = mlc_count_bits((uint16_t)gate->unknown_keys) / 5;
    mlc_gate_note_novelty(gate, ghost.count == 0);
    mlc_history_word known = {mlc_history_returned(ghost, now)};
    mlc_history_word unknown = {mlc_history_first(now, novelty)};
    return (mlc_history_word){.word = mlc_select(ghost.count != 0, known.word, unknown.word)}
        .history;
}

MLC_INLINE int arrive(mlc_gate *gate, mlc_subject *newcomer, bool may_decline) {
    gate->residents++;
    gate->resident_bytes += newcomer->size_bytes;
    if (MLC_UNLIKELY(!gate->is_full))
        gate->residents_per_byte = (float)mlc_ratio(gate->residents, gate->resident_bytes);
    take_room(gate, newcomer->size_bytes);
    newcomer->history = recall(gate, newcomer->hash);
    mlc_gate_watch(gate, newcomer);

    prices price = prices_for(gate, newcomer);
    float hurdle = may_decline && gate->is_full ? gate->admission_toll * price.factor : -INFINITY;
    if (MLC_UNLIKELY(!gate->is_full))
        price.rent *= gate->settings.fitted.filling_rent_share;
    return decide(gate, newcomer, mlc_gate_forecast(gate, newcomer, 0), price, hurdle);
}

unsigned mlc_gate_admit(mlc_gate *gate, mlc_subject *newcomer) {
    int queue = arrive(gate, newcomer, false);
    assert(queue >= 0 && queue < MLC_LEASES);
    return (unsigned)queue;
}

int mlc_gate_offer(mlc_gate *gate, mlc_subject *newcomer) {
    int verdict = arrive(gate, newcomer, true);
    if (verdict == MLC_EVICT)
        mlc_gate_evict(gate, newcomer);
    return verdict;
}

/* Had the tail stayed where it was, an evicted one could still have won hits, and a promoted one
 * would have put its toll off. */
MLC_INLINE void charge_queue(mlc_gate *gate, unsigned queue, int verdict, float density,
                             prices price) {
    const mlc_gate_constants *fitted = &gate->settings.fitted;
    float lost = density, freed_room = price.factor;
    if (verdict != MLC_EVICT) {
        freed_room *= KEPT_ROOM_SHARE;
        lost = fitted->queue_tolls * price.toll / fitted->lease_turnovers[verdict] +
               gate->rent * freed_room;
    }
    mlc_queues_note(&gate->queues, queue, lost / gate->rent, freed_room);
}

int mlc_gate_judge(mlc_gate *gate, mlc_subject *tail, unsigned queue) {
    assert(queue < MLC_LEASES);
    gate->is_full = true;
    const mlc_forecast *forecast = mlc_gate_forecast(gate, tail, mlc_gate_age_ticks(gate, tail));
    prices price = prices_for(gate, tail);
    float hurdle = price.toll * (tail->history.hits ? gate->settings.fitted.hit_toll_share : 1);
    int verdict = decide(gate, tail, forecast, price, hurdle);
    if (MLC_UNLIKELY(mlc_gate_grace_left_ticks(gate, tail) > 0)) {
        /* No rent would free its room, so drawing on its queue was as costly as can be. */
        float freed_room = KEPT_ROOM_SHARE * price.factor;
        mlc_queues_note(&gate->queues, queue, MLC_MAX_QUEUE_COST * freed_room, freed_room);
        mlc_review_renewal(gate, tail->size_bytes);
    } else {
        charge_queue(gate, queue, verdict, forecast->density, price);
    }
    if (verdict != MLC_EVICT)
        mlc_review_crowd(gate, tail->size_bytes);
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
