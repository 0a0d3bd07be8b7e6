#include "cache/readers.h"

#include <sched.h>
#include <stdlib.h>
#include <string.h>

_Thread_local unsigned mlc_usual_reader_slot;

bool mlc_readers_init(mlc_readers *readers, unsigned slot_count) {
    assert(slot_count <= MLC_MAX_READER_SLOTS);
    size_t bytes = slot_count * sizeof *readers->slots;
    readers->slot_count = slot_count;
    readers->slots = aligned_alloc(_Alignof(mlc_reader_slot), bytes);
    if (readers->slots)
        memset(readers->slots, 0, bytes);
    return readers->slots != NULL;
}

void mlc_readers_free(mlc_readers *readers) {
    free(readers->slots);
}

/* Raises `slots_used` to take in this slot. That must come before the slot is used. */
static void make_known(mlc_readers *readers, unsigned slot) {
    unsigned used = atomic_load(&readers->slots_used);
    while (used <= slot && !atomic_compare_exchange_weak(&readers->slots_used, &used, slot + 1)) {
    }
}

mlc_reader_slot *mlc_readers_find_slot(mlc_readers *readers, uintptr_t entry) {
    for (unsigned tries = 1;; tries++, mlc_usual_reader_slot++) {
        mlc_usual_reader_slot %= readers->slot_count;
        make_known(readers, mlc_usual_reader_slot);
        mlc_reader_slot *slot = &readers->slots[mlc_usual_reader_slot];
        if (mlc_reader_slot_try(slot, entry))
            return slot;
        if (tries % readers->slot_count == 0)
            sched_yield();
    }
}

/* Adding 0, unlike a plain load, is ordered with a reader's writing of the slot. So either that
 * reader is seen here, or it sees everything that the writer has done. */
void mlc_readers_look(mlc_readers *readers, mlc_guarded *seen) {
    unsigned used = atomic_fetch_add(&readers->slots_used, 0);
    seen->count = 0;
    for (unsigned i = 0; i < used; i++) {
        uintptr_t entry = atomic_fetch_add(&readers->slots[i].entry, 0);
        if (entry > MLC_SLOT_WITHOUT_ENTRY)
            seen->entries[seen->count++] = entry;
    }
}
