/* All that the adaptive gate remembers of one object, in 32 bits:
 *
 *     31            17 16   13 12         9 8       3 2    0
 *    [      tick      |  gap  | gap_before |  count  | hits ]
 *
 * The gate measures time in turnovers: one has passed when as many bytes have been inserted as the
 * cache holds, not counting those that took the room of deleted or expired objects. That makes
 * every feature mean the same at any size or request rate, and a hit never has to advance a shared
 * clock.
 *
 * A history rounds time to ticks, of which a turnover has 128. Requests within one tick raise only
 * `hits`, so that a short burst is not mistaken for lasting popularity. */
#ifndef MLC_GATE_ADAPTIVE_HISTORY_H
#define MLC_GATE_ADAPTIVE_HISTORY_H

#include "base/common.h"

/* The gate's time. It wraps round, so only differences mean anything. */
typedef uint32_t mlc_time;

enum {
    MLC_TURNOVER = 1 << 12,   /* in mlc_time */
    MLC_TICK_SHIFT = 5,       /* from mlc_time to ticks */
    MLC_HALF_LIFE_SHIFT = 11, /* from ticks to half-lives: counts halve every 16 turnovers */

    MLC_HITS_BITS = 3,
    MLC_COUNT_BITS = 6,
    MLC_GAP_BITS = 4,
    MLC_TICK_BITS = 15,
    MLC_HISTORY_MAX_HITS = (1 << MLC_HITS_BITS) - 1,
    MLC_HISTORY_MAX_COUNT = (1 << MLC_COUNT_BITS) - 1,
    MLC_HISTORY_MAX_GAP = (1 << MLC_GAP_BITS) - 1,
    MLC_TICK_MASK = (1 << MLC_TICK_BITS) - 1,
    /* Ticks wrap after 256 turnovers, so ages are held to a quarter of that. */
    MLC_HISTORY_MAX_AGE_TICKS = 1 << (MLC_TICK_BITS - 2),
};

typedef struct mlc_history {
    uint32_t hits : MLC_HITS_BITS;   /* since the gate last judged the object */
    uint32_t count : MLC_COUNT_BITS; /* of ticks with a request, decayed as of `tick` */
    /* The last two gaps between requests, as the bit length of their ticks. 0 is no gap yet. */
    uint32_t gap_before : MLC_GAP_BITS, gap : MLC_GAP_BITS;
    uint32_t tick : MLC_TICK_BITS; /* of the last request */
} mlc_history;

_Static_assert(sizeof(mlc_history) == sizeof(uint32_t), "the cache stores a history in one word");

/* A logarithmic scale: 0 for 0, 1 for 1, 2 for 2 and 3, and so on. `value` must be below 2^31. */
static inline uint32_t mlc_bit_length(uint32_t value) {
    return 31 - (uint32_t)__builtin_clz(2 * value + 1);
}

static inline uint32_t mlc_tick_of(mlc_time now) {
    return now >> MLC_TICK_SHIFT;
}

static inline uint32_t mlc_history_age_ticks(mlc_history history, mlc_time now) {
    return (mlc_tick_of(now) - history.tick) & MLC_TICK_MASK;
}

/* The count as it is `age_ticks` after the last request. All counts halve at the same moments, so
 * it is enough to see how many of those have passed, and no one has to visit idle objects. */
static inline uint32_t mlc_history_count(mlc_history history, uint32_t age_ticks) {
    uint32_t into_half_life = history.tick & ((1u << MLC_HALF_LIFE_SHIFT) - 1);
    uint32_t halvings = (into_half_life + age_ticks) >> MLC_HALF_LIFE_SHIFT;
    return (uint32_t)history.count >> halvings;
}

/* The history after an object's first request. */
static inline mlc_history mlc_history_first(mlc_time now) {
    return (mlc_history){.count = 1, .tick = mlc_tick_of(now) & MLC_TICK_MASK};
}

/* The history after one more request. This runs on every hit, so it works out both cases and picks
 * one, which needs no branch. The masks only tell the compiler that the values fit their fields. */
static inline mlc_history mlc_history_touch(mlc_history history, mlc_time now) {
    uint32_t age_ticks = mlc_history_age_ticks(history, now);
    uint32_t count = mlc_history_count(history, age_ticks) + 1;
    mlc_history in_later_tick = {.count =
                                     MLC_MIN(count, MLC_HISTORY_MAX_COUNT) & MLC_HISTORY_MAX_COUNT,
                                 .gap_before = history.gap,
                                 .gap = mlc_bit_length(age_ticks) & MLC_HISTORY_MAX_GAP,
                                 .tick = mlc_tick_of(now) & MLC_TICK_MASK};
    mlc_history touched = age_ticks ? in_later_tick : history;
    touched.hits =
        (uint32_t)(history.hits + (history.hits < MLC_HISTORY_MAX_HITS)) & MLC_HISTORY_MAX_HITS;
    return touched;
}

/* The history of an evicted object that is requested again. The request is a miss and not a hit.
 * It always leaves a gap, even within one tick, since that is what marks an object as seen
 * before. */
static inline mlc_history mlc_history_returned(mlc_history ghost, mlc_time now) {
    mlc_history history = mlc_history_touch(ghost, now);
    history.hits = 0;
    if (history.gap == 0)
        history.gap = 1;
    return history;
}

/* The history after a new value has been written. That is a sign of life, though not a hit. */
static inline mlc_history mlc_history_overwritten(mlc_history history, mlc_time now) {
    mlc_history touched = mlc_history_touch(history, now);
    touched.hits = history.hits;
    return touched;
}

/* The history after the gate has judged its object. That happens long before the tick could wrap,
 * so this is also where a great age is capped. */
static inline mlc_history mlc_history_judged(mlc_history history, mlc_time now) {
    if (mlc_history_age_ticks(history, now) > MLC_HISTORY_MAX_AGE_TICKS) {
        history.tick = (mlc_tick_of(now) - MLC_HISTORY_MAX_AGE_TICKS) & MLC_TICK_MASK;
        history.count = 0;
    }
    history.hits = 0;
    return history;
}

#endif
