/* Keeping a shard within its memory. */
#ifndef MLC_CACHE_RECLAIM_H
#define MLC_CACHE_RECLAIM_H

#include "cache/shard.h"

/* Makes room in the log and the index for one more entry. Returns true if any item may have moved
 * or gone, in which case slots and places must be looked up again. It needs the shard's lock. */
bool mlc_make_room(mlc_shard *shard, uint32_t entry_bytes);

#endif
