#include "gate/adaptive/ghosts.h"

#include <string.h>

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__,
               "scores_from unpacks histories by shifting");

/* A set is visited about three times a turnover, so no history gets from here to the wrap unseen.
 */
enum { EXPIRED_TICKS = 3 * MLC_HISTORY_MAX_AGE_TICKS };

static uint16_t fingerprint_of(uint64_t hash) {
    return (uint16_t)(hash | 1);
}

typedef int32_t ints __attribute__((vector_size(16)));
typedef float floats __attribute__((vector_size(16)));

/* Four ways at once, each with its number in the low bits. The shifts are those of mlc_history. */
static ints scores_from(const mlc_ghost_set *set, int first, mlc_time now) {
    ints histories, ways = (ints){0, 1, 2, 3} + first;
    const uint16_t *fingerprints = set->fingerprints + first;
    memcpy(&histories, set->histories + first, sizeof histories);
    ints age_ticks = ((int32_t)(now >> MLC_TICK_SHIFT) - (histories >> 17)) & MLC_TICK_MASK;
    ints counts = histories >> 3 & MLC_HISTORY_MAX_COUNT;
    ints is_free =
        ((ints){fingerprints[0], fingerprints[1], fingerprints[2], fingerprints[3]} == 0) |
        (age_ticks > EXPIRED_TICKS);
    floats waits = __builtin_convertvector(age_ticks << 6, floats) /
                   __builtin_convertvector(counts - (counts == 0), floats);
    return (__builtin_convertvector(waits, ints) | (is_free & 1 << 24)) << 4 | ways;
}

static ints higher(ints a, ints b) {
    return (a & (a > b)) | (b & ~(a > b));
}

static void put_in_set(mlc_ghost_set *set, uint16_t fingerprint, mlc_history history,
                       mlc_time now) {
    ints best = higher(higher(scores_from(set, 0, now), scores_from(set, 4, now)),
                       scores_from(set, MLC_GHOST_WAYS - 4, now));
    int32_t worst = MLC_MAX(MLC_MAX(best[0], best[1]), MLC_MAX(best[2], best[3]));
    set->fingerprints[worst & 15] = fingerprint;
    set->histories[worst & 15] = history;
}

void mlc_ghosts_put(mlc_ghosts *ghosts, uint64_t hash, mlc_history history, mlc_time now) {
    if (ghosts->set_count)
        put_in_set((mlc_ghost_set *)ghosts->sets.data + mlc_ghosts_index(ghosts, hash),
                   fingerprint_of(hash), history, now);
}

bool mlc_ghosts_take(mlc_ghosts *ghosts, uint64_t hash, mlc_history *history) {
    if (!ghosts->set_count)
        return false;
    mlc_ghost_set *set = (mlc_ghost_set *)ghosts->sets.data + mlc_ghosts_index(ghosts, hash);
    int found = -1;
    for (int way = 0; way < MLC_GHOST_WAYS; way++)
        found = set->fingerprints[way] == fingerprint_of(hash) ? way : found;
    if (found < 0)
        return false;
    *history = set->histories[found];
    set->fingerprints[found] = 0;
    return true;
}

/* A set stands for a range of hashes. Without the keys, all that can be done is to offer each
 * history to every new set whose range overlaps that of its old one. */
static void pour(const mlc_ghosts *from, mlc_ghosts *into, mlc_time now) {
    for (uint64_t i = 0; i < from->set_count; i++) {
        const mlc_ghost_set *old = (const mlc_ghost_set *)from->sets.data + i;
        uint64_t last = ((i + 1) * into->set_count - 1) / from->set_count;
        for (uint64_t j = i * into->set_count / from->set_count; j <= last; j++)
            for (int way = 0; way < MLC_GHOST_WAYS; way++)
                if (old->fingerprints[way])
                    put_in_set((mlc_ghost_set *)into->sets.data + j, old->fingerprints[way],
                               old->histories[way], now);
    }
}

void mlc_ghosts_resize(mlc_ghosts *ghosts, uint64_t histories, mlc_time now) {
    uint64_t set_count = (histories + MLC_GHOST_WAYS - 1) / MLC_GHOST_WAYS;
    mlc_ghosts resized = {.set_count = (uint32_t)MLC_MIN(set_count, (uint64_t)UINT32_MAX)};
    if (!mlc_array_allocate(&resized.sets, resized.set_count, sizeof(mlc_ghost_set)))
        return;
    if (resized.set_count)
        pour(ghosts, &resized, now);
    mlc_ghosts_free(ghosts);
    *ghosts = resized;
}

void mlc_ghosts_free(mlc_ghosts *ghosts) {
    mlc_array_free(&ghosts->sets);
    ghosts->set_count = 0;
}
