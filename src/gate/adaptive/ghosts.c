#include "gate/adaptive/ghosts.h"

#include <string.h>

/* A ghost this old counts as a free way. A set is visited about three times a turnover, so it is
 * replaced before its tick wraps round and makes it look young. */
enum { EXPIRED_TICKS = 3 * MLC_HISTORY_MAX_AGE_TICKS };

/* Never 0, which marks a free way. */
static uint16_t fingerprint_of(uint64_t hash) {
    return (uint16_t)(hash | 1);
}

static mlc_ghost_set *set_at(const mlc_ghosts *ghosts, size_t index) {
    assert(index < ghosts->set_count);
    return (mlc_ghost_set *)ghosts->sets.data + index;
}

/* Every eviction chooses a way to replace, so the ways are ranked four at a time, as vectors. A
 * way's rank is one integer, and the highest rank goes:
 *
 *     28         27                       4 3     0
 *    [ is free | age / count, in 1/64 ticks |  way  ]
 */
enum { LANES = 4, WAY_BITS = 4, FRACTION_BITS = 6, FREE_BIT = 1 << 24 };

typedef int32_t ints __attribute__((vector_size(LANES * sizeof(int32_t))));
typedef float floats __attribute__((vector_size(LANES * sizeof(float))));

/* A vector cannot use the bit-fields of mlc_history, so these say where they lie. */
enum { COUNT_POSITION = MLC_HITS_BITS, TICK_POSITION = 32 - MLC_TICK_BITS };
_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__,
               "bit-fields must start at the lowest bit");

/* The ranks of four ways. A comparison of vectors gives -1 where it is true, and 0 elsewhere. */
static ints ranks_from(const mlc_ghost_set *set, int first_way, mlc_time now) {
    const uint16_t *narrow = set->fingerprints + first_way;
    ints fingerprints = {narrow[0], narrow[1], narrow[2], narrow[3]};
    ints ways = (ints){0, 1, 2, 3} + first_way;
    ints histories;
    memcpy(&histories, set->histories + first_way, sizeof histories);

    ints age_ticks = ((int32_t)mlc_tick_of(now) - (histories >> TICK_POSITION)) & MLC_TICK_MASK;
    ints counts = histories >> COUNT_POSITION & MLC_HISTORY_MAX_COUNT;
    ints counts_from_1 = counts - (counts == 0);
    floats age_per_count = __builtin_convertvector(age_ticks << FRACTION_BITS, floats) /
                           __builtin_convertvector(counts_from_1, floats);
    ints is_free = (fingerprints == 0) | (age_ticks > EXPIRED_TICKS);
    return (__builtin_convertvector(age_per_count, ints) | (is_free & FREE_BIT)) << WAY_BITS | ways;
}

static ints higher(ints a, ints b) {
    return (a & (a > b)) | (b & ~(a > b));
}

static void put_in_set(mlc_ghost_set *set, uint16_t fingerprint, mlc_history history,
                       mlc_time now) {
    /* Ten is not a multiple of four, so the last vector overlaps the second. */
    ints ranks = higher(higher(ranks_from(set, 0, now), ranks_from(set, LANES, now)),
                        ranks_from(set, MLC_GHOST_WAYS - LANES, now));
    int32_t highest = MLC_MAX(MLC_MAX(ranks[0], ranks[1]), MLC_MAX(ranks[2], ranks[3]));
    int way = highest & ((1 << WAY_BITS) - 1);
    set->fingerprints[way] = fingerprint;
    set->histories[way] = history;
}

void mlc_ghosts_put(mlc_ghosts *ghosts, uint64_t hash, mlc_history history, mlc_time now) {
    if (ghosts->set_count)
        put_in_set(set_at(ghosts, mlc_ghosts_index(ghosts, hash)), fingerprint_of(hash), history,
                   now);
}

bool mlc_ghosts_take(mlc_ghosts *ghosts, uint64_t hash, mlc_history *history) {
    if (!ghosts->set_count)
        return false;
    mlc_ghost_set *set = set_at(ghosts, mlc_ghosts_index(ghosts, hash));
    /* It looks at every way, which is faster than a branch that cannot be predicted. */
    int found = -1;
    for (int way = 0; way < MLC_GHOST_WAYS; way++)
        found = set->fingerprints[way] == fingerprint_of(hash) ? way : found;
    if (found < 0)
        return false;
    *history = set->histories[found];
    set->fingerprints[found] = 0;
    return true;
}

static void copy_set(const mlc_ghost_set *from, mlc_ghost_set *into, mlc_time now) {
    for (int way = 0; way < MLC_GHOST_WAYS; way++)
        if (from->fingerprints[way])
            put_in_set(into, from->fingerprints[way], from->histories[way], now);
}

/* Without the keys, it is not known which new set a ghost belongs in. So each ghost is offered to
 * every new set whose range of hashes overlaps that of its old one. */
static void copy_table(const mlc_ghosts *from, mlc_ghosts *into, mlc_time now) {
    for (uint64_t old = 0; old < from->set_count; old++) {
        uint64_t first = old * into->set_count / from->set_count;
        uint64_t last = ((old + 1) * into->set_count - 1) / from->set_count;
        for (uint64_t index = first; index <= last; index++)
            copy_set(set_at(from, old), set_at(into, index), now);
    }
}

void mlc_ghosts_resize(mlc_ghosts *ghosts, uint64_t histories, mlc_time now) {
    uint64_t set_count = (histories + MLC_GHOST_WAYS - 1) / MLC_GHOST_WAYS;
    mlc_ghosts resized = {.set_count = (uint32_t)MLC_MIN(set_count, (uint64_t)UINT32_MAX)};
    if (!mlc_array_allocate(&resized.sets, resized.set_count, sizeof(mlc_ghost_set)))
        return;
    if (resized.set_count)
        copy_table(ghosts, &resized, now);
    mlc_ghosts_free(ghosts);
    *ghosts = resized;
}

void mlc_ghosts_free(mlc_ghosts *ghosts) {
    mlc_array_free(&ghosts->sets);
    ghosts->set_count = 0;
}
