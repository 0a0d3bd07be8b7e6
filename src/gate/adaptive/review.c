/* Three things steer the gate, each on a longer time scale than the one before.
 *
 *  1. Rent keeps the leases within the cache. It rises when more room is being promised than the
 *     cache has, and falls when less is.
 *  2. The toll trades misses against promotions. It follows the controller: up while the gate beats
 *     CLOCK, and down while it does not. A gate that is losing also becomes lenient to referenced
 *     objects, which brings it close to CLOCK's rule.
 *  3. If it goes on losing, it pauses: every decision is left to CLOCK's rule for a while. The
 *     model keeps learning, and the gate then takes over again, as it did when the cache filled. */
#include "gate/adaptive/review.h"

#include <math.h>

#define FIRST_RENT 0.25f
#define MIN_RENT 0.003f
#define MAX_RENT 8.0f
/* Caps what one review can see, so that a few long leases do not make the rent jump. */
#define MAX_EXCESS_DEMAND_TURNOVERS 3.0

#define MIN_AGGRESSIVENESS (-0.9f)
/* A promotion wins about one hit at best, and pays rent too. Much above this, few could pay. */
#define MAX_TOLL 0.6f
/* At the lowest aggressiveness, a referenced object is kept unless it would lose this much. */
#define MAX_LENIENCY 0.7f
/* Keeps the toll finite where CLOCK promotes nothing. */
#define MIN_PROMOTIONS_PER_MISS 0.01f

/* A share of CLOCK's misses that may be noise in the shadow's sample, and so adds no debt. */
#define TOLERATED_EXCESS 0.005f
/* Some credit is kept from good times, since a long lease costs misses first and repays later. */
#define MAX_CREDIT_TURNOVERS 0.5f
#define MIN_PAUSE_TURNOVERS 16.0f
#define MAX_PAUSE_TURNOVERS 128.0f

/* Resizing the ghosts' table blurs it, so the number of residents is smoothed over this long, and
 * must have moved by one of these factors. */
#define RESIDENT_SMOOTHING_TURNOVERS 4.0f
#define SHRINK_GHOSTS_AT 0.8f
#define GROW_GHOSTS_AT 1.5f

#define SHADOW_SMOOTHING_TURNOVERS 0.25f

void mlc_review_scale_rent(mlc_gate *gate, float factor) {
    gate->rent = MLC_CLAMP(gate->rent * factor, MIN_RENT, MAX_RENT);
}

/* Step 1. By Little's law, the mean length of lease granted for each inserted byte says how full
 * the cache is about to be. That shows long before the queues themselves grow. */
static void adjust_rent(mlc_gate *gate, float elapsed_turnovers) {
    const mlc_gate_constants *fitted = &gate->settings.fitted;
    double budget_byte_turnovers = gate->leased_bytes * fitted->lease_budget;
    /* Leases that ended early are taken off the sum, and many may end at once. */
    double granted_byte_turnovers =
        MLC_MAX(gate->granted_byte_turnovers, -MAX_EXCESS_DEMAND_TURNOVERS * gate->inserted_bytes);
    double excess_turnovers =
        (granted_byte_turnovers - budget_byte_turnovers) / gate->inserted_bytes;
    excess_turnovers = MLC_MIN(excess_turnovers, MAX_EXCESS_DEMAND_TURNOVERS);
    mlc_review_scale_rent(gate,
                          expf(fitted->rent_gain * elapsed_turnovers * (float)excess_turnovers));
    gate->inserted_bytes = 0;
    gate->leased_bytes = 0;
    gate->granted_byte_turnovers = 0;
}

/* Step 2. Where CLOCK promotes little, each promotion is a larger share of its total, and so costs
 * more. */
static void set_toll(mlc_gate *gate) {
    const mlc_gate_constants *fitted = &gate->settings.fitted;
    float aggressiveness = gate->controller.aggressiveness;
    float promotions_per_miss = gate->controller.promotions_per_miss + MIN_PROMOTIONS_PER_MISS;
    float toll =
        fitted->toll * expf(aggressiveness) * powf(promotions_per_miss, -fitted->toll_exponent);
    gate->toll = MLC_MIN(toll, MAX_TOLL);
    gate->leniency = MAX_LENIENCY * MLC_MAX(aggressiveness / MIN_AGGRESSIVENESS, 0.0f);
}

/* With no share for CLOCK, a queue's urgency is 1 over its lease. As the share rises to 1 the
 * urgencies draw together, until the queues drain oldest first, as if they were one. */
static void set_clock_share(mlc_gate *gate, float share) {
    gate->clock_share = share;
    for (int i = 0; i < MLC_LEASES; i++)
        gate->urgencies[i] = powf(gate->settings.lease_turnovers[i], MLC_MIN(share, 1.0f) - 1);
}

/* The share falls steadily. A pause is a share so far above 1 that it takes that long to get
 * there. */
static void take_over(mlc_gate *gate, float elapsed_turnovers) {
    if (mlc_controller_is_filling(&gate->controller))
        return;
    float share = gate->clock_share - elapsed_turnovers / gate->settings.handover_turnovers;
    set_clock_share(gate, MLC_MAX(share, 0.0f));
}

/* Step 3, which is the last resort, since a change of rule costs misses too. Each pause is twice as
 * long as the one before, unless the gate has won in between. */
static void pause_if_losing(mlc_gate *gate, float elapsed_turnovers) {
    gate->debt_turnovers += elapsed_turnovers * (gate->controller.excess_misses - TOLERATED_EXCESS);
    if (gate->debt_turnovers <= 0) {
        gate->debt_turnovers = MLC_MAX(gate->debt_turnovers, -MAX_CREDIT_TURNOVERS);
        gate->pause_turnovers =
            MLC_MAX(gate->pause_turnovers - elapsed_turnovers, MIN_PAUSE_TURNOVERS);
    } else if (gate->debt_turnovers > gate->settings.debt_limit_turnovers) {
        set_clock_share(gate, 1 + gate->pause_turnovers / gate->settings.handover_turnovers);
        gate->debt_turnovers = 0;
        gate->pause_turnovers = MLC_MIN(2 * gate->pause_turnovers, MAX_PAUSE_TURNOVERS);
    }
}

static size_t wanted_ghost_sets(const mlc_gate *gate, uint64_t residents) {
    uint64_t ghosts = (uint64_t)((float)residents * gate->settings.ghosts_per_resident);
    return MLC_MIN((ghosts + MLC_GHOST_WAYS - 1) / MLC_GHOST_WAYS,
                   gate->settings.max_ghost_bytes / sizeof(mlc_ghost_set));
}

size_t mlc_gate_ghost_bytes(const mlc_gate *gate) {
    size_t wanted = wanted_ghost_sets(gate, gate->residents);
    return MLC_MAX(wanted, gate->ghosts.set_count) * sizeof(mlc_ghost_set);
}

void mlc_review_size_ghosts(mlc_gate *gate, uint64_t residents) {
    gate->ghosts_sized_for = residents;
    gate->usual_residents = (float)residents;
    size_t sets = wanted_ghost_sets(gate, residents);
    if (sets != gate->ghosts.set_count)
        mlc_ghosts_resize(&gate->ghosts, sets * MLC_GHOST_WAYS, mlc_gate_now(gate));
}

/* With objects of mixed sizes the number of residents drifts, and the ghosts follow it. */
static void follow_residents(mlc_gate *gate, float elapsed_turnovers) {
    float weight = MLC_MIN(elapsed_turnovers / RESIDENT_SMOOTHING_TURNOVERS, 1.0f);
    gate->usual_residents += weight * ((float)gate->residents - gate->usual_residents);
    if (gate->ghosts_sized_for == 0)
        return;
    float sized_for = (float)gate->ghosts_sized_for;
    if (gate->usual_residents < SHRINK_GHOSTS_AT * sized_for ||
        gate->usual_residents > GROW_GHOSTS_AT * sized_for)
        mlc_review_size_ghosts(gate, (uint64_t)gate->usual_residents + 1);
}

/* A live cache loses some room to dead bytes, and would under CLOCK too. A shadow with all of the
 * capacity would then seem to win whatever the gate did. Time passes only while the cache is full,
 * so what it holds at a review is what it can hold. */
static void fit_shadow(mlc_gate *gate, float elapsed_turnovers) {
    if (!gate->settings.max_classes || mlc_controller_is_filling(&gate->controller))
        return;
    uint64_t *capacity_bytes = &gate->controller.shadow.full_capacity_bytes;
    double weight = MLC_MIN(elapsed_turnovers / SHADOW_SMOOTHING_TURNOVERS, 1.0f);
    double excess_bytes = (double)*capacity_bytes - (double)gate->resident_bytes;
    *capacity_bytes = (uint64_t)((double)*capacity_bytes - weight * excess_bytes + 0.5);
}

void mlc_review_init(mlc_gate *gate, uint64_t capacity_bytes) {
    const mlc_gate_constants *fitted = &gate->settings.fitted;
    mlc_controller_settings steering = {.margin = fitted->margin,
                                        .gain = fitted->aggressiveness_gain,
                                        .min_aggressiveness = MIN_AGGRESSIVENESS,
                                        .max_aggressiveness = fitted->max_aggressiveness};
    mlc_controller_init(&gate->controller, &steering, capacity_bytes);
    gate->rent = FIRST_RENT;
    gate->pause_turnovers = MIN_PAUSE_TURNOVERS;
    set_toll(gate);
    set_clock_share(gate, 1);
}

void mlc_review(mlc_gate *gate) {
    float elapsed_turnovers = gate->controller.elapsed_turnovers;
    gate->residents_per_byte = (float)mlc_ratio(gate->residents, gate->resident_bytes);
    mlc_learner_review(&gate->learner, elapsed_turnovers);
    mlc_pace_review(&gate->pace, elapsed_turnovers);
    adjust_rent(gate, elapsed_turnovers);
    set_toll(gate);
    if (gate->clock_share > 0)
        take_over(gate, elapsed_turnovers);
    else
        pause_if_losing(gate, elapsed_turnovers);
    follow_residents(gate, elapsed_turnovers);
    fit_shadow(gate, elapsed_turnovers);
}
