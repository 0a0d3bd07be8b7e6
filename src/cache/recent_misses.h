/* The keys that have missed lately. A store of one of them is a fill, and any other is blind.
 *
 * A miss reaches the policy through its thread's buffer, but another thread may send the fill
 * first. The gate would then take the miss for a request that came after the store. So each miss
 * is marked here once the policy has heard of it. A fill reports one that is not marked, and a
 * buffered miss that is no longer here is left out.
 *
 * A key has one slot, and a later miss may take it. That makes a fill look blind, which costs no
 * more than a wrong guess. */
#ifndef MLC_CACHE_RECENT_MISSES_H
#define MLC_CACHE_RECENT_MISSES_H

#include "base/common.h"

#include <stdatomic.h>

typedef struct mlc_recent_misses {
    _Atomic uint16_t *slots; /* a fingerprint above the mark, or 0 */
    uint32_t slot_count;     /* a power of two */
} mlc_recent_misses;

typedef enum mlc_miss_state { MLC_NOT_MISSED, MLC_MISS_UNHEARD, MLC_MISS_HEARD } mlc_miss_state;

enum { MLC_MISS_HEARD_MARK = 1 };

static inline _Atomic uint16_t *mlc_miss_slot(const mlc_recent_misses *misses, uint64_t hash) {
    return &misses->slots[hash >> 16 & (misses->slot_count - 1)];
}

/* Never 0, and without the mark. */
static inline uint16_t mlc_miss_fingerprint(uint64_t hash) {
    return (uint16_t)(hash << 2 | 2);
}

/* Readers may call this. The others need the shard's lock. */
static inline void mlc_misses_add(const mlc_recent_misses *misses, uint64_t hash) {
    atomic_store_explicit(mlc_miss_slot(misses, hash), mlc_miss_fingerprint(hash),
                          memory_order_relaxed);
}

static inline mlc_miss_state mlc_misses_find(const mlc_recent_misses *misses, uint64_t hash) {
    uint16_t slot = atomic_load_explicit(mlc_miss_slot(misses, hash), memory_order_relaxed);
    if ((slot ^ mlc_miss_fingerprint(hash)) > MLC_MISS_HEARD_MARK)
        return MLC_NOT_MISSED;
    return slot & MLC_MISS_HEARD_MARK ? MLC_MISS_HEARD : MLC_MISS_UNHEARD;
}

static inline void mlc_misses_mark_heard(const mlc_recent_misses *misses, uint64_t hash) {
    atomic_store_explicit(mlc_miss_slot(misses, hash),
                          mlc_miss_fingerprint(hash) | MLC_MISS_HEARD_MARK, memory_order_relaxed);
}

/* Returns what was known of the key, and forgets it. */
static inline mlc_miss_state mlc_misses_take(const mlc_recent_misses *misses, uint64_t hash) {
    mlc_miss_state state = mlc_misses_find(misses, hash);
    if (state != MLC_NOT_MISSED)
        atomic_store_explicit(mlc_miss_slot(misses, hash), 0, memory_order_relaxed);
    return state;
}

#endif
