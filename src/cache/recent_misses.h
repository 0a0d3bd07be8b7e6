/* The keys that have missed lately. A store of one of them is a fill, and any other is blind.
 *
 * A key has one slot, and a later miss may take it. That makes a fill look blind, which costs no
 * more than a wrong guess. */
#ifndef MLC_CACHE_RECENT_MISSES_H
#define MLC_CACHE_RECENT_MISSES_H

#include "base/common.h"

#include <stdatomic.h>

typedef struct mlc_recent_misses {
    _Atomic uint16_t *slots; /* a fingerprint, or 0 */
    uint32_t slot_count;     /* a power of two */
} mlc_recent_misses;

static inline _Atomic uint16_t *mlc_miss_slot(const mlc_recent_misses *misses, uint64_t hash) {
    return &misses->slots[hash >> 16 & (misses->slot_count - 1)];
}

static inline uint16_t mlc_miss_fingerprint(uint64_t hash) {
    return (uint16_t)(hash | 1);
}

/* Readers may call this. */
static inline void mlc_misses_add(const mlc_recent_misses *misses, uint64_t hash) {
    atomic_store_explicit(mlc_miss_slot(misses, hash), mlc_miss_fingerprint(hash),
                          memory_order_relaxed);
}

/* Returns whether the key has missed, and forgets that. */
static inline bool mlc_misses_take(const mlc_recent_misses *misses, uint64_t hash) {
    _Atomic uint16_t *slot = mlc_miss_slot(misses, hash);
    if (atomic_load_explicit(slot, memory_order_relaxed) != mlc_miss_fingerprint(hash))
        return false;
    atomic_store_explicit(slot, 0, memory_order_relaxed);
    return true;
}

#endif
