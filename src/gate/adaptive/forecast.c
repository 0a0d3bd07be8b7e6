#include "gate/adaptive/forecast.h"

#include <math.h>
#include <stdlib.h>

/* A long lease spares an active object its renewals. That is worth this share of the rent. */
#define ACTIVE_REBATE 0.05f

enum { MIN_SLOTS = 64, ENTRIES_PER_SLOT = 8 };

_Static_assert(_Alignof(mlc_forecast) <= _Alignof(max_align_t), "calloc aligns the table");

uint32_t mlc_forecaster_slots_for(uint32_t panel_capacity) {
    return MLC_MAX(panel_capacity / ENTRIES_PER_SLOT, (uint32_t)MIN_SLOTS);
}

/* If memory runs out, the table stays as it was. */
static bool replace_table(mlc_forecaster *forecaster, uint32_t slots) {
    mlc_forecast *table = calloc(slots, sizeof *table);
    if (!table)
        return false;
    free(forecaster->table);
    forecaster->table = table;
    forecaster->slots = slots;
    forecaster->slot_shift = 32 - mlc_bit_length(slots - 1);
    return true;
}

bool mlc_forecaster_init(mlc_forecaster *forecaster, const float *lease_turnovers,
                         float quiet_share) {
    *forecaster = (mlc_forecaster){.quiet_share = quiet_share};
    memcpy(&forecaster->lease_turnovers, lease_turnovers, sizeof forecaster->lease_turnovers);
    return replace_table(forecaster, MIN_SLOTS);
}

void mlc_forecaster_free(mlc_forecaster *forecaster) {
    free(forecaster->table);
}

void mlc_forecaster_forget(mlc_forecaster *forecaster, uint32_t slots) {
    if (slots != forecaster->slots && replace_table(forecaster, slots))
        return;
    for (uint32_t slot = 0; slot < forecaster->slots; slot++)
        forecaster->table[slot].key = 0;
}

static mlc_per_lease clamped(mlc_per_lease values, float low, float high) {
    for (int lease = 0; lease < MLC_LEASES; lease++)
        values[lease] = MLC_CLAMP(values[lease], low, high);
    return values;
}

/* How the wait for the next request goes under each lease. */
typedef struct wait {
    mlc_per_lease hits, turnovers;
} wait;

/* It follows the object through the bands, for all four leases at once. The chance of getting
 * through a band without a request is e^-x, which is taken as 1 / (1 + x + x^2 / 2). That is close
 * enough, works on vectors, and gives the same bits on every machine. */
static wait wait_from(uint32_t band, const mlc_per_band *hazards, mlc_per_lease lease_turnovers) {
    mlc_per_lease left_ticks = lease_turnovers * MLC_TICKS_PER_TURNOVER;
    mlc_per_lease waited_ticks = {0}, still_waiting = {1, 1, 1, 1};
    for (; left_ticks[MLC_LEASES - 1] > 0; band++) {
        float width = (float)(mlc_band_start_ticks(band + 1) - mlc_band_start_ticks(band));
        mlc_per_lease ticks = clamped(left_ticks, 0, band + 1 < MLC_BANDS ? width : INFINITY);
        mlc_per_lease x = ticks * hazards->at[band], half_series = 1 + 0.5f * x;
        still_waiting *= 1 / (1 + x * half_series);
        waited_ticks += still_waiting * ticks * half_series;
        left_ticks -= ticks;
    }
    return (wait){1 - still_waiting, waited_ticks * (1.0f / MLC_TICKS_PER_TURNOVER)};
}

/* A lease is likelier to outlast an object's activity the longer it is, and the fewer requests the
 * object has had. Some classes are hardly ever used twice. */
static mlc_per_lease quiet_shares(const mlc_forecaster *forecaster, const mlc_learner *learner,
                                  const mlc_situation *situation) {
    static const float usual_counts[MLC_GROUPS] = {1, 2, 3, 4.5f, 7, 11.5f, 22, 45};
    mlc_per_lease shares;
    for (int lease = 0; lease < MLC_LEASES; lease++)
        shares[lease] = sqrtf(forecaster->lease_turnovers[lease]);
    shares *= forecaster->quiet_share / usual_counts[mlc_group_of(situation->profile)];
    shares = clamped(shares, 0, 1);
    if (situation->class_id == MLC_NO_CLASS)
        return shares;
    return 1 - (1 - shares) * learner->classes.rows[situation->class_id]->reuse;
}

void mlc_forecast_make(const mlc_forecaster *forecaster, const mlc_learner *learner,
                       const mlc_situation *situation, mlc_forecast *forecast) {
    mlc_per_lease leases = forecaster->lease_turnovers;
    if (situation->life_band < MLC_BANDS) {
        uint32_t life_ticks = mlc_band_start_ticks(situation->life_band);
        leases = clamped(leases, 0, (float)life_ticks / MLC_TICKS_PER_TURNOVER);
    }
    mlc_per_band hazards =
        mlc_learner_hazards(learner, situation->profile, situation->class_id, situation->is_fresh);
    wait first = wait_from(situation->age_band, &hazards, leases);
    mlc_per_lease rest = leases - first.turnovers;
    mlc_per_lease quiet = rest * quiet_shares(forecaster, learner, situation);
    mlc_per_lease rebate = ACTIVE_REBATE * (rest - quiet);
    *forecast = (mlc_forecast){.hits = first.hits,
                               .paying_turnovers = first.turnovers + quiet - rebate,
                               .density = mlc_highest(first.hits / first.turnovers)};
}
