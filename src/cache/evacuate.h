/* Emptying one segment of the log. Its live items are copied to the head of a queue or removed, and
 * the segment then goes back to the pool. Each call needs the shard's lock. */
#ifndef MLC_CACHE_EVACUATE_H
#define MLC_CACHE_EVACUATE_H

#include "cache/shard.h"

/* An expired item is removed, whatever the treatment. */
void mlc_evacuate(mlc_shard *shard, uint32_t segment, mlc_treatment treatment);

#endif
