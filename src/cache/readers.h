/* How hits do without a lock. This is a simple form of read-copy-update.
 *
 * For as long as a reader looks at a shard, it holds a reader slot, which names that shard. A slot
 * is a cache line that no other reader is using, so readers do not slow each other down. A writer
 * that has freed memory waits, before it reuses that memory, until every slot that named its shard
 * has moved on. Readers who came later cannot have found the freed memory.
 *
 * A slot also holds its user's counts, and the uses that the policy has not yet been told of. */
#ifndef MLC_CACHE_READERS_H
#define MLC_CACHE_READERS_H

#include "gate/adaptive/traffic.h"

#include <stdatomic.h>

enum { MLC_READER_SLOTS = 64, MLC_BUFFERED_USES = 18, MLC_MAX_SHARDS = 1024 };

/* A slot's state is the number of its uses so far, above 16 bits that hold the shard's number plus
 * 1, or 0 if the slot is free. Because of the count, a reader who leaves and comes straight back
 * still changes the state, and does not keep a writer waiting. */
#define MLC_READER_SHARD_MASK ((uint64_t)0xffff)

/* Hits and misses in one shard. They are passed on in batches, since that takes the shard's lock.
 * A buffer fills seven cache lines. */
typedef struct mlc_use_buffer {
    _Alignas(64) uint32_t count;
    mlc_use uses[MLC_BUFFERED_USES];
} mlc_use_buffer;

typedef struct mlc_reader_slot {
    _Alignas(128) _Atomic uint64_t state; /* processors fetch cache lines in pairs */
    _Atomic uint64_t hits, misses;
    mlc_use_buffer *use_buffers; /* by shard */
} mlc_reader_slot;

typedef struct mlc_readers {
    mlc_reader_slot slots[MLC_READER_SLOTS];
    _Atomic unsigned slots_used; /* a writer need not look at the later ones */
} mlc_readers;

/* A thread keeps to one slot until it finds it taken, so threads soon settle on different ones. */
extern _Thread_local unsigned mlc_usual_reader_slot __attribute__((tls_model("initial-exec")));

#ifndef NDEBUG
extern _Thread_local bool mlc_holds_reader_slot;
#endif

/* `readers` must be zeroed. Free them afterwards, whatever the result. */
bool mlc_readers_init(mlc_readers *readers, unsigned shards);
void mlc_readers_free(mlc_readers *readers);
size_t mlc_readers_bytes(unsigned shards);

/* The slow path of mlc_readers_enter. */
mlc_reader_slot *mlc_readers_find_slot(mlc_readers *readers, unsigned shard);
/* Returns once all the readers who are in the shard now have left it. */
void mlc_readers_wait(mlc_readers *readers, unsigned shard);

static inline bool mlc_reader_slot_try(mlc_reader_slot *slot, unsigned shard) {
    uint64_t vacant =
        atomic_load_explicit(&slot->state, memory_order_relaxed) & ~MLC_READER_SHARD_MASK;
    return atomic_compare_exchange_strong(&slot->state, &vacant, vacant + shard + 1);
}

/* Until it leaves, the caller must not wait for a lock: the holder may be waiting for it. */
static inline mlc_reader_slot *mlc_readers_enter(mlc_readers *readers, unsigned shard) {
    assert(!mlc_holds_reader_slot);
    MLC_DEBUG_ONLY(mlc_holds_reader_slot = true);
    mlc_reader_slot *slot = &readers->slots[mlc_usual_reader_slot];
    bool writers_know_of_it =
        mlc_usual_reader_slot < atomic_load_explicit(&readers->slots_used, memory_order_acquire);
    if (MLC_LIKELY(writers_know_of_it && mlc_reader_slot_try(slot, shard)))
        return slot;
    return mlc_readers_find_slot(readers, shard);
}

/* The carry clears the shard and counts the use, both at once. */
static inline void mlc_reader_slot_leave(mlc_reader_slot *slot) {
    assert(mlc_holds_reader_slot);
    MLC_DEBUG_ONLY(mlc_holds_reader_slot = false);
    uint64_t state = atomic_load_explicit(&slot->state, memory_order_relaxed);
    atomic_store_explicit(&slot->state, (state | MLC_READER_SHARD_MASK) + 1, memory_order_release);
}

/* Only the slot's holder adds to its counts, so this needs no locked instruction. */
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
