/* Finding expired items that no one asks for, so that their room is used before a live item's.
 *
 * There is no timer for each item. Each segment has one time, `sweep_at`, and the log has the
 * earliest of those. So where nothing is due, the cost is one comparison. A segment's time starts
 * as that of its first expiry. After each sweep, it is put off until enough more may have expired
 * to be worth another look. */
#ifndef MLC_CACHE_EXPIRY_H
#define MLC_CACHE_EXPIRY_H

#include "cache/shard.h"

/* Removes the expired items of the next segment that is due, and compacts it if enough is then
 * dead. Returns false if none is due. It needs the shard's lock. */
bool mlc_sweep_expired(mlc_shard *shard);

#endif
