/* Keeping a group of shards within its memory: when room is made, and in which shard. A write makes
 * its room before it takes its own shard's lock, so no thread ever holds two.
 *
 * Room is made a little before it is needed, by one round of reclaim.h in each write. So a long run
 * of promotions or compactions, which frees nothing, is spread over many calls.
 *
 * Small writes may count on the same room, and the pool's spare segments cover that. Large ones
 * take turns under the group's `room_lock`, and each is promised its bytes. So are all the writes
 * of a cache that never evicts, which could not make up for an excess. */
#ifndef MLC_CACHE_ROOM_H
#define MLC_CACHE_ROOM_H

#include "cache/shard.h"

enum { MLC_SEGMENTS_AHEAD = 3 };

/* What to do if room can be made only by evicting to an SSD tier that is behind with its work. */
typedef enum mlc_patience {
    MLC_WAIT_FOR_FLASH, /* with no lock held; in a cache that never waits, this is the next */
    MLC_OUTRUN_FLASH,
    MLC_GIVE_UP,
} mlc_patience;

typedef struct mlc_room {
    bool fits;
    bool may_replace; /* an item by one that is no larger, in a cache that never evicts */
    bool has_given_up;
    uint32_t promised_bytes;
} mlc_room;

/* The slow paths of the next calls. */
mlc_room mlc_make_room_slowly(mlc_shard *shard, uint32_t entry_bytes, mlc_patience patience);
void mlc_restore_limit_slowly(mlc_shard *shard);

static inline bool mlc_needs_promise(const mlc_group *group, uint32_t entry_bytes) {
    return group->never_evicts || entry_bytes >> group->pool.space.shift >= MLC_SEGMENTS_AHEAD;
}

/* An entry may open one more segment than it fills. */
static inline int64_t mlc_room_for(const mlc_pool *pool, uint32_t entry_bytes) {
    return mlc_pool_bytes_of(pool, (entry_bytes >> pool->space.shift) + 1);
}

/* For an entry that is about to be stored in this shard. No lock or promise may be held. */
static inline mlc_room mlc_make_room(mlc_shard *shard, uint32_t entry_bytes,
                                     mlc_patience patience) {
    const mlc_pool *pool = &shard->group->pool;
    int64_t ample_bytes =
        mlc_room_for(pool, entry_bytes) + mlc_pool_bytes_of(pool, MLC_SEGMENTS_AHEAD);
    if (MLC_LIKELY(mlc_pool_room_bytes(pool) >= ample_bytes &&
                   !mlc_needs_promise(shard->group, entry_bytes)))
        return (mlc_room){.fits = true};
    return mlc_make_room_slowly(shard, entry_bytes, patience);
}

/* Call as the bytes are taken, or once it is clear that they will not be. A second call is
 * harmless. */
static inline void mlc_end_promise(mlc_shard *shard, mlc_room *room) {
    if (MLC_UNLIKELY(room->promised_bytes))
        shard->group->pool.promised_bytes -= room->promised_bytes;
    room->promised_bytes = 0;
}

/* Call after a write, with no lock held. Several writers may have counted on the same room, or a
 * table may have grown. What the spare segments cover is left to the next write, so that this one
 * does not evict its own item. */
static inline void mlc_restore_limit(mlc_shard *shard) {
    const mlc_pool *pool = &shard->group->pool;
    if (MLC_UNLIKELY(mlc_pool_bytes_of(pool, pool->used_count) + pool->side_bytes >
                     pool->limit_bytes))
        mlc_restore_limit_slowly(shard);
}

/* One step towards a lower limit, if there is one. Returns false if there was nothing to do. Only
 * one thread at a time may call. */
bool mlc_approach_limit(mlc_group *group);

#endif
