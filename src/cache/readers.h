/* How hits do without a lock. A reader takes a reader, which is a cache line that it does not
 * share, for as long as it looks at a shard. Before a writer reuses memory, it waits for those who
 * were seated. A reader also holds its user's counts, and the hits that the gate has yet to hear
 * of. */
#ifndef MLC_CACHE_READERS_H
#define MLC_CACHE_READERS_H

#include "base/common.h"

#include <stdatomic.h>

enum { MLC_READER_SLOTS = 64, MLC_NOTED_HITS = 32, MLC_MAX_SHARDS = 1024 };

typedef struct mlc_noted_hits {
    _Alignas(64) uint32_t count;
    uint32_t sizes_bytes[MLC_NOTED_HITS];
    uint64_t hashes[MLC_NOTED_HITS];
} mlc_noted_hits;

typedef struct mlc_reader_slot {
    /* The number of visits so far, above 16 bits that hold the shard plus 1, or 0 if it is free. */
    _Alignas(128) _Atomic uint64_t state;
    _Atomic uint64_t hits, misses;
    mlc_noted_hits *noted; /* by shard */
} mlc_reader_slot;

typedef struct mlc_readers {
    mlc_reader_slot slots[MLC_READER_SLOTS];
    _Atomic unsigned slots_used;
} mlc_readers;

/* A thread keeps to one reader until it finds it taken, so threads soon settle apart. */
extern _Thread_local unsigned mlc_usual_reader_slot __attribute__((tls_model("initial-exec")));

/* `readers` must be zeroed. Free them afterwards, whatever the result. */
bool mlc_readers_init(mlc_readers *readers, unsigned shards);
void mlc_readers_free(mlc_readers *readers);
size_t mlc_readers_bytes(unsigned shards);

mlc_reader_slot *mlc_readers_find_slot(mlc_readers *readers, unsigned shard);
/* Returns once all who are in the shard have left. The caller must not be seated. */
void mlc_readers_wait(mlc_readers *readers, unsigned shard);

static inline bool mlc_reader_slot_try(mlc_reader_slot *reader, unsigned shard) {
    uint64_t vacant =
        atomic_load_explicit(&reader->state, memory_order_relaxed) & ~(uint64_t)0xffff;
    return atomic_compare_exchange_strong(&reader->state, &vacant, vacant + shard + 1);
}

/* Whoever is seated must not wait for a lock. */
static inline mlc_reader_slot *mlc_readers_enter(mlc_readers *readers, unsigned shard) {
    mlc_reader_slot *reader = &readers->slots[mlc_usual_reader_slot];
    bool is_known =
        mlc_usual_reader_slot < atomic_load_explicit(&readers->slots_used, memory_order_acquire);
    return MLC_LIKELY(is_known && mlc_reader_slot_try(reader, shard))
               ? reader
               : mlc_readers_find_slot(readers, shard);
}

static inline void mlc_reader_slot_leave(mlc_reader_slot *reader) {
    uint64_t state = atomic_load_explicit(&reader->state, memory_order_relaxed);
    atomic_store_explicit(&reader->state, (state | 0xffff) + 1, memory_order_release);
}

/* Only the reader's user adds to its counts, so this needs no locked instruction. */
static inline void mlc_reader_slot_count(_Atomic uint64_t *count) {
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
