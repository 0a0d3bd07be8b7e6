#include "cache/readers.h"

#include <sched.h>
#include <stdlib.h>
#include <string.h>

enum { SPINS_BEFORE_YIELDING = 200 };

_Thread_local unsigned mlc_usual_reader_slot;

#ifndef NDEBUG
_Thread_local bool mlc_holds_reader_slot;
#endif

size_t mlc_readers_bytes(unsigned shards) {
    return (size_t)MLC_READER_SLOTS * shards * sizeof(mlc_use_buffer);
}

bool mlc_readers_init(mlc_readers *readers, unsigned shards) {
    mlc_use_buffer *buffers = aligned_alloc(_Alignof(mlc_use_buffer), mlc_readers_bytes(shards));
    if (!buffers)
        return false;
    memset(buffers, 0, mlc_readers_bytes(shards));
    for (size_t i = 0; i < MLC_READER_SLOTS; i++)
        readers->slots[i].use_buffers = buffers + i * shards;
    return true;
}

void mlc_readers_free(mlc_readers *readers) {
    free(readers->slots[0].use_buffers);
}

/* Raises `slots_used` to take in this slot. That must come before the slot is used. */
static void make_known(mlc_readers *readers, unsigned slot) {
    unsigned used = atomic_load(&readers->slots_used);
    while (used <= slot && !atomic_compare_exchange_weak(&readers->slots_used, &used, slot + 1)) {
    }
}

mlc_reader_slot *mlc_readers_find_slot(mlc_readers *readers, unsigned shard) {
    for (unsigned tries = 1;; tries++) {
        make_known(readers, mlc_usual_reader_slot);
        mlc_reader_slot *slot = &readers->slots[mlc_usual_reader_slot];
        if (mlc_reader_slot_try(slot, shard))
            return slot;
        if (tries % MLC_READER_SLOTS == 0)
            sched_yield();
        mlc_usual_reader_slot = (mlc_usual_reader_slot + 1) % MLC_READER_SLOTS;
    }
}

static void wait_for_change(const mlc_reader_slot *slot, uint64_t state) {
    for (int spins = 0; atomic_load(&slot->state) == state; spins++) {
        if (spins < SPINS_BEFORE_YIELDING)
            mlc_spin_pause();
        else
            sched_yield();
    }
}

/* Adding 0, unlike a plain load, is ordered with a reader's taking of the slot. So either that
 * reader is seen here, or it sees everything that the writer has done. */
void mlc_readers_wait(mlc_readers *readers, unsigned shard) {
    assert(!mlc_holds_reader_slot);
    unsigned used = atomic_fetch_add(&readers->slots_used, 0);
    for (unsigned i = 0; i < used; i++) {
        uint64_t state = atomic_fetch_add(&readers->slots[i].state, 0);
        if ((state & MLC_READER_SHARD_MASK) == shard + 1)
            wait_for_change(&readers->slots[i], state);
    }
}
