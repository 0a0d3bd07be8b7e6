/* Keeping a group of shards within its memory: when room is made, and in which shard. A write makes
 * its room before it takes its own shard's lock, so no thread ever holds two.
 *
 * Room is made a little before it is needed, by one round of reclaim.h in each write. So a long run
 * of promotions or compactions, which frees nothing, is spread over many calls. */
#ifndef MLC_CACHE_ROOM_H
#define MLC_CACHE_ROOM_H

#include "cache/shard.h"

enum { MLC_SEGMENTS_AHEAD = 3 };

typedef enum mlc_room {
    MLC_NO_ROOM,
    MLC_ROOM_TO_REPLACE, /* an item by one that is no larger, in a cache that never evicts */
    MLC_ROOM_TO_GROW,
} mlc_room;

/* The slow path of the next call. */
mlc_room mlc_make_room_slowly(mlc_shard *shard, uint32_t entry_bytes);

/* For an entry that is about to be stored in this shard. No lock may be held. */
static inline mlc_room mlc_make_room(mlc_shard *shard, uint32_t entry_bytes) {
    const mlc_pool *pool = &shard->group->pool;
    int64_t ample_bytes = entry_bytes + mlc_pool_bytes_of(pool, MLC_SEGMENTS_AHEAD);
    if (MLC_LIKELY(mlc_pool_room_bytes(pool) >= ample_bytes && !shard->group->never_evicts))
        return MLC_ROOM_TO_GROW;
    return mlc_make_room_slowly(shard, entry_bytes);
}

/* Call after a write, with no lock held. Two writers may have counted on the same room, or a table
 * may have grown. */
static inline void mlc_restore_limit(mlc_shard *shard) {
    if (MLC_UNLIKELY(mlc_pool_room_bytes(&shard->group->pool) < 0))
        mlc_make_room_slowly(shard, 0);
}

/* One step towards a lower limit, if there is one. Returns false if there was nothing to do. Only
 * one thread at a time may call. */
bool mlc_approach_limit(mlc_group *group);

#endif
