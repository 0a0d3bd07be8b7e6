/* All that the adaptive gate remembers of one object, in 32 bits:
 *
 *     31          17 16   12 11     6 5      4  3         2    0
 *    [     tick     |  gap  |  count | novelty | repeated | hits ]
 *
 * The gate measures time in turnovers: one has passed when as many bytes have been inserted as the
 * cache holds, not counting those that took the room of deleted or expired objects. That makes
 * what it learns mean the same at any size or request rate, and a hit never has to advance a shared
 * clock.
 *
 * A history rounds time to ticks, of which a turnover has 128. Requests within one tick raise only
 * `hits`, so that a short burst is not mistaken for lasting popularity. */
#ifndef MLC_GATE_ADAPTIVE_HISTORY_H
#define MLC_GATE_ADAPTIVE_HISTORY_H

#include "base/common.h"

#include <string.h>

/* The gate's time. It wraps round, so only differences mean anything. */
typedef uint32_t mlc_time;

enum {
    MLC_TURNOVER = 1 << 12, /* in mlc_time */
    MLC_TICK_SHIFT = 5,     /* from mlc_time to ticks */
    MLC_TICKS_PER_TURNOVER = MLC_TURNOVER >> MLC_TICK_SHIFT,
    MLC_HALF_LIFE_SHIFT = 11, /* from ticks to half-lives: counts halve every 16 turnovers */

    MLC_HITS_BITS = 3,
    MLC_NOVELTY_BITS = 2,
    MLC_COUNT_BITS = 6,
    MLC_GAP_BITS = 5,
    MLC_TICK_BITS = 15,
    MLC_HISTORY_MAX_HITS = (1 << MLC_HITS_BITS) - 1,
    MLC_HISTORY_MAX_NOVELTY = (1 << MLC_NOVELTY_BITS) - 1,
    MLC_HISTORY_MAX_COUNT = (1 << MLC_COUNT_BITS) - 1,
    MLC_GAP_MASK = (1 << MLC_GAP_BITS) - 1,
    MLC_TICK_MASK = (1 << MLC_TICK_BITS) - 1,
    /* Ticks wrap after 256 turnovers, so ages are held to a quarter of that. */
    MLC_HISTORY_MAX_AGE_TICKS = 1 << (MLC_TICK_BITS - 2),
};

typedef struct mlc_history {
    uint32_t hits : MLC_HITS_BITS; /* since the gate last judged the object */
    /* These two tell apart the objects that have no gap yet. `novelty` is how many of the requests
     * just before the first one were for unknown keys too: it is highest during a scan. */
    uint32_t is_repeated : 1;
    uint32_t novelty : MLC_NOVELTY_BITS;
    uint32_t count : MLC_COUNT_BITS; /* of ticks with a request, decayed as of `tick` */
    uint32_t gap : MLC_GAP_BITS;     /* the band of recent gaps between requests, plus 1; or 0 */
    uint32_t tick : MLC_TICK_BITS;   /* of the last request */
} mlc_history;

_Static_assert(sizeof(mlc_history) == sizeof(uint32_t), "the cache stores a history in one word");

/* Bit-fields cannot be atomic, and compilers make slow work of changing several at once. So a
 * history is also handled as the word that holds them. */
typedef union mlc_history_word {
    mlc_history history;
    uint32_t word;
} mlc_history_word;

enum {
    MLC_REPEATED_POSITION = MLC_HITS_BITS,
    MLC_NOVELTY_POSITION = MLC_REPEATED_POSITION + 1,
    MLC_COUNT_POSITION = MLC_NOVELTY_POSITION + MLC_NOVELTY_BITS,
    MLC_GAP_POSITION = MLC_COUNT_POSITION + MLC_COUNT_BITS,
    MLC_TICK_POSITION = MLC_GAP_POSITION + MLC_GAP_BITS,
};

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "bit-fields start at the lowest bit");

/* A logarithmic scale: 0 for 0, 1 for 1, 2 for 2 and 3, and so on. `value` must be below 2^31. */
static inline uint32_t mlc_bit_length(uint32_t value) {
    return 31 - (uint32_t)__builtin_clz(2 * value + 1);
}

/* Ages and gaps are cut into bands, two for each doubling. They start at 1, 3, 5, 9, 13, 21 and so
 * on ticks, and the last at 24 turnovers. The offset keeps the first few from being too narrow. */
enum { MLC_BANDS = 20, MLC_BAND_OFFSET = 3, MLC_LAST_BAND_TICKS = 3069 };

static inline uint32_t mlc_band_start_ticks(uint32_t band) {
    return ((4 + 2 * (band & 1)) << band / 2) - MLC_BAND_OFFSET;
}

extern const uint8_t mlc_band_by_ticks[MLC_LAST_BAND_TICKS + 1]
    __attribute__((visibility("hidden")));

/* An age of 0 goes with 1, and the last band has no end. */
static inline uint32_t mlc_band_of(uint32_t ticks) {
    return mlc_band_by_ticks[MLC_MIN(ticks, (uint32_t)MLC_LAST_BAND_TICKS)];
}

static inline uint32_t mlc_tick_of(mlc_time now) {
    return now >> MLC_TICK_SHIFT;
}

static inline uint32_t mlc_history_age_ticks(mlc_history history, mlc_time now) {
    return (mlc_tick_of(now) - history.tick) & MLC_TICK_MASK;
}

/* A thread's time can be a little behind that of another, which has just touched the object. That
 * would look like the greatest age of all. */
static inline mlc_time mlc_history_not_before(mlc_history history, mlc_time now) {
    uint32_t ahead_ticks = (history.tick - mlc_tick_of(now)) & MLC_TICK_MASK;
    return ahead_ticks < MLC_TICKS_PER_TURNOVER ? now + (ahead_ticks << MLC_TICK_SHIFT) : now;
}

/* All counts halve at the same moments. So it is enough to see how many of those have passed since
 * the last request, and no one has to visit idle objects. */
static inline uint32_t mlc_history_decayed(uint32_t word, mlc_time now) {
    enum { POSITION = MLC_TICK_POSITION + MLC_HALF_LIFE_SHIFT };
    uint32_t now_word = mlc_tick_of(now) << MLC_TICK_POSITION;
    if (MLC_LIKELY((now_word ^ word) >> POSITION == 0))
        return word;
    uint32_t halvings = ((now_word >> POSITION) - (word >> POSITION)) & UINT32_MAX >> POSITION;
    mlc_history_word decayed = {.word = word};
    decayed.history.count = ((uint32_t)decayed.history.count >> halvings) & MLC_HISTORY_MAX_COUNT;
    return decayed.word;
}

/* The history after an object's first request. */
static inline mlc_history mlc_history_first(mlc_time now, uint32_t novelty) {
    assert(novelty <= MLC_HISTORY_MAX_NOVELTY);
    uint32_t word = mlc_tick_of(now) << MLC_TICK_POSITION | 1u << MLC_COUNT_POSITION |
                    novelty << MLC_NOVELTY_POSITION;
    return (mlc_history_word){.word = word}.history;
}

/* A longer gap is believed at once, and a shorter one moves it only part of the way. An object
 * that was once idle for long is likely to be so again, however busy it is in between. */
static inline uint32_t mlc_gap_after(uint32_t gap, uint32_t age_ticks) {
    uint32_t latest = mlc_band_of(age_ticks) + 1;
    return MLC_MAX(latest, (5 * gap + 3 * latest + 4) / 8);
}

/* The history after one more request. This runs on every hit, so it works out what a new tick would
 * add, and masks that. A branch here would often be mispredicted. */
static inline mlc_history mlc_history_touch(mlc_history history, mlc_time now) {
    const uint32_t full_count = MLC_HISTORY_MAX_COUNT << MLC_COUNT_POSITION;
    uint32_t age_ticks = mlc_history_age_ticks(history, now), gap = history.gap;
    uint32_t word = mlc_history_decayed((mlc_history_word){history}.word, now);
    uint32_t added = age_ticks << MLC_GAP_BITS;
    added = (added + mlc_gap_after(gap, age_ticks) - gap) << MLC_COUNT_BITS;
    added = (added + ((~word & full_count) != 0)) << MLC_COUNT_POSITION;
    word += (added & -(uint32_t)(age_ticks != 0)) + ((~word & MLC_HISTORY_MAX_HITS) != 0);
    return (mlc_history_word){.word = word | 1u << MLC_REPEATED_POSITION}.history;
}

/* The history of an evicted object that is requested again. The request is a miss and not a hit.
 * It always leaves a gap, even within one tick, since that is what marks an object as seen
 * before. */
static inline mlc_history mlc_history_returned(mlc_history ghost, mlc_time now) {
    uint32_t word = (mlc_history_word){mlc_history_touch(ghost, now)}.word;
    word |= (uint32_t)((word >> MLC_GAP_POSITION & MLC_GAP_MASK) == 0) << MLC_GAP_POSITION;
    return (mlc_history_word){.word = word & ~(uint32_t)MLC_HISTORY_MAX_HITS}.history;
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
    if (MLC_UNLIKELY(mlc_history_age_ticks(history, now) > MLC_HISTORY_MAX_AGE_TICKS)) {
        history.tick = (mlc_tick_of(now) - MLC_HISTORY_MAX_AGE_TICKS) & MLC_TICK_MASK;
        history.count = 0;
    }
    history.hits = 0;
    return history;
}

#endif
