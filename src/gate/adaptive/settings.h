/* The adaptive gate's numbers. `make fit` chooses the constants and the prior, and writes them to
 * fitted.c. */
#ifndef MLC_GATE_ADAPTIVE_SETTINGS_H
#define MLC_GATE_ADAPTIVE_SETTINGS_H

#include "gate/adaptive/controller.h"
#include "gate/adaptive/forecast.h"

typedef enum mlc_goal { MLC_GOAL_WRITES, MLC_GOAL_MISSES } mlc_goal;

/* Prices are in hits. */
typedef struct mlc_gate_constants {
    float lease_turnovers[MLC_LEASES];
    mlc_hazard_constants hazard;
    float quiet_share; /* see mlc_forecaster */

    /* The rent is the density of the objects that would just fill this share of the cache, divided
     * by the leases' stretch to this power. */
    float planned_share, stretch_exponent;
    float filling_rent_share; /* of the rent, charged until the cache is full */

    /* The toll is toll x e^aggressiveness / (CLOCK's promotions per miss)^toll_exponent. */
    float toll, toll_exponent;
    float hit_toll_share; /* of the toll, charged for an object that was hit during its lease */
    mlc_controller_settings controller;
    float max_caution;
    float queue_tolls; /* a promotion counts against its queue as this many; see queues.h */
} mlc_gate_constants;

typedef struct mlc_gate_settings {
    float ghosts_per_resident;
    uint64_t max_ghost_bytes;
    bool resizes_ghosts_in_steps; /* then the cache must call mlc_ghosts_step now and then */
    /* For the panel and the shadow cache. It is a power of 2. */
    uint32_t max_sampled_keys;
    /* They sample this many times fewer keys than they could, as far as that leaves enough. A
     * sampled key's requests cost several times as much as another's. It is a power of 2. */
    uint32_t thinning;
    bool spares_large_objects; /* prices grow only with the root of the size */
    bool spares_first_writes;  /* the toll for an admission follows the controller */
    uint32_t max_classes;      /* 0 for a trace of reads */
    const mlc_prior *prior;
    mlc_gate_constants fitted;
} mlc_gate_settings;

mlc_gate_settings mlc_gate_settings_for(mlc_goal goal);

#endif
