/* The histories of evicted objects, in a table of fixed size that keeps no keys. Ten histories and
 * their 15-bit fingerprints fill a cache line. About one lookup in 3,000 finds a stranger's
 * history, which costs no more than a wrong guess. */
#ifndef MLC_GATE_ADAPTIVE_GHOSTS_H
#define MLC_GATE_ADAPTIVE_GHOSTS_H

#include "base/array.h"
#include "gate/adaptive/history.h"

enum { MLC_GHOST_WAYS = 10 };

typedef struct mlc_ghost_set {
    mlc_history histories[MLC_GHOST_WAYS];
    uint16_t
        fingerprints[MLC_GHOST_WAYS + 2]; /* 0 in a free way, and in the two that pad the line */
} mlc_ghost_set;

/* All zero is a table with no room, which forgets everything. */
typedef struct mlc_ghosts {
    mlc_array sets;
    uint32_t set_count;
} mlc_ghosts;

/* Keeps what it can of the contents. If memory runs out, the table stays as it was. */
void mlc_ghosts_resize(mlc_ghosts *ghosts, uint64_t histories, mlc_time now);
void mlc_ghosts_free(mlc_ghosts *ghosts);

/* Replaces the history that has waited longest for each request that it had. */
void mlc_ghosts_put(mlc_ghosts *ghosts, uint64_t hash, mlc_history history, mlc_time now);
/* Removes the key's history, if it has one. */
bool mlc_ghosts_take(mlc_ghosts *ghosts, uint64_t hash, mlc_history *history);

static inline size_t mlc_ghosts_index(const mlc_ghosts *ghosts, uint64_t hash) {
    return (size_t)((hash >> 32) * ghosts->set_count >> 32);
}

static inline void mlc_ghosts_prefetch(const mlc_ghosts *ghosts, uint64_t hash) {
    if (ghosts->set_count)
        __builtin_prefetch((mlc_ghost_set *)ghosts->sets.data + mlc_ghosts_index(ghosts, hash), 1);
}

#endif
