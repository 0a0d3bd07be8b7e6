/* Freeing a shard's memory, in rounds of one segment each. No lock may be held for these calls. */
#ifndef MLC_CACHE_RECLAIM_H
#define MLC_CACHE_RECLAIM_H

#include "cache/shard.h"

/* Whether the live items leave enough of the memory that all of them are to be kept. */
bool mlc_live_items_fit(const mlc_group *group);
/* These three go by the shard's standing. */
bool mlc_has_expired_items(const mlc_shard *shard);
float mlc_dead_share(const mlc_shard *shard);
bool mlc_should_compact(const mlc_shard *shard);

typedef struct mlc_round {
    bool has_worked;
    mlc_shard *blocker;  /* the shard, if it did nothing because its SSD tier is behind */
    int64_t freed_bytes; /* which may be 0 or less even so */
} mlc_round;

typedef struct mlc_leeway {
    /* A standing can be out of date, so a caller that expects to lose nothing says that the round
     * may not evict. That holds for as long as such rounds get anywhere. */
    bool may_evict;
    bool outruns_flash; /* it goes ahead although the SSD tier may have to turn the items away */
} mlc_leeway;

mlc_round mlc_reclaim(mlc_shard *shard, mlc_leeway leeway);

#endif
