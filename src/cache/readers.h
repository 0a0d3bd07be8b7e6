/* How hits do without a lock. These are hazard pointers (Michael, 2004), which here guard whole
 * segments. README.md says why they are safe.
 *
 * A reader takes a slot, which is a cache line that no other reader is using, and writes there the
 * address of the entry that it is about to read. The pool does not reuse a segment that holds any
 * part of such an entry. So a reader that is preempted keeps back one entry, and delays no one.
 *
 * A slot also holds its users' counts. */
#ifndef MLC_CACHE_READERS_H
#define MLC_CACHE_READERS_H

#include "base/common.h"

#include <stdatomic.h>

enum { MLC_MIN_READER_SLOTS = 64, MLC_MAX_READER_SLOTS = 256 };
/* What a slot holds in place of an address. */
enum { MLC_SLOT_VACANT = 0, MLC_SLOT_WITHOUT_ENTRY = 1 };

typedef struct mlc_reader_slot {
    _Alignas(128) _Atomic uintptr_t entry; /* processors fetch cache lines in pairs */
    _Atomic uint64_t hits, misses;
    _Atomic uint64_t untold_hits; /* that no gate has heard of */
} mlc_reader_slot;

typedef struct mlc_readers {
    mlc_reader_slot *slots;
    unsigned slot_count;
    _Atomic unsigned slots_used; /* a writer need not look at the later ones */
} mlc_readers;

/* One read. It takes its slot only once it has an entry to guard, so that one locked instruction
 * does both. */
typedef struct mlc_reader {
    mlc_readers *all;
    mlc_reader_slot *slot; /* NULL until then */
} mlc_reader;

/* The entries that readers were in at one moment. */
typedef struct mlc_guarded {
    unsigned count;
    uintptr_t entries[MLC_MAX_READER_SLOTS];
} mlc_guarded;

/* A thread keeps to one slot until it finds it taken, so threads soon settle on different ones. */
extern _Thread_local unsigned mlc_usual_reader_slot __attribute__((tls_model("initial-exec")));

/* `readers` must be zeroed. Free them afterwards, whatever the result. */
bool mlc_readers_init(mlc_readers *readers, unsigned slot_count);
void mlc_readers_free(mlc_readers *readers);

/* The slow path of mlc_reader_guard. */
mlc_reader_slot *mlc_readers_find_slot(mlc_readers *readers, uintptr_t entry);
/* A reader that this does not see will see all that the caller did before. */
void mlc_readers_look(mlc_readers *readers, mlc_guarded *seen);

static inline bool mlc_reader_slot_try(mlc_reader_slot *slot, uintptr_t entry) {
    uintptr_t vacant = MLC_SLOT_VACANT;
    return atomic_compare_exchange_strong(&slot->entry, &vacant, entry);
}

/* The entry is safe to read only if the index is afterwards seen to lead to it still. */
MLC_INLINE void mlc_reader_guard(mlc_reader *reader, uintptr_t entry) {
    mlc_readers *all = reader->all;
    unsigned usual = mlc_usual_reader_slot;
    if (MLC_UNLIKELY(reader->slot))
        atomic_exchange(&reader->slot->entry, entry);
    else if (MLC_LIKELY(usual < atomic_load_explicit(&all->slots_used, memory_order_acquire) &&
                        mlc_reader_slot_try(&all->slots[usual], entry)))
        reader->slot = &all->slots[usual];
    else
        reader->slot = mlc_readers_find_slot(all, entry);
}

/* For counting, whether or not the read has found an entry. */
MLC_INLINE mlc_reader_slot *mlc_reader_own_slot(mlc_reader *reader) {
    if (!reader->slot)
        mlc_reader_guard(reader, MLC_SLOT_WITHOUT_ENTRY);
    return reader->slot;
}

MLC_INLINE void mlc_reader_leave(mlc_reader *reader) {
    if (reader->slot)
        atomic_store_explicit(&reader->slot->entry, MLC_SLOT_VACANT, memory_order_release);
    reader->slot = NULL;
}

/* Only the slot's holder adds to its counts, so this needs no locked instruction. */
static inline void mlc_reader_slot_count(_Atomic uint64_t *count) {
    atomic_store_explicit(count, atomic_load_explicit(count, memory_order_relaxed) + 1,
                          memory_order_relaxed);
}

/* About how many hits this thread has had since it last asked. */
static inline uint64_t mlc_readers_take_hits(mlc_readers *readers) {
    if (mlc_usual_reader_slot >= readers->slot_count)
        return 0;
    _Atomic uint64_t *untold = &readers->slots[mlc_usual_reader_slot].untold_hits;
    uint64_t hits = atomic_load_explicit(untold, memory_order_relaxed);
    if (hits)
        atomic_store_explicit(untold, 0, memory_order_relaxed);
    return hits;
}

#endif
