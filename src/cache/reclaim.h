/* Keeping a shard within its memory. */
#ifndef MLC_CACHE_RECLAIM_H
#define MLC_CACHE_RECLAIM_H

#include "cache/shard.h"

/* Makes room in the log and the index for one more entry. True if any item may have moved or gone.
 */
bool mlc_make_room(mlc_shard *shard, uint32_t entry_bytes);

#endif
