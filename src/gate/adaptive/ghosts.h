/* Ghosts are the histories of evicted objects. They let the gate tell an object that returns from
 * one that it has never seen.
 *
 * The table is set-associative, like a processor's cache: a key's hash chooses one set, and the
 * ghost may be in any of that set's ten ways. A set fills one cache line. It keeps a 15-bit
 * fingerprint in place of each key, so about one lookup in 3,000 finds another key's history. That
 * costs no more than a wrong guess. */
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

_Static_assert(sizeof(mlc_ghost_set) == 64, "a set is one cache line");

/* All zero is a table with no room, which forgets everything. */
typedef struct mlc_ghosts {
    mlc_array sets;
    uint32_t set_count;
} mlc_ghosts;

/* Keeps what it can of the contents. If memory runs out, the table stays as it was. */
void mlc_ghosts_resize(mlc_ghosts *ghosts, uint64_t histories, mlc_time now);
void mlc_ghosts_free(mlc_ghosts *ghosts);

/* If the set is full, this replaces the ghost with the highest age divided by count. */
void mlc_ghosts_put(mlc_ghosts *ghosts, uint64_t hash, mlc_history history, mlc_time now);
/* Moves the key's history out of the table. Returns false if it has none. */
bool mlc_ghosts_take(mlc_ghosts *ghosts, uint64_t hash, mlc_history *history);

/* Scales the top half of the hash to a set, so that each set stands for a range of hashes. */
static inline size_t mlc_ghosts_index(const mlc_ghosts *ghosts, uint64_t hash) {
    return (size_t)((hash >> 32) * ghosts->set_count >> 32);
}

static inline void mlc_ghosts_prefetch(const mlc_ghosts *ghosts, uint64_t hash) {
    if (ghosts->set_count)
        __builtin_prefetch((mlc_ghost_set *)ghosts->sets.data + mlc_ghosts_index(ghosts, hash), 1);
}

#endif
