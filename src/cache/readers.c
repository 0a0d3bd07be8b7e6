#include "cache/readers.h"

#include <sched.h>
#include <stdlib.h>
#include <string.h>

enum { SPINS_BEFORE_YIELDING = 200 };

_Thread_local unsigned mlc_usual_seat;

size_t mlc_readers_bytes(unsigned shards) {
    return (size_t)MLC_SEATS * shards * sizeof(mlc_noted_hits);
}

bool mlc_readers_init(mlc_readers *readers, unsigned shards) {
    mlc_noted_hits *noted = aligned_alloc(_Alignof(mlc_noted_hits), mlc_readers_bytes(shards));
    if (!noted)
        return false;
    memset(noted, 0, mlc_readers_bytes(shards));
    for (size_t i = 0; i < MLC_SEATS; i++)
        readers->seats[i].noted = noted + i * shards;
    return true;
}

void mlc_readers_free(mlc_readers *readers) {
    free(readers->seats[0].noted);
}

mlc_seat *mlc_readers_find_seat(mlc_readers *readers, unsigned shard) {
    for (unsigned tries = 1;; tries++, mlc_usual_seat = (mlc_usual_seat + 1) % MLC_SEATS) {
        unsigned used = atomic_load(&readers->seats_used);
        while (used <= mlc_usual_seat &&
               !atomic_compare_exchange_weak(&readers->seats_used, &used, mlc_usual_seat + 1)) {
        }
        if (mlc_seat_try(&readers->seats[mlc_usual_seat], shard))
            return &readers->seats[mlc_usual_seat];
        if (tries % MLC_SEATS == 0)
            sched_yield();
    }
}

/* Adding 0, unlike a load, is ordered with a reader's sitting down: either it is seen here, or it
 * sees everything that the writer has done. */
void mlc_readers_wait(mlc_readers *readers, unsigned shard) {
    unsigned used = atomic_fetch_add(&readers->seats_used, 0);
    for (mlc_seat *seat = readers->seats; seat < readers->seats + used; seat++) {
        uint64_t state = atomic_fetch_add(&seat->state, 0);
        for (int spins = 0; (state & 0xffff) == shard + 1 && atomic_load(&seat->state) == state;
             spins++) {
            if (spins < SPINS_BEFORE_YIELDING)
                mlc_spin_pause();
            else
                sched_yield();
        }
    }
}
