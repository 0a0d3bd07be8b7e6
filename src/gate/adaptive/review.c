/* The rent is not steered, but worked out afresh each time. The panel shows how much room all the
 * objects of each density would take, and the rent is the density at which they would just fill the
 * cache. So it is right from the first eviction, and does not lag behind the workload.
 *
 * The toll trades misses against promotions. It follows the controller: up while the gate beats
 * CLOCK, and down while it does not. A gate that is losing also becomes cautious: it trusts its
 * model less, and recency more. */
#include "gate/adaptive/review.h"

#include "gate/adaptive/steps.h"

#include <math.h>

#define FIRST_RENT 0.1f
#define MIN_RENT 1e-4f
#define MAX_RENT 1e3f
/* Between two reviews, the rent rises by e to the first power for each cacheful of promotions. In a
 * small cache those can be turnovers apart, so the rise also fades, at the second rate. */
#define CROWDING 0.5f
#define CROWDING_FADING 3.0f
/* Keeps the toll finite where CLOCK promotes nothing. */
#define MIN_PROMOTIONS_PER_MISS 0.01f

/* The toll for an admission. One that follows the controller starts at the second, and changes by e
 * to the third power for each unit of aggressiveness, between the last two. */
#define PLAIN_ADMISSION_TOLL 0.05f
#define FIRST_ADMISSION_TOLL 0.2f
#define ADMISSION_STEEPNESS 3.0f
#define MIN_ADMISSION_TOLL 0.03f
#define MAX_ADMISSION_TOLL 0.3f

/* A review visits the whole panel, so a small cache holds fewer than sixteen in a turnover. It
 * waits for one write for this many entries. It also waits for one part in this many of all the
 * writes so far, up to a limit, since an older gate has less to learn. But it never waits for long
 * in turnovers. */
enum {
    ENTRIES_PER_WRITE = 8,
    MIN_WRITES = 16,
    AGE_PARTS = 32,
    SETTLED_WRITES = 4096,
    MAX_REVIEW_PERIOD = 2 * MLC_TURNOVER,
};

/* The panel's size follows the number of residents, from a least size up to its limit. */
enum { RESIDENTS_PER_ENTRY = 2, ENOUGH_ENTRIES = 1024 };

/* Resizing the ghosts' table blurs it, so the number of residents is smoothed over this long, and
 * must have moved by one of these factors. */
#define RESIDENT_SMOOTHING_TURNOVERS 4.0f
#define SHRINK_GHOSTS_AT 0.8f
#define GROW_GHOSTS_AT 1.5f

#define SHADOW_SMOOTHING_TURNOVERS 0.25f

/* Densities are sorted into steps, eight to a doubling. A float's bits rise with its logarithm,
 * so their top ones serve as the step. */
enum { STEPS = 256, STEP_SHIFT = 20, LOWEST_STEP = (127 - 20) * 8 };

static uint32_t step_of(float density) {
    int32_t word;
    memcpy(&word, &density, sizeof word);
    return (uint32_t)MLC_CLAMP((word >> STEP_SHIFT) - LOWEST_STEP, 0, STEPS - 1);
}

static float density_at(float step) {
    uint32_t word = (uint32_t)((step + LOWEST_STEP) * (1 << STEP_SHIFT));
    float density;
    memcpy(&density, &word, sizeof density);
    return density;
}

/* Adds up the room that the panel stands for, by the rent that each object could pay. One large
 * object in a small sample would count for far too much, so none counts for more than `max_bytes`.
 */
static void count_demand(mlc_gate *gate, float max_bytes, float *bytes_by_step) {
    const mlc_panel *panel = &gate->learner.panel;
    for (uint32_t i = 0; i < panel->count; i++) {
        const mlc_panel_entry *entry = &panel->entries[i];
        mlc_subject object = {.history = entry->history,
                              .expiry = entry->expiry,
                              .class_id = entry->class_id,
                              .is_fresh = entry->is_fresh};
        float size_bytes = mlc_panel_size_bytes(entry);
        /* An object can be kept at this age only if it was worth keeping from the start. */
        float at_first = mlc_gate_forecast(gate, &object, 0)->density;
        float by_now = mlc_gate_forecast(gate, &object, mlc_gate_age_ticks(gate, &object))->density;
        float density = MLC_MIN(at_first, by_now);
        uint32_t step = mlc_gate_grace_left_ticks(gate, &object) > 0
                            ? STEPS - 1
                            : step_of(density / mlc_gate_price_factor(gate, size_bytes));
        bytes_by_step[step] += MLC_MIN(size_bytes * (float)(1u << entry->weight_shift), max_bytes);
    }
}

static float density_that_fills(mlc_gate *gate, float room_bytes) {
    enum { MIN_OBJECTS = 8 };
    float bytes_by_step[STEPS] = {0};
    count_demand(gate, room_bytes / MIN_OBJECTS, bytes_by_step);
    for (int step = STEPS - 1; step >= 0; step--) {
        if (bytes_by_step[step] > room_bytes)
            return density_at((float)step + 1 - room_bytes / bytes_by_step[step]);
        room_bytes -= bytes_by_step[step];
    }
    return 0;
}

/* Objects stay until their leases end, and not just while they are worth it. So the cache has room
 * for only a share of them, and the stretch shows whether that share is right. */
static void set_rent(mlc_gate *gate) {
    const mlc_gate_constants *fitted = &gate->settings.fitted;
    float room_bytes = fitted->planned_share * (float)(gate->resident_bytes + gate->freed_bytes);
    float rent = density_that_fills(gate, room_bytes) *
                 powf(gate->queues.stretch, -fitted->stretch_exponent);
    gate->rent = gate->planned_rent = MLC_CLAMP(rent, MIN_RENT, MAX_RENT);
}

void mlc_review_crowd(mlc_gate *gate, uint64_t promoted_bytes) {
    double time = (double)(int64_t)promoted_bytes * gate->controller.time_per_byte;
    float rise = CROWDING * (float)time / MLC_TURNOVER;
    gate->rent = MLC_MIN(gate->rent * (1 + rise), MAX_RENT);
}

static void ease_crowding(mlc_gate *gate, float elapsed_turnovers) {
    float faded_share = MLC_MIN(CROWDING_FADING * elapsed_turnovers, 1.0f);
    gate->rent *= powf(gate->planned_rent / gate->rent, faded_share);
}

void mlc_review_renewal(mlc_gate *gate, uint64_t renewed_bytes) {
    gate->renewed_bytes += renewed_bytes;
    if (gate->renewed_bytes <= gate->resident_bytes)
        return;
    uint64_t made_up_bytes = MLC_MIN(gate->untimed_bytes, gate->resident_bytes / 2);
    if (mlc_controller_advance(&gate->controller, made_up_bytes))
        mlc_review(gate);
}

/* Objects that came a turnover ago are out of their grace, however many they were. */
static void forget_untimed(mlc_gate *gate, float elapsed_turnovers) {
    double bytes = (double)MLC_MIN(gate->untimed_bytes, gate->resident_bytes);
    gate->untimed_bytes = (uint64_t)(bytes * (double)expf(-elapsed_turnovers));
}

static float admission_toll_of(const mlc_gate *gate) {
    if (!gate->settings.spares_first_writes)
        return PLAIN_ADMISSION_TOLL;
    float toll = FIRST_ADMISSION_TOLL * expf(ADMISSION_STEEPNESS * gate->controller.aggressiveness);
    return MLC_CLAMP(toll, MIN_ADMISSION_TOLL, MAX_ADMISSION_TOLL);
}

/* Where CLOCK promotes little, each promotion is a larger share of its total, and so costs more. */
static void set_toll(mlc_gate *gate) {
    const mlc_gate_constants *fitted = &gate->settings.fitted;
    float promotions_per_miss = gate->controller.promotions_per_miss + MIN_PROMOTIONS_PER_MISS;
    gate->toll = fitted->toll * expf(gate->controller.aggressiveness) *
                 powf(promotions_per_miss, -fitted->toll_exponent);
    gate->admission_toll = admission_toll_of(gate);
}

/* It grows as the aggressiveness falls from 0 to its lowest. */
static float caution_of(const mlc_gate *gate) {
    const mlc_controller *controller = &gate->controller;
    float share = controller->aggressiveness / controller->settings.min_aggressiveness;
    return MLC_CLAMP(gate->settings.fitted.max_caution * share, 0.0f, 1.0f);
}

size_t mlc_review_ghost_sets(const mlc_gate *gate, uint64_t residents) {
    uint64_t ghosts = (uint64_t)((float)residents * gate->settings.ghosts_per_resident);
    return (size_t)MLC_MIN((ghosts + MLC_GHOST_WAYS - 1) / MLC_GHOST_WAYS,
                           gate->settings.max_ghost_bytes / sizeof(mlc_ghost_set));
}

void mlc_review_size_ghosts(mlc_gate *gate, uint64_t residents) {
    gate->ghosts_sized_for = residents;
    gate->usual_residents = (float)residents;
    size_t sets = mlc_review_ghost_sets(gate, residents);
    if (sets != gate->ghosts.count)
        mlc_ghosts_resize(&gate->ghosts, sets * MLC_GHOST_WAYS);
    if (!gate->settings.resizes_ghosts_in_steps)
        mlc_ghosts_finish_resizing(&gate->ghosts, mlc_gate_now(gate));
}

/* With objects of mixed sizes the number of residents drifts, and the ghosts follow it. */
static void follow_residents(mlc_gate *gate, float elapsed_turnovers) {
    float weight = MLC_MIN(elapsed_turnovers / RESIDENT_SMOOTHING_TURNOVERS, 1.0f);
    gate->usual_residents += weight * ((float)gate->residents - gate->usual_residents);
    if (gate->ghosts_sized_for == 0 || gate->ghosts.pending_count > 0)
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

static uint32_t keys_to_sample(const mlc_gate *gate, uint32_t least) {
    uint64_t keys = gate->residents / RESIDENTS_PER_ENTRY / gate->settings.thinning;
    return (uint32_t)MLC_MIN(MLC_MAX(keys, least), gate->settings.max_sampled_keys);
}

/* Its ring never shrinks. */
static void limit_shadow(mlc_gate *gate) {
    mlc_shadow *shadow = &gate->controller.shadow;
    uint32_t keys = keys_to_sample(gate, MLC_SHADOW_MAX_ENTRIES / gate->settings.thinning);
    shadow->max_entries = MLC_MAX((uint32_t)mlc_round_up_pow2(keys), shadow->entries);
}

void mlc_review_init(mlc_gate *gate) {
    gate->rent = gate->planned_rent = FIRST_RENT;
    set_toll(gate);
    limit_shadow(gate);
}

static bool is_due(const mlc_gate *gate) {
    uint64_t for_panel =
        MLC_MAX(gate->learner.panel.count / ENTRIES_PER_WRITE, (uint32_t)MIN_WRITES);
    uint64_t for_age = MLC_MIN(gate->writes / AGE_PARTS, (uint64_t)SETTLED_WRITES);
    return gate->writes - gate->writes_at_review >= MLC_MAX(for_panel, for_age) ||
           mlc_gate_now(gate) - gate->reviewed_at >= MAX_REVIEW_PERIOD;
}

/* A small cache does as well with a small panel. The limit is first used after the review, so that
 * a live cache can make room for it. */
static void limit_panel(mlc_gate *gate) {
    gate->learner.max_entries = keys_to_sample(gate, ENOUGH_ENTRIES);
}

/* A small cache has few requests in a turnover. If it forgot them as soon as a large one does, it
 * would never have enough to overrule the prior. */
static void refit_model(mlc_gate *gate, float elapsed_turnovers) {
    mlc_hazard_constants constants = gate->settings.fitted.hazard;
    constants.forgetting *= (float)keys_to_sample(gate, 0) / MLC_PANEL_MAX_ENTRIES;
    mlc_learner_review(&gate->learner, &constants, elapsed_turnovers, mlc_gate_now(gate));
    gate->learner.hazards.caution = caution_of(gate);
    mlc_forecaster_forget(&gate->forecaster,
                          mlc_gate_forecast_slots(gate, gate->learner.panel.capacity));
}

void mlc_review(mlc_gate *gate) {
    gate->renewed_bytes = 0;
    forget_untimed(gate, gate->controller.elapsed_turnovers);
    mlc_pace_review(&gate->pace, gate->controller.elapsed_turnovers);
    fit_shadow(gate, gate->controller.elapsed_turnovers);
    set_toll(gate);
    ease_crowding(gate, gate->controller.elapsed_turnovers);
    if (!is_due(gate))
        return;
    mlc_time now = mlc_gate_now(gate);
    float elapsed_turnovers = (float)(now - gate->reviewed_at) / MLC_TURNOVER;
    gate->reviewed_at = now;
    gate->writes_at_review = gate->writes;
    gate->residents_per_byte = (float)mlc_ratio(gate->residents, gate->resident_bytes);
    refit_model(gate, elapsed_turnovers);
    mlc_queues_review(&gate->queues, elapsed_turnovers);
    set_rent(gate);
    follow_residents(gate, elapsed_turnovers);
    limit_panel(gate);
    limit_shadow(gate);
}
