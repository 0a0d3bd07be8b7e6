/* The feedback loop that keeps a gate from losing to CLOCK. It also keeps the gate's time.
 *
 * A shadow cache (shadow.h) shows what plain CLOCK would have missed. Sixteen times a turnover, the
 * controller holds a review, which compares that with the real cache's misses. While the real cache
 * is ahead by more than a margin, `aggressiveness` rises, and otherwise it falls. The gate decides
 * what that number does: the higher it is, the more promotions are skipped. */
#ifndef MLC_GATE_ADAPTIVE_CONTROLLER_H
#define MLC_GATE_ADAPTIVE_CONTROLLER_H

#include "gate/adaptive/history.h"
#include "gate/adaptive/shadow.h"

typedef struct mlc_controller_settings {
    float margin; /* it aims to miss this share less than CLOCK */
    /* Over one turnover, aggressiveness moves by this much times the distance from that aim. */
    float gain;
    float min_aggressiveness, max_aggressiveness;
} mlc_controller_settings;

typedef struct mlc_controller {
    mlc_controller_settings settings;
    mlc_time now;
    float aggressiveness; /* starts at 0 */

    /* What the last review found. */
    float elapsed_turnovers;   /* since the review before it */
    float excess_misses;       /* over CLOCK's, as a share; 0 until the cache has filled */
    float promotions_per_miss; /* CLOCK's, smoothed */

    double time_per_byte, time_fraction;
    mlc_time reviewed_at;
    float filling_turnovers; /* counts down from 1, and the cache has filled when it reaches 0 */
    float usual_misses;      /* the shadow's in a turnover, smoothed */
    mlc_shadow shadow;
} mlc_controller;

/* `controller` must be zeroed. */
void mlc_controller_init(mlc_controller *controller, const mlc_controller_settings *settings,
                         uint64_t capacity_bytes);
/* Call for each insertion, which moves time on. Returns true if it has held a review. */
bool mlc_controller_advance(mlc_controller *controller, uint64_t inserted_bytes);

static inline bool mlc_controller_is_filling(const mlc_controller *controller) {
    return controller->filling_turnovers > 0;
}

#endif
