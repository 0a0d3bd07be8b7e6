#include "gate/ghosts.h"

/* A set is visited about three times a turnover, so no trail gets from here to the wrap unseen. */
enum { EXPIRED_TICKS = 3 * MLC_TRAIL_MAX_AGE_TICKS };

static uint16_t print_of(uint64_t hash) {
    return (uint16_t)(hash | 1);
}

static void put_in_set(mlc_ghost_set *set, uint16_t print, mlc_trail trail, mlc_time now) {
    /* Without branches, and with the way in the low bits of the score, this is one pass. */
    int32_t worst = 0;
    for (int32_t way = 0; way < MLC_GHOST_WAYS; way++) {
        mlc_trail held = set->trails[way];
        int32_t age_ticks = (int32_t)mlc_trail_age_ticks(held, now);
        bool is_free = (set->prints[way] == 0) | (age_ticks > EXPIRED_TICKS);
        int32_t wait = (int32_t)((float)(age_ticks << 6) / (float)(held.count + !held.count));
        int32_t score = (wait | is_free << 24) << 4 | way;
        worst = MLC_MAX(worst, score);
    }
    set->prints[worst & 15] = print;
    set->trails[worst & 15] = trail;
}

void mlc_ghosts_put(mlc_ghosts *ghosts, uint64_t hash, mlc_trail trail, mlc_time now) {
    if (ghosts->set_count)
        put_in_set((mlc_ghost_set *)ghosts->sets.data + mlc_ghosts_index(ghosts, hash),
                   print_of(hash), trail, now);
}

bool mlc_ghosts_take(mlc_ghosts *ghosts, uint64_t hash, mlc_trail *trail) {
    if (!ghosts->set_count)
        return false;
    mlc_ghost_set *set = (mlc_ghost_set *)ghosts->sets.data + mlc_ghosts_index(ghosts, hash);
    int found = -1;
    for (int way = 0; way < MLC_GHOST_WAYS; way++)
        found = set->prints[way] == print_of(hash) ? way : found;
    if (found < 0)
        return false;
    *trail = set->trails[found];
    set->prints[found] = 0;
    return true;
}

/* A set stands for a range of hashes. Without the keys, all that can be done is to offer each trail
 * to every new set whose range overlaps that of its old one. */
static void pour(const mlc_ghosts *from, mlc_ghosts *into, mlc_time now) {
    for (uint64_t i = 0; i < from->set_count; i++) {
        const mlc_ghost_set *old = (const mlc_ghost_set *)from->sets.data + i;
        uint64_t last = ((i + 1) * into->set_count - 1) / from->set_count;
        for (uint64_t j = i * into->set_count / from->set_count; j <= last; j++)
            for (int way = 0; way < MLC_GHOST_WAYS; way++)
                if (old->prints[way])
                    put_in_set((mlc_ghost_set *)into->sets.data + j, old->prints[way],
                               old->trails[way], now);
    }
}

void mlc_ghosts_resize(mlc_ghosts *ghosts, uint64_t trails, mlc_time now) {
    uint64_t set_count = (trails + MLC_GHOST_WAYS - 1) / MLC_GHOST_WAYS;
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
