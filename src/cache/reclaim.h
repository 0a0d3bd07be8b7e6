/* Freeing a shard's memory, in rounds of one segment each. No lock may be held for these calls. */
#ifndef MLC_CACHE_RECLAIM_H
#define MLC_CACHE_RECLAIM_H

#include "cache/shard.h"

/* Whether the live items leave enough of the memory that all of them are to be kept. */
bool mlc_live_items_fit(const mlc_group *group);
/* Whether a round would take expired items or dead bytes, as far as the shard's standing shows. */
bool mlc_can_reclaim_for_free(const mlc_shard *shard);
/* One round. Returns the bytes that it freed, which may be 0 or less. */
int64_t mlc_reclaim(mlc_shard *shard);

#endif
