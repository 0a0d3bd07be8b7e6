/* All that the adaptive gate remembers of one object, in 32 bits:
 *
 *     31                17 16    13 12     9 8        3 2     0
 *    [   last request    |  gap   | gap before |  count  | hits ]
 *
 * Time is measured in turnovers: one has passed when as many bytes have been inserted as the cache
 * holds. That makes every feature mean the same at any size or request rate, and a hit never has to
 * advance a shared clock. Requests within one tick count as one, so a burst does not pass for
 * popularity. */
#ifndef MLC_GATE_ADAPTIVE_HISTORY_H
#define MLC_GATE_ADAPTIVE_HISTORY_H

#include "base/common.h"

/* Wraps round, so only differences mean anything. */
typedef uint32_t mlc_time;

enum {
    MLC_TURNOVER = 1 << 12, /* in mlc_time */
    MLC_TICK_SHIFT = 5,     /* a trail's tick is 1/128 of a turnover */
    MLC_TICK_MASK = (1 << 15) - 1,
    MLC_HALF_LIFE_SHIFT = 11, /* counts halve every 16 turnovers */
    MLC_TRAIL_MAX_COUNT = 63,
    MLC_TRAIL_MAX_HITS = 7,
    /* Ticks wrap after 256 turnovers, so ages are held well below that. */
    MLC_TRAIL_MAX_AGE_TICKS = 1 << 13,
};

typedef struct mlc_trail {
    uint32_t hits : 3; /* since the gate last judged it */
    uint32_t count : 6;
    uint32_t gap_before : 4, gap : 4; /* bit lengths of the last two gaps in ticks; 0 for none */
    uint32_t tick : 15;
} mlc_trail;

static inline uint32_t mlc_bit_length(uint32_t value) {
    return 31 - (uint32_t)__builtin_clz(2 * value + 1);
}

static inline uint32_t mlc_trail_age_ticks(mlc_trail trail, mlc_time now) {
    return ((now >> MLC_TICK_SHIFT) - trail.tick) & MLC_TICK_MASK;
}

static inline uint32_t mlc_trail_count(mlc_trail trail, uint32_t age_ticks) {
    uint32_t into_half_life = trail.tick & ((1u << MLC_HALF_LIFE_SHIFT) - 1);
    return (uint32_t)trail.count >> ((into_half_life + age_ticks) >> MLC_HALF_LIFE_SHIFT);
}

static inline mlc_trail mlc_trail_first(mlc_time now) {
    return (mlc_trail){.count = 1, .tick = now >> MLC_TICK_SHIFT & MLC_TICK_MASK};
}

/* The trail after one more request. */
static inline mlc_trail mlc_trail_touch(mlc_trail trail, mlc_time now) {
    uint32_t age_ticks = mlc_trail_age_ticks(trail, now);
    uint32_t count = mlc_trail_count(trail, age_ticks) + 1;
    mlc_trail later = {.count = MLC_MIN(count, MLC_TRAIL_MAX_COUNT) & MLC_TRAIL_MAX_COUNT,
                       .gap_before = trail.gap,
                       .gap = mlc_bit_length(age_ticks) & 15,
                       .tick = now >> MLC_TICK_SHIFT & MLC_TICK_MASK};
    mlc_trail touched = age_ticks ? later : trail;
    touched.hits = (uint32_t)(trail.hits + (trail.hits < MLC_TRAIL_MAX_HITS)) & MLC_TRAIL_MAX_HITS;
    return touched;
}

/* The trail after the gate has judged its object. */
static inline mlc_trail mlc_trail_judged(mlc_trail trail, mlc_time now) {
    if (mlc_trail_age_ticks(trail, now) > MLC_TRAIL_MAX_AGE_TICKS) {
        trail.tick = ((now >> MLC_TICK_SHIFT) - MLC_TRAIL_MAX_AGE_TICKS) & MLC_TICK_MASK;
        trail.count = 0;
    }
    trail.hits = 0;
    return trail;
}

#endif
