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
    MLC_TICK_SHIFT = 5,     /* a history's tick is 1/128 of a turnover */
    MLC_TICK_MASK = (1 << 15) - 1,
    MLC_HALF_LIFE_SHIFT = 11, /* counts halve every 16 turnovers */
    MLC_HISTORY_MAX_COUNT = 63,
    MLC_HISTORY_MAX_HITS = 7,
    /* Ticks wrap after 256 turnovers, so ages are held well below that. */
    MLC_HISTORY_MAX_AGE_TICKS = 1 << 13,
};

typedef struct mlc_history {
    uint32_t hits : 3; /* since the gate last judged it */
    uint32_t count : 6;
    uint32_t gap_before : 4, gap : 4; /* bit lengths of the last two gaps in ticks; 0 for none */
    uint32_t tick : 15;
} mlc_history;

static inline uint32_t mlc_bit_length(uint32_t value) {
    return 31 - (uint32_t)__builtin_clz(2 * value + 1);
}

static inline uint32_t mlc_history_age_ticks(mlc_history history, mlc_time now) {
    return ((now >> MLC_TICK_SHIFT) - history.tick) & MLC_TICK_MASK;
}

static inline uint32_t mlc_history_count(mlc_history history, uint32_t age_ticks) {
    uint32_t into_half_life = history.tick & ((1u << MLC_HALF_LIFE_SHIFT) - 1);
    return (uint32_t)history.count >> ((into_half_life + age_ticks) >> MLC_HALF_LIFE_SHIFT);
}

static inline mlc_history mlc_history_first(mlc_time now) {
    return (mlc_history){.count = 1, .tick = now >> MLC_TICK_SHIFT & MLC_TICK_MASK};
}

/* The history after one more request. */
static inline mlc_history mlc_history_touch(mlc_history history, mlc_time now) {
    uint32_t age_ticks = mlc_history_age_ticks(history, now);
    uint32_t count = mlc_history_count(history, age_ticks) + 1;
    mlc_history later = {.count = MLC_MIN(count, MLC_HISTORY_MAX_COUNT) & MLC_HISTORY_MAX_COUNT,
                         .gap_before = history.gap,
                         .gap = mlc_bit_length(age_ticks) & 15,
                         .tick = now >> MLC_TICK_SHIFT & MLC_TICK_MASK};
    mlc_history touched = age_ticks ? later : history;
    touched.hits =
        (uint32_t)(history.hits + (history.hits < MLC_HISTORY_MAX_HITS)) & MLC_HISTORY_MAX_HITS;
    return touched;
}

/* The history after the gate has judged its object. */
static inline mlc_history mlc_history_judged(mlc_history history, mlc_time now) {
    if (mlc_history_age_ticks(history, now) > MLC_HISTORY_MAX_AGE_TICKS) {
        history.tick = ((now >> MLC_TICK_SHIFT) - MLC_HISTORY_MAX_AGE_TICKS) & MLC_TICK_MASK;
        history.count = 0;
    }
    history.hits = 0;
    return history;
}

#endif
