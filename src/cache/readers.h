/* How hits do without a lock. A reader takes a seat, which is a cache line that it does not share,
 * for as long as it looks at a shard. Before a writer reuses memory, it waits for those who were
 * seated. A seat also holds its user's counts, and the hits that the gate has yet to hear of. */
#ifndef MLC_CACHE_READERS_H
#define MLC_CACHE_READERS_H

#include "base/common.h"

#include <stdatomic.h>

enum { MLC_SEATS = 64, MLC_NOTED_HITS = 32, MLC_MAX_SHARDS = 1024 };

typedef struct mlc_noted_hits {
    _Alignas(64) uint32_t count;
    uint32_t sizes_bytes[MLC_NOTED_HITS];
    uint64_t hashes[MLC_NOTED_HITS];
} mlc_noted_hits;

typedef struct mlc_seat {
    /* The number of visits so far, above 16 bits that hold the shard plus 1, or 0 if it is free. */
    _Alignas(128) _Atomic uint64_t state;
    _Atomic uint64_t hits, misses;
    mlc_noted_hits *noted; /* by shard */
} mlc_seat;

typedef struct mlc_readers {
    mlc_seat seats[MLC_SEATS];
    _Atomic unsigned seats_used;
} mlc_readers;

/* A thread keeps to one seat until it finds it taken, so threads soon settle apart. */
extern _Thread_local unsigned mlc_usual_seat __attribute__((tls_model("initial-exec")));

/* `readers` must be zeroed. Free them afterwards, whatever the result. */
bool mlc_readers_init(mlc_readers *readers, unsigned shards);
void mlc_readers_free(mlc_readers *readers);
size_t mlc_readers_bytes(unsigned shards);

mlc_seat *mlc_readers_find_seat(mlc_readers *readers, unsigned shard);
/* Returns once all who are in the shard have left. The caller must not be seated. */
void mlc_readers_wait(mlc_readers *readers, unsigned shard);

static inline bool mlc_seat_try(mlc_seat *seat, unsigned shard) {
    uint64_t vacant = atomic_load_explicit(&seat->state, memory_order_relaxed) & ~(uint64_t)0xffff;
    return atomic_compare_exchange_strong(&seat->state, &vacant, vacant + shard + 1);
}

/* Whoever is seated must not wait for a lock. */
static inline mlc_seat *mlc_readers_enter(mlc_readers *readers, unsigned shard) {
    mlc_seat *seat = &readers->seats[mlc_usual_seat];
    bool is_known =
        mlc_usual_seat < atomic_load_explicit(&readers->seats_used, memory_order_acquire);
    return MLC_LIKELY(is_known && mlc_seat_try(seat, shard))
               ? seat
               : mlc_readers_find_seat(readers, shard);
}

static inline void mlc_seat_leave(mlc_seat *seat) {
    uint64_t state = atomic_load_explicit(&seat->state, memory_order_relaxed);
    atomic_store_explicit(&seat->state, (state | 0xffff) + 1, memory_order_release);
}

/* Only the seat's user adds to its counts, so this needs no locked instruction. */
static inline void mlc_seat_count(_Atomic uint64_t *count) {
    atomic_store_explicit(count, atomic_load_explicit(count, memory_order_relaxed) + 1,
                          memory_order_relaxed);
}

static inline void mlc_spin_pause(void) {
#if defined(__x86_64__) || defined(__i386__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ volatile("yield");
#endif
}

#endif
