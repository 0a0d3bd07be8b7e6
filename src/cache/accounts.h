/* A shard's memory beside its segments: keeping its tables at the right size, and telling the pool
 * what they take.
 *
 * The pool's accounts are shared, so a shard settles them only when its segments have changed in
 * number, or a part of a segment's worth of bytes has come or gone. The pool's spare segments cover
 * what is unsettled. Each call needs the shard's lock. */
#ifndef MLC_CACHE_ACCOUNTS_H
#define MLC_CACHE_ACCOUNTS_H

#include "cache/shard.h"

void mlc_shard_open_accounts(mlc_shard *shard);
/* This also takes one step of any work that the policies' tables need. */
void mlc_shard_settle(mlc_shard *shard);
/* All the memory in use apart from the pool's segments. */
uint64_t mlc_shard_side_bytes(const mlc_shard *shard);

/* Takes one step of any work that the policies' tables need. Returns false if there was none. */
bool mlc_shard_step_policies(mlc_shard *shard);

/* The same for the index, after which slots must be looked up again. */
static inline bool mlc_shard_step_index(mlc_shard *shard) {
    enum { STEP_BYTES = 512 }; /* about what one step can add to it */
    mlc_assert_locked(shard);
    if (MLC_LIKELY(!mlc_index_has_work(&shard->index)))
        return false;
    mlc_index_step(&shard->index);
    shard->accounts.unsettled_bytes += STEP_BYTES;
    return true;
}

/* The slow path of the next call. */
bool mlc_shard_grow_index(mlc_shard *shard);

/* Lets the index start to grow, if it should. Returns false if it cannot take another key. */
static inline bool mlc_shard_index_has_room(mlc_shard *shard) {
    enum { HIGH_LOAD = 89 }; /* hundredths of the slots */
    return 100 * shard->counts.memory_items < HIGH_LOAD * mlc_index_slots(&shard->index) ||
           mlc_shard_grow_index(shard);
}

static inline bool mlc_shard_accounts_are_due(const mlc_shard *shard) {
    return shard->accounts.unsettled_bytes > shard->accounts.max_unsettled_bytes ||
           shard->accounts.segment_count != shard->log.segment_count;
}

#endif
