/* Ghosts are the histories of evicted objects. They let the gate tell an object that returns from
 * one that it has never seen.
 *
 * The table is set-associative, like a processor's cache: a key's hash chooses one set, and the
 * ghost may be in any of that set's eight ways. A ghost is one word, with a coarser history and a
 * 12-bit fingerprint in place of the key. So about one lookup in 500 finds another key's history,
 * which costs no more than a wrong guess. */
#ifndef MLC_GATE_ADAPTIVE_GHOSTS_H
#define MLC_GATE_ADAPTIVE_GHOSTS_H

#include "base/sets.h"
#include "gate/adaptive/history.h"

enum { MLC_GHOST_WAYS = 8 };

typedef struct mlc_ghost_set {
    uint32_t ways[MLC_GHOST_WAYS]; /* 0 in a free way */
} mlc_ghost_set;

/* All zero is a table with no room, which forgets everything. */
typedef mlc_sets mlc_ghosts;

/* Begins a change of size, as mlc_sets_resize does. It keeps what it can of the contents. */
void mlc_ghosts_resize(mlc_ghosts *ghosts, uint64_t histories);
/* Goes on with it. Returns false once it is done. */
bool mlc_ghosts_step(mlc_ghosts *ghosts, mlc_time now);
void mlc_ghosts_finish_resizing(mlc_ghosts *ghosts, mlc_time now);
/* Takes in one set of another table, which has `count` of them. No change of size may be pending.
 */
void mlc_ghosts_adopt(mlc_ghosts *ghosts, const mlc_ghost_set *set, uint32_t number, uint32_t count,
                      mlc_time now);
void mlc_ghosts_free(mlc_ghosts *ghosts);

/* If the set is full, this replaces the ghost with the highest age divided by count. */
void mlc_ghosts_put(mlc_ghosts *ghosts, uint64_t hash, mlc_history history, mlc_time now);
/* Takes the key's history out of the table. Its count is 0 if the table had none. */
mlc_history mlc_ghosts_take(mlc_ghosts *ghosts, uint64_t hash, mlc_time now);

/* It need not be right while the size is changing. */
static inline void mlc_ghosts_prefetch(const mlc_ghosts *ghosts, uint64_t hash) {
    if (ghosts->count)
        __builtin_prefetch(
            (mlc_ghost_set *)ghosts->memory.data + mlc_set_among(ghosts->count, hash), 1);
}

#endif
