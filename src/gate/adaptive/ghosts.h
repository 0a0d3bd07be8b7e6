/* Ghosts are the histories of evicted objects. They let the gate tell an object that returns from
 * one that it has never seen.
 *
 * The table is set-associative, like a processor's cache: a key's hash chooses one set, and the
 * ghost may be in any of that set's eight ways. A ghost is one word, with a coarser history and a
 * 12-bit fingerprint in place of the key. So about one lookup in 500 finds another key's history,
 * which costs no more than a wrong guess. */
#ifndef MLC_GATE_ADAPTIVE_GHOSTS_H
#define MLC_GATE_ADAPTIVE_GHOSTS_H

#include "base/array.h"
#include "gate/adaptive/history.h"

enum { MLC_GHOST_WAYS = 8 };

typedef struct mlc_ghost_set {
    uint32_t ways[MLC_GHOST_WAYS]; /* 0 in a free way */
} mlc_ghost_set;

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
/* Takes the key's history out of the table. Its count is 0 if the table had none. */
mlc_history mlc_ghosts_take(mlc_ghosts *ghosts, uint64_t hash, mlc_time now);

/* Scales the top half of the hash to a set, so that each set stands for a range of hashes. */
static inline size_t mlc_ghosts_index(const mlc_ghosts *ghosts, uint64_t hash) {
    return (size_t)((hash >> 32) * ghosts->set_count >> 32);
}

static inline void mlc_ghosts_prefetch(const mlc_ghosts *ghosts, uint64_t hash) {
    if (ghosts->set_count)
        __builtin_prefetch((mlc_ghost_set *)ghosts->sets.data + mlc_ghosts_index(ghosts, hash), 1);
}

#endif
