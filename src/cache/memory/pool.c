#include "cache/memory/pool.h"

#include <stdlib.h>
#include <sys/mman.h>

static size_t total_bytes(const mlc_pool *pool) {
    return (size_t)pool->count << pool->shift;
}

/* Huge pages are worth much to random reads, but can only start on their own boundaries. So this
 * maps a little more than is needed, and trims both ends. */
static char *map_aligned(size_t bytes) {
    char *wide = mmap(NULL, bytes + MLC_HUGE_PAGE_BYTES, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (wide == MAP_FAILED)
        return NULL;
    size_t before = -(uintptr_t)wide % MLC_HUGE_PAGE_BYTES;
    if (before)
        munmap(wide, before);
    munmap(wide + before + bytes, MLC_HUGE_PAGE_BYTES - before);
    return wide + before;
}

bool mlc_pool_init(mlc_pool *pool, unsigned shift, uint32_t count, mlc_readers *readers,
                   unsigned shard) {
    *pool = (mlc_pool){.shift = shift,
                       .count = count,
                       .readers = readers,
                       .shard = shard,
                       .free = malloc(count * sizeof *pool->free),
                       .free_count = count,
                       .cold = count};
    pool->base = map_aligned(total_bytes(pool));
    if (!pool->base || !pool->free)
        return false;
    /* The ghosts take a share of the limit, so the top eighth may never be used. It gets small
     * pages, since touching one byte of a huge page would make all of it resident. */
    madvise(pool->base, total_bytes(pool), MADV_NOHUGEPAGE);
    madvise(pool->base, total_bytes(pool) / 8 * 7 / MLC_HUGE_PAGE_BYTES * MLC_HUGE_PAGE_BYTES,
            MADV_HUGEPAGE);
    for (uint32_t i = 0; i < count; i++)
        pool->free[i] = count - 1 - i;
    return true;
}

void mlc_pool_free(mlc_pool *pool) {
    if (pool->base)
        munmap(pool->base, total_bytes(pool));
    free(pool->free);
}

/* The wait is put off until a segment is reused. By then its readers have nearly always gone, and
 * one wait serves every segment that was freed before it. */
static void wait_for_readers(mlc_pool *pool) {
    if (pool->may_be_read)
        mlc_readers_wait(pool->readers, pool->shard);
    pool->may_be_read = false;
}

uint32_t mlc_pool_take(mlc_pool *pool) {
    assert(pool->free_count > 0);
    wait_for_readers(pool);
    pool->free_count--;
    pool->cold = MLC_MIN(pool->cold, pool->free_count);
    return pool->free[pool->free_count];
}

void mlc_pool_give(mlc_pool *pool, uint32_t segment) {
    assert(pool->free_count < pool->count && segment < pool->count);
    pool->free[pool->free_count++] = segment;
    pool->may_be_read = true;
}

void mlc_pool_trim(mlc_pool *pool, uint32_t allowed) {
    if (pool->count - pool->cold <= allowed || pool->cold == pool->free_count)
        return;
    wait_for_readers(pool);
    /* Without this, the kernel would fill the holes again to make huge pages. */
    madvise(pool->base, total_bytes(pool), MADV_NOHUGEPAGE);
    while (pool->count - pool->cold > allowed && pool->cold < pool->free_count)
        madvise(mlc_segment_data(pool, pool->free[pool->cold++]), mlc_segment_bytes(pool),
                MADV_DONTNEED);
}
