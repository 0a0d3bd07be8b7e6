/* Carries hits and misses from readers to a shard's policy, which only the lock's holder may call.
 * Any thread adds to the ring, and the next writer empties it, so the policy hears of them in
 * order.
 *
 * No one waits: if the ring is full, the use is lost. That can only spoil a sample for the learner
 * or the shadow cache, since an item's own history already has its hits. */
#ifndef MLC_CACHE_USE_RING_H
#define MLC_CACHE_USE_RING_H

#include "gate/adaptive/traffic.h"

#include <stdatomic.h>

/* An mlc_use, with a mark in its padding. */
typedef struct mlc_use_cell {
    uint64_t hash;
    uint32_t size_bytes;
    mlc_uptime expiry;
    mlc_history history;
    uint8_t class_id;
    _Atomic bool is_written;
} mlc_use_cell;

typedef struct mlc_use_ring {
    _Alignas(64) mlc_use_cell *cells;
    uint32_t cell_count;             /* a power of two */
    _Atomic uint32_t claimed, taken; /* these only count up */
} mlc_use_ring;

static inline void mlc_use_ring_add(mlc_use_ring *ring, mlc_use use) {
    uint32_t taken, number;
    do {
        taken = atomic_load_explicit(&ring->taken, memory_order_acquire);
        number = atomic_load_explicit(&ring->claimed, memory_order_relaxed);
        if (number - taken >= ring->cell_count)
            return;
    } while (!atomic_compare_exchange_weak(&ring->claimed, &number, number + 1));
    mlc_use_cell *cell = &ring->cells[number & (ring->cell_count - 1)];
    cell->hash = use.hash;
    cell->size_bytes = use.size_bytes;
    cell->expiry = use.expiry;
    cell->history = use.history;
    cell->class_id = use.class_id;
    atomic_store_explicit(&cell->is_written, true, memory_order_release);
}

static inline bool mlc_use_ring_is_empty(const mlc_use_ring *ring) {
    return atomic_load_explicit(&ring->claimed, memory_order_relaxed) ==
           atomic_load_explicit(&ring->taken, memory_order_relaxed);
}

/* For the lock's holder. Returns how many it took: it stops at one that is still being written. */
static inline uint32_t mlc_use_ring_take(mlc_use_ring *ring, mlc_use *uses, uint32_t most) {
    uint32_t first = atomic_load_explicit(&ring->taken, memory_order_relaxed), count = 0;
    for (; count < most; count++) {
        mlc_use_cell *cell = &ring->cells[(first + count) & (ring->cell_count - 1)];
        if (!atomic_load_explicit(&cell->is_written, memory_order_acquire))
            break;
        uses[count] =
            (mlc_use){cell->hash, cell->size_bytes, cell->expiry, cell->history, cell->class_id};
        atomic_store_explicit(&cell->is_written, false, memory_order_relaxed);
    }
    atomic_store_explicit(&ring->taken, first + count, memory_order_release);
    return count;
}

#endif
