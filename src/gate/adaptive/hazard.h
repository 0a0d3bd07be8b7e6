/* The adaptive gate's model. It answers the question: how likely is this object to be requested in
 * the next tick, given that it has now been idle for so long? That chance is called a hazard, as in
 * survival analysis.
 *
 * Objects are sorted by their histories into profiles, and each profile has a hazard for each band
 * of ages. Those start from a prior that was fitted to real traces. The model learns factors that
 * correct it: the requests that it saw, divided by those that the prior led it to expect.
 *
 * Expected requests build up for every tick that an object is watched. So an object that has not
 * come back yet is evidence too, and nothing has to wait for a lease to end. The model learns from
 * the first hit on, while the cache is still filling. */
#ifndef MLC_GATE_ADAPTIVE_HAZARD_H
#define MLC_GATE_ADAPTIVE_HAZARD_H

#include "gate/adaptive/history.h"

/* A profile is a group, by the count of requests, and a place in that group. Group 0 has the
 * objects with no gap yet, placed by their novelty and whether they were repeated. The others are
 * placed by their gaps. */
enum { MLC_GROUPS = 8, MLC_PLACES = 8, MLC_PROFILES = MLC_GROUPS * MLC_PLACES };

typedef struct mlc_per_band {
    float at[MLC_BANDS];
} mlc_per_band;

static inline mlc_per_band mlc_per_band_product(mlc_per_band a, const mlc_per_band *b) {
    for (int band = 0; band < MLC_BANDS; band++)
        a.at[band] *= b->at[band];
    return a;
}

/* Hazards for each tick. They are fitted to these profiles and bands, so after any change to
 * either, run `make fit`. */
typedef mlc_per_band mlc_prior[MLC_PROFILES];

/* Requests, by the age at which they came. */
typedef struct mlc_evidence {
    mlc_per_band seen, expected;
} mlc_evidence;

typedef struct mlc_hazard_constants {
    /* A factor moves half of the way to its evidence once this many requests are expected. The
     * first is for the factors that all objects share, and the second for a group's or a profile's.
     */
    float shared_doubt, own_doubt;
    float forgetting; /* evidence fades by e to this power in a large cache's turnover */
    /* No hazard falls below this share of the prior. Objects that have long been quiet do come back
     * when a scan ends or a job runs again. */
    float floor;
} mlc_hazard_constants;

typedef struct mlc_hazards {
    const mlc_prior *prior;
    mlc_evidence evidence[MLC_PROFILES];
    mlc_per_band learned[MLC_PROFILES];
    /* From 0 to 1: how far all that is set aside, for hazards that depend on recency alone. */
    float caution;
} mlc_hazards;

/* `hazards` must be zeroed. */
void mlc_hazards_init(mlc_hazards *hazards, const mlc_prior *prior);
/* Works the factors out from the evidence, and then lets that fade. */
void mlc_hazards_refit(mlc_hazards *hazards, const mlc_hazard_constants *constants,
                       float elapsed_turnovers);
mlc_per_band mlc_hazards_of(const mlc_hazards *hazards, uint32_t profile);

/* For each band, the requests seen over those expected, drawn towards `usual` by `doubt`. A band's
 * neighbours count for a little too. */
mlc_per_band mlc_evidence_factors(const mlc_evidence *evidence, float usual, float doubt);
void mlc_evidence_fade(mlc_evidence *evidence, float kept_share);

static inline uint32_t mlc_group_of(uint32_t profile) {
    return profile / MLC_PLACES;
}

/* Groups start at counts of 2, 3, 4, 6, 9, 15 and 31. A place has three bands of gaps. */
static inline uint32_t mlc_profile_of(mlc_history history) {
    static const uint8_t groups[MLC_HISTORY_MAX_COUNT + 1] = {
        1, 1, 1, 2, 3, 3, 4, 4, 4, 5, 5, 5, 5, 5, 5, 6, 6, 6, 6, 6, 6, 6,
        6, 6, 6, 6, 6, 6, 6, 6, 6, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7,
        7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7};
    assert(history.gap <= MLC_BANDS);
    uint32_t without_gap = 2u * history.novelty + history.is_repeated;
    uint32_t with_gap = (uint32_t)groups[history.count] * MLC_PLACES + (history.gap - 1u) / 3;
    return mlc_select(history.gap != 0, with_gap, without_gap);
}

#endif
