/* Turns an object's hazards into what each of the four leases would bring.
 *
 * A lease has two parts. Until its first request the object is waiting: it takes room, and may win
 * a hit. Later hits are not counted, since a renewal would win them too. For the rest of the lease
 * it either stays active, and then the lease saves renewing a shorter one, or it goes quiet, and
 * then its room is wasted. After its expiry an object wins nothing and takes nothing.
 *
 * A forecast has no prices in it, so it serves objects of every size. It holds until the model is
 * refitted, and is kept in a small table until then. Most decisions are a lookup there. */
#ifndef MLC_GATE_ADAPTIVE_FORECAST_H
#define MLC_GATE_ADAPTIVE_FORECAST_H

#include "gate/adaptive/learner.h"

enum { MLC_LEASES = 4 }; /* and so queues, numbered from the shortest lease */

/* A number for each lease, as a vector, so that one instruction works on all four. */
typedef float mlc_per_lease __attribute__((vector_size(MLC_LEASES * sizeof(float))));

static inline float mlc_highest(mlc_per_lease values) {
    float of_first = MLC_MAX(values[0], values[1]), of_last = MLC_MAX(values[2], values[3]);
    return MLC_MAX(of_first, of_last);
}

/* All that a forecast depends on. */
typedef struct mlc_situation {
    uint32_t profile, age_band;
    uint32_t life_band; /* in which the time until its expiry lies; MLC_BANDS for none */
    uint32_t class_id;
    bool is_fresh;
} mlc_situation;

typedef struct mlc_forecast {
    mlc_per_lease hits; /* the chance of one */
    /* Those for which it waits or is quiet, less a small rebate for those that it is active. */
    mlc_per_lease paying_turnovers;
    /* The most hits that it can win for each turnover of waiting, under any lease. That is the
     * highest rent that it could pay. */
    float density;
    uint32_t key; /* of its situation; 0 in a free slot */
} mlc_forecast;

typedef struct mlc_forecaster {
    mlc_per_lease lease_turnovers;
    /* The share of a lease's rest for which an object is quiet after its first hit, if the lease is
     * one turnover. */
    float quiet_share;
    uint32_t slots, slot_shift; /* which leaves a number below `slots` of a 32-bit hash */
    mlc_forecast *table;
} mlc_forecaster;

/* Returns false if memory ran out. */
bool mlc_forecaster_init(mlc_forecaster *forecaster, const float *lease_turnovers,
                         float quiet_share);
void mlc_forecaster_free(mlc_forecaster *forecaster);
/* The size that its table is given beside a panel with this capacity. */
uint32_t mlc_forecaster_slots_for(uint32_t panel_capacity);
/* Call when the model has changed. The table may be given another size. */
void mlc_forecaster_forget(mlc_forecaster *forecaster, uint32_t slots);

void mlc_forecast_make(const mlc_forecaster *forecaster, const mlc_learner *learner,
                       const mlc_situation *situation, mlc_forecast *forecast);

/* The result holds until the next call. */
MLC_INLINE const mlc_forecast *mlc_forecast_for(mlc_forecaster *forecaster,
                                                const mlc_learner *learner, mlc_situation at) {
    uint32_t kind = ((at.life_band + 1) * MLC_CLASSES + at.class_id) * 2 + at.is_fresh;
    uint32_t key = (kind * MLC_PROFILES + at.profile) * MLC_BANDS + at.age_band;
    mlc_forecast *slot = &forecaster->table[key * 0x9e3779b1u >> forecaster->slot_shift];
    if (MLC_UNLIKELY(slot->key != key)) {
        mlc_forecast_make(
            forecaster, learner,
            &(mlc_situation){at.profile, at.age_band, at.life_band, at.class_id, at.is_fresh},
            slot);
        slot->key = key;
    }
    return slot;
}

#endif
