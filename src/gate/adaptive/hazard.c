#include "gate/adaptive/hazard.h"

#include <math.h>

#define NEIGHBOUR_WEIGHT 0.3f

/* Under full caution a hazard is this over the age, so the oldest objects go, as under LRU. As
 * CLOCK does, it favours an object that has been requested again. */
#define RECENCY_AT_FIRST 0.1f
#define RECENCY_LATER 0.2f

void mlc_hazards_init(mlc_hazards *hazards, const mlc_prior *prior) {
    hazards->prior = prior;
    memcpy(hazards->learned, prior, sizeof hazards->learned);
}

static float with_neighbours(const mlc_per_band *counts, int band) {
    float before = band > 0 ? counts->at[band - 1] : 0;
    float after = band + 1 < MLC_BANDS ? counts->at[band + 1] : 0;
    return counts->at[band] + NEIGHBOUR_WEIGHT * (before + after);
}

/* This is the mean of a Poisson rate's posterior, from a gamma prior with the mean `usual`. */
mlc_per_band mlc_evidence_factors(const mlc_evidence *evidence, float usual, float doubt) {
    mlc_per_band factors;
    for (int band = 0; band < MLC_BANDS; band++)
        factors.at[band] = (with_neighbours(&evidence->seen, band) + doubt) /
                           (with_neighbours(&evidence->expected, band) + doubt / usual);
    return factors;
}

/* Counts that are all but gone are dropped, since subnormal numbers are slow. */
static float faded(float count, float kept_share) {
    const float negligible = 1e-12f;
    return count > negligible ? count * kept_share : 0;
}

void mlc_evidence_fade(mlc_evidence *evidence, float kept_share) {
    for (int band = 0; band < MLC_BANDS; band++) {
        evidence->seen.at[band] = faded(evidence->seen.at[band], kept_share);
        evidence->expected.at[band] = faded(evidence->expected.at[band], kept_share);
    }
}

static void add_to(mlc_evidence *sum, const mlc_evidence *part) {
    for (int band = 0; band < MLC_BANDS; band++) {
        sum->seen.at[band] += part->seen.at[band];
        sum->expected.at[band] += part->expected.at[band];
    }
}

/* Corrects coarser factors by the evidence that they leave unexplained. */
static mlc_per_band refined(mlc_per_band coarser, mlc_evidence evidence, float doubt) {
    evidence.expected = mlc_per_band_product(evidence.expected, &coarser);
    return mlc_per_band_product(mlc_evidence_factors(&evidence, 1, doubt), &coarser);
}

/* No factor reaches across ages: that nothing returns soon says little of what returns late, as a
 * loop shows. */
void mlc_hazards_refit(mlc_hazards *hazards, const mlc_hazard_constants *constants,
                       float elapsed_turnovers) {
    mlc_evidence of_all = {0}, of_group[MLC_GROUPS] = {0};
    for (uint32_t profile = 0; profile < MLC_PROFILES; profile++)
        add_to(&of_group[mlc_group_of(profile)], &hazards->evidence[profile]);
    for (int group = 0; group < MLC_GROUPS; group++)
        add_to(&of_all, &of_group[group]);

    mlc_per_band shared = mlc_evidence_factors(&of_all, 1, constants->shared_doubt), in_group;
    float kept_share = expf(-constants->forgetting * elapsed_turnovers);
    for (uint32_t profile = 0; profile < MLC_PROFILES; profile++) {
        if (profile % MLC_PLACES == 0)
            in_group = refined(shared, of_group[mlc_group_of(profile)], constants->own_doubt);
        mlc_per_band factors = refined(in_group, hazards->evidence[profile], constants->own_doubt);
        for (int band = 0; band < MLC_BANDS; band++)
            hazards->learned[profile].at[band] =
                (*hazards->prior)[profile].at[band] * (factors.at[band] + constants->floor);
        mlc_evidence_fade(&hazards->evidence[profile], kept_share);
    }
}

mlc_per_band mlc_hazards_of(const mlc_hazards *hazards, uint32_t profile) {
    assert(profile < MLC_PROFILES);
    mlc_per_band learned = hazards->learned[profile];
    if (hazards->caution == 0)
        return learned;
    float recency = mlc_group_of(profile) == 0 ? RECENCY_AT_FIRST : RECENCY_LATER;
    for (uint32_t band = 0; band < MLC_BANDS; band++)
        learned.at[band] +=
            hazards->caution * (recency / (float)mlc_band_start_ticks(band) - learned.at[band]);
    return learned;
}
