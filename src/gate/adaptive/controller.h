/* Feedback that keeps a gate honest. It compares the real cache's misses with those of a shadow
 * CLOCK, sixteen times a turnover, and turns one dial: how bold to be in skipping promotions. */
#ifndef MLC_GATE_ADAPTIVE_CONTROLLER_H
#define MLC_GATE_ADAPTIVE_CONTROLLER_H

#include "gate/adaptive/history.h"
#include "gate/adaptive/shadow.h"

typedef struct mlc_controller_settings {
    float margin; /* it aims to miss this share less than CLOCK */
    float gain;   /* the change in aggressiveness over a turnover, for each share of misses off that
                     aim */
    float min_aggressiveness, max_aggressiveness;
} mlc_controller_settings;

typedef struct mlc_controller {
    mlc_controller_settings settings;
    mlc_time now;
    float aggressiveness; /* starts at 0 */
    /* What the last review found. */
    float elapsed_turnovers;
    float excess_misses;       /* over CLOCK's, as a share; 0 until the cache has filled */
    float promotions_per_miss; /* CLOCK's, smoothed */

    double time_per_byte, time_fraction;
    mlc_time reviewed_at;
    float filling_turnovers; /* counts down from 1 */
    float usual_misses;      /* the shadow's in a turnover, smoothed */
    mlc_shadow shadow;
} mlc_controller;

/* `controller` must be zeroed. */
void mlc_controller_init(mlc_controller *controller, const mlc_controller_settings *settings,
                         uint64_t capacity_bytes);
/* Call for each insertion. True when it has held a review. */
bool mlc_controller_advance(mlc_controller *controller, uint64_t inserted_bytes);

#endif
