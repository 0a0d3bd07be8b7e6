/* One shard's memory, as equal segments. Items and the index both live in them, so memory moves
 * freely between the two and between item sizes. Only the shard's writer calls here. */
#ifndef MLC_CACHE_POOL_H
#define MLC_CACHE_POOL_H

#include "cache/readers.h"

#define MLC_NO_SEGMENT UINT32_MAX

typedef struct mlc_pool {
    char *base;
    unsigned shift; /* a segment has 2^shift bytes */
    uint32_t count;

    mlc_readers *readers;
    unsigned shard;
    /* A stack of the free segments. The lowest `cold` of them take up no memory. Readers use the
     * fields above, so those that change start a new cache line. */
    _Alignas(64) uint32_t *free;
    uint32_t free_count, cold;
    bool may_be_read; /* a reader could still be in a free segment */
} mlc_pool;

/* Free the pool afterwards, whatever the result. */
bool mlc_pool_init(mlc_pool *pool, unsigned shift, uint32_t count, mlc_readers *readers,
                   unsigned shard);
void mlc_pool_free(mlc_pool *pool);

/* There must be a free one. */
uint32_t mlc_pool_take(mlc_pool *pool);
/* The index must no longer lead to it. */
void mlc_pool_give(mlc_pool *pool, uint32_t segment);
/* Returns free segments to the system, until at most `allowed` take up memory. */
void mlc_pool_trim(mlc_pool *pool, uint32_t allowed);

static inline uint32_t mlc_pool_used(const mlc_pool *pool) {
    return pool->count - pool->free_count;
}

static inline uint32_t mlc_segment_bytes(const mlc_pool *pool) {
    return 1u << pool->shift;
}

static inline char *mlc_segment_data(const mlc_pool *pool, uint32_t segment) {
    return pool->base + ((size_t)segment << pool->shift);
}

#endif
