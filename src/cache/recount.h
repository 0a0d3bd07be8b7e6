/* A shard keeps many running totals. In a build with assertions, these calls count everything again
 * from the log, the index and the flash tier, and assert that it all agrees. In any other build
 * they do not exist. Both need the shard's lock. */
#ifndef MLC_CACHE_RECOUNT_H
#define MLC_CACHE_RECOUNT_H

#include "cache/shard.h"

#ifndef NDEBUG
void mlc_shard_recount(const mlc_shard *shard);
/* Call after each store. It recounts seldom enough to add a constant time to each, in the mean. */
void mlc_shard_recount_when_due(const mlc_shard *shard);
#endif

#endif
