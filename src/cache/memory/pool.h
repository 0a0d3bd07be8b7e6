/* The memory that a group of shards shares, as equal segments. So a shard with many large items can
 * have more than its share. The pool also keeps the group's accounts, but it refuses no one:
 * room.h keeps the shards within the limit.
 *
 *     cold --> free --take--> in a log --retire--> retired --+--> free --trim--> cold
 *                                                     ^      |
 *                                                     +------+ while it is guarded or pinned
 *
 * A cold segment takes no memory. Any thread may call here. */
#ifndef MLC_CACHE_POOL_H
#define MLC_CACHE_POOL_H

#include "cache/memory/region.h"
#include "cache/memory/segment.h"
#include "cache/readers.h"

#include <pthread.h>

/* What a place can reach, with a margin. */
#define MLC_POOL_MAX_BYTES ((uint64_t)15 << 30)

/* Segments that are linked through `newer`. */
typedef struct mlc_chain {
    uint32_t oldest, newest;
} mlc_chain;

#define MLC_EMPTY_CHAIN ((mlc_chain){MLC_NO_SEGMENT, MLC_NO_SEGMENT})

typedef struct mlc_pool {
    mlc_space space;
    mlc_readers *readers;
    uint32_t count;
    mlc_region region, tables;

    /* The accounts, which every put reads. */
    _Alignas(128) _Atomic int64_t limit_bytes;
    _Atomic int64_t side_bytes;        /* that the shards need beside segments */
    _Atomic int64_t live_bytes, items; /* in their logs */
    _Atomic int64_t promised_bytes;    /* to writes that are about to take them */
    _Atomic uint32_t used_count;       /* in logs, or pinned after that */
    _Atomic uint32_t pinned_count;     /* the second kind */
    _Atomic uint32_t warm_count;
    /* Kept free for what cannot wait for room: copies, and puts that come together. */
    _Atomic uint32_t spare_count;
    _Atomic bool is_emptying; /* every free segment is to go back to the system */

    _Alignas(128) _Atomic uint32_t unpinned; /* a stack of retired ones that views have let go */
    pthread_mutex_t lock;                    /* for the rest */
    uint64_t *free_bits, *warm_bits;
    uint32_t free_count, no_free_before, takes;
    uint32_t retired, guarded; /* two stacks; readers were seen in the second */
} mlc_pool;

/* `pool` must be zeroed. Free it afterwards, whatever the result. */
bool mlc_pool_init(mlc_pool *pool, unsigned shift, uint64_t max_bytes, mlc_readers *readers);
void mlc_pool_free(mlc_pool *pool);

/* MLC_NO_SEGMENT if the system, or the pool's range of addresses, has no more. */
uint32_t mlc_pool_take(mlc_pool *pool);
/* The index must no longer lead into these, and the caller must not touch them again. */
void mlc_pool_retire(mlc_pool *pool, mlc_chain chain, uint32_t count);
/* Gives some free segments back to the system, if the pool has too many. Returns false if there was
 * nothing to do. */
bool mlc_pool_trim(mlc_pool *pool);

/* Keeps an entry's segments from being reused, for longer than a guard may. The caller must have a
 * guard on the entry, or its shard's lock. Neither call takes a lock. */
void mlc_pool_pin(mlc_pool *pool, mlc_place place);
void mlc_pool_unpin(mlc_pool *pool, mlc_place place);

/* Of this many segments, with their descriptions. */
static inline int64_t mlc_pool_bytes_of(const mlc_pool *pool, uint32_t count) {
    return count * ((int64_t)mlc_segment_bytes(&pool->space) + (int64_t)sizeof(mlc_segment));
}

/* What is left of the limit. It may be negative. */
static inline int64_t mlc_pool_room_bytes(const mlc_pool *pool) {
    return pool->limit_bytes - pool->side_bytes - pool->promised_bytes -
           mlc_pool_bytes_of(pool, pool->used_count + pool->spare_count);
}

#endif
