#include "cache/readers.h"

#include <sched.h>
#include <stdlib.h>
#include <string.h>

enum { SPINS_BEFORE_YIELDING = 200 };

_Thread_local unsigned mlc_usual_reader_slot;

size_t mlc_readers_bytes(unsigned shards) {
    return (size_t)MLC_READER_SLOTS * shards * sizeof(mlc_noted_hits);
}

bool mlc_readers_init(mlc_readers *readers, unsigned shards) {
    mlc_noted_hits *noted = aligned_alloc(_Alignof(mlc_noted_hits), mlc_readers_bytes(shards));
    if (!noted)
        return false;
    memset(noted, 0, mlc_readers_bytes(shards));
    for (size_t i = 0; i < MLC_READER_SLOTS; i++)
        readers->slots[i].noted = noted + i * shards;
    return true;
}

void mlc_readers_free(mlc_readers *readers) {
    free(readers->slots[0].noted);
}

mlc_reader_slot *mlc_readers_find_slot(mlc_readers *readers, unsigned shard) {
    for (unsigned tries = 1;;
         tries++, mlc_usual_reader_slot = (mlc_usual_reader_slot + 1) % MLC_READER_SLOTS) {
        unsigned used = atomic_load(&readers->slots_used);
        while (
            used <= mlc_usual_reader_slot &&
            !atomic_compare_exchange_weak(&readers->slots_used, &used, mlc_usual_reader_slot + 1)) {
        }
        if (mlc_reader_slot_try(&readers->slots[mlc_usual_reader_slot], shard))
            return &readers->slots[mlc_usual_reader_slot];
        if (tries % MLC_READER_SLOTS == 0)
            sched_yield();
    }
}

/* Adding 0, unlike a load, is ordered with a reader's sitting down: either it is seen here, or it
 * sees everything that the writer has done. */
void mlc_readers_wait(mlc_readers *readers, unsigned shard) {
    unsigned used = atomic_fetch_add(&readers->slots_used, 0);
    for (mlc_reader_slot *reader = readers->slots; reader < readers->slots + used; reader++) {
        uint64_t state = atomic_fetch_add(&reader->state, 0);
        for (int spins = 0; (state & 0xffff) == shard + 1 && atomic_load(&reader->state) == state;
             spins++) {
            if (spins < SPINS_BEFORE_YIELDING)
                mlc_spin_pause();
            else
                sched_yield();
        }
    }
}
