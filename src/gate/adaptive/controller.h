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
    float promotions_per_miss; /* CLOCK's, smoothed */

    double time_per_byte, time_fraction;
    mlc_time reviewed_at;
    float filling_turnovers; /* counts down from 1, and the cache has filled when it reaches 0 */
    float usual_misses;      /* the shadow's in a turnover, smoothed */
    mlc_shadow shadow;
} mlc_controller;

/* `controller` must be zeroed. Returns false if memory ran out. */
bool mlc_controller_init(mlc_controller *controller, const mlc_controller_settings *settings,
                         uint64_t capacity_bytes, uint32_t max_shadow_entries);
void mlc_controller_free(mlc_controller *controller);
void mlc_controller_review(mlc_controller *controller);

/* Call for each insertion, which moves time on. Returns true if it has held a review. */
static inline bool mlc_controller_advance(mlc_controller *c, uint64_t inserted_bytes) {
    enum { REVIEW_PERIOD = MLC_TURNOVER / 16 };
    /* A signed integer converts to a double in one instruction, and an unsigned one does not. */
    c->time_fraction += (double)(int64_t)inserted_bytes * c->time_per_byte;
    mlc_time whole = (mlc_time)c->time_fraction;
    c->time_fraction -= whole;
    c->now += whole;
    if (MLC_LIKELY(c->now - c->reviewed_at < REVIEW_PERIOD))
        return false;
    mlc_controller_review(c);
    return true;
}

static inline bool mlc_controller_is_filling(const mlc_controller *controller) {
    return controller->filling_turnovers > 0;
}

#endif
