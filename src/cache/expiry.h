/* Finding expired items that no one asks for.
 *
 * There is no timer for each item. Each segment has a time for each of two reasons to sweep it, and
 * the log has the earliest of those. So where nothing is due, the cost is one comparison. Both
 * start as the time of the segment's first expiry.
 *
 *   - A sweep for room uses the room of expired items before that of a live one. It is put off
 * until enough more may have expired to be worth compacting.
 *   - A sweep to tidy is maintenance, which removes them whether or not room is needed. It is put
 * off until the next expiry, and for long enough that all the sweeps take little of a processor. */
#ifndef MLC_CACHE_EXPIRY_H
#define MLC_CACHE_EXPIRY_H

#include "cache/shard.h"

typedef enum mlc_sweep_result {
    MLC_NOTHING_TO_SWEEP,
    MLC_SWEPT_IN_VAIN, /* too little of the segment is dead to be worth compacting */
    MLC_SWEPT,
} mlc_sweep_result;

/* Removes the expired items of the next segment that is due. It needs the shard's lock. */
mlc_sweep_result mlc_sweep_expired(mlc_shard *shard, mlc_sweep_reason reason);

#endif
