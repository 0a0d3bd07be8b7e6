/* Every stored item is counted once more when it ends, so that at any moment
 * stored = items + replaced + deleted + expired + evicted. */
#ifndef MLC_CACHE_FATE_H
#define MLC_CACHE_FATE_H

#include "cache/departures.h"
#include "cache/memory/entry.h"

typedef enum mlc_fate { MLC_REPLACED, MLC_DELETED, MLC_EXPIRED, MLC_EVICTED } mlc_fate;

/* Call when an item's last copy has gone, from whichever tier. */
static inline void mlc_count_fate(mlc_cache_stats *counts, mlc_departures *departures,
                                  uint64_t hash, mlc_uptime expiry, mlc_fate fate) {
    assert(counts->items > 0);
    counts->items--;
    switch (fate) {
    case MLC_REPLACED:
        counts->replaced++;
        break;
    case MLC_DELETED:
        counts->deleted++;
        mlc_departures_add(departures, hash, MLC_WAS_DELETED, expiry, counts->items);
        break;
    case MLC_EXPIRED:
        counts->expired++;
        mlc_departures_add(departures, hash, MLC_HAS_EXPIRED, expiry, counts->items);
        break;
    case MLC_EVICTED:
        counts->evicted++;
        mlc_departures_add(departures, hash, MLC_WAS_EVICTED, expiry, counts->items);
        break;
    }
}

/* Who is to hear of evictions and expiry. */
typedef struct mlc_losses {
    mlc_loss_listener *listener;
    void *context;
} mlc_losses;

static inline mlc_key_info mlc_key_info_of(const mlc_item_metadata *item) {
    return (mlc_key_info){
        .key = item->key,
        .length = item->value_bytes,
        .flags = item->flags,
        .ttl_seconds = item->key.length ? mlc_seconds_until(item->expiry, mlc_uptime_now()) : 0,
        .was_read = item->was_read};
}

static inline void mlc_tell_fate(mlc_losses losses, const mlc_item_metadata *item, mlc_fate fate) {
    if (!losses.listener || (fate != MLC_EVICTED && fate != MLC_EXPIRED))
        return;
    mlc_key_info info = mlc_key_info_of(item);
    losses.listener(losses.context, fate == MLC_EVICTED ? MLC_WAS_EVICTED : MLC_HAS_EXPIRED, &info);
}

#endif
