#include "gate/adaptive/ghosts.h"

#include <string.h>

/* A ghost's word. Its time is in steps of 8 ticks, and its gap is halved.
 *
 *     31          20 19     10 9   6 5      0
 *    [  fingerprint |  step   | gap |  count ]
 */
enum {
    GAP_POSITION = 6,
    STEP_POSITION = 10,
    FINGERPRINT_POSITION = 20,
    GAP_MASK = 15,
    STEP_MASK = 1023,
    MAX_FINGERPRINT = 4095,
    TICKS_PER_STEP = 8,
    /* A ghost this old counts as a free way. A set is visited about three times a turnover, so it
     * is replaced before its step wraps round and makes it look young. */
    EXPIRED_STEPS = 3 * (STEP_MASK + 1) / 4,
};

/* A set's ways are searched and ranked four at a time, as vectors. A comparison of vectors gives -1
 * where it is true, and 0 elsewhere. */
enum { LANES = 4 };

typedef int32_t ints __attribute__((vector_size(LANES * sizeof(int32_t))));
typedef float floats __attribute__((vector_size(LANES * sizeof(float))));

static ints ways_from(const mlc_ghost_set *set, int first_way) {
    ints words;
    memcpy(&words, set->ways + first_way, sizeof words);
    return words;
}

/* Never 0, so that no key finds a free way. */
static uint32_t fingerprint_of(uint64_t hash) {
    return MLC_MAX((uint32_t)hash & MAX_FINGERPRINT, 1u);
}

static uint32_t step_of(mlc_time now) {
    return mlc_tick_of(now) / TICKS_PER_STEP & STEP_MASK;
}

static mlc_ghost_set *set_of(const mlc_ghosts *ghosts, uint64_t hash) {
    return (mlc_ghost_set *)ghosts->memory.data + mlc_sets_index(ghosts, hash);
}

/* A float's bits rise with its logarithm. */
static ints logarithms(ints values) {
    return (ints) __builtin_convertvector(values, floats);
}

/* The way with the highest rank goes. A rank is the logarithm of the ghost's age divided by its
 * count, with the number of the way in its lowest bits. */
static ints ranks_from(const mlc_ghost_set *set, int first_way, mlc_time now) {
    ints words = ways_from(set, first_way);
    ints age_steps = ((int32_t)step_of(now) - (words >> STEP_POSITION)) & STEP_MASK;
    /* A free way has a count of 0, and so outranks any ghost. */
    ints counts = words & MLC_HISTORY_MAX_COUNT & (age_steps <= EXPIRED_STEPS);
    ints ranks = logarithms(age_steps + 1) - logarithms(counts);
    return ranks | ((ints){0, 1, 2, 3} + first_way);
}

static ints higher(ints a, ints b) {
    return a ^ ((a ^ b) & (b > a));
}

MLC_INLINE void put_in_set(mlc_ghost_set *set, uint32_t word, mlc_time now) {
    ints ranks = higher(ranks_from(set, 0, now), ranks_from(set, LANES, now));
    int32_t highest = MLC_MAX(MLC_MAX(ranks[0], ranks[1]), MLC_MAX(ranks[2], ranks[3]));
    set->ways[highest & (MLC_GHOST_WAYS - 1)] = word;
}

void mlc_ghosts_put(mlc_ghosts *ghosts, uint64_t hash, mlc_history history, mlc_time now) {
    if (!ghosts->count || mlc_history_age_ticks(history, now) > EXPIRED_STEPS * TICKS_PER_STEP)
        return;
    uint32_t word = fingerprint_of(hash) << FINGERPRINT_POSITION |
                    ((uint32_t)history.tick / TICKS_PER_STEP & STEP_MASK) << STEP_POSITION |
                    (history.gap + 1u) / 2 << GAP_POSITION | MLC_MAX((uint32_t)history.count, 1u);
    put_in_set(set_of(ghosts, hash), word, now);
}

/* A bit for each of four ways that has the fingerprint. */
static ints matches_from(const mlc_ghost_set *set, int first_way, uint32_t fingerprint) {
    ints fingerprints = ways_from(set, first_way) >> FINGERPRINT_POSITION & MAX_FINGERPRINT;
    return (fingerprints == (int32_t)fingerprint) & ((ints){1, 2, 4, 8} << first_way);
}

mlc_history mlc_ghosts_take(mlc_ghosts *ghosts, uint64_t hash, mlc_time now) {
    if (!ghosts->count)
        return (mlc_history){0};
    mlc_ghost_set *set = set_of(ghosts, hash);
    uint32_t fingerprint = fingerprint_of(hash);
    ints matches = matches_from(set, 0, fingerprint) | matches_from(set, LANES, fingerprint);
    int32_t found = matches[0] | matches[1] | matches[2] | matches[3];
    /* Without a match it takes nothing from the last way, which spares a branch. */
    uint32_t *way = &set->ways[__builtin_ctz((uint32_t)found | 1u << (MLC_GHOST_WAYS - 1))];
    uint32_t word = mlc_select(found != 0, *way, 0);
    *way ^= word;
    uint32_t age_steps = (step_of(now) - (word >> STEP_POSITION)) & STEP_MASK;
    uint32_t step = mlc_tick_of(now) / TICKS_PER_STEP - age_steps;
    /* It is taken to have been requested in the middle of its step, unless that is yet to come. */
    uint32_t tick = step * TICKS_PER_STEP + mlc_select(age_steps != 0, TICKS_PER_STEP / 2, 0);
    uint32_t gap = (word >> GAP_POSITION & GAP_MASK) * 2, count = word & MLC_HISTORY_MAX_COUNT;
    word = tick << MLC_TICK_POSITION | gap << MLC_GAP_POSITION | count << MLC_COUNT_POSITION;
    return (mlc_history_word){.word = word}.history;
}

/* Without the keys, it is not known which new set a ghost belongs in. So each ghost is offered to
 * every new set whose range of hashes overlaps that of its old one. */
static void offer(void *now, const void *old_set, void *new_set, uint32_t number) {
    (void)number;
    const mlc_ghost_set *old = old_set;
    for (int way = 0; way < MLC_GHOST_WAYS; way++)
        if (old->ways[way])
            put_in_set(new_set, old->ways[way], *(const mlc_time *)now);
}

void mlc_ghosts_adopt(mlc_ghosts *ghosts, const mlc_ghost_set *set, uint32_t number, uint32_t count,
                      mlc_time now) {
    assert(ghosts->pending_count == 0 && number < count);
    for (uint64_t own = (uint64_t)number * ghosts->count / count;
         own * count < (number + (uint64_t)1) * ghosts->count; own++)
        offer(&now, set, (mlc_ghost_set *)ghosts->memory.data + own, (uint32_t)own);
}

static const mlc_set_kind ghost_kind = {sizeof(mlc_ghost_set), offer};

void mlc_ghosts_resize(mlc_ghosts *ghosts, uint64_t histories) {
    uint64_t set_count = (histories + MLC_GHOST_WAYS - 1) / MLC_GHOST_WAYS;
    mlc_sets_resize(ghosts, &ghost_kind, (uint32_t)MLC_MIN(set_count, (uint64_t)UINT32_MAX));
}

bool mlc_ghosts_step(mlc_ghosts *ghosts, mlc_time now) {
    return mlc_sets_step(ghosts, &ghost_kind, &now);
}

void mlc_ghosts_finish_resizing(mlc_ghosts *ghosts, mlc_time now) {
    mlc_array_use_huge_pages(&ghosts->memory);
    while (mlc_ghosts_step(ghosts, now)) {
    }
    mlc_array_use_huge_pages(&ghosts->memory);
}

void mlc_ghosts_free(mlc_ghosts *ghosts) {
    mlc_array_free(&ghosts->memory);
    *ghosts = (mlc_ghosts){0};
}
