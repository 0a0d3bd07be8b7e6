/* Every stored item is counted once more when it ends, so that at any moment
 * stored = items + replaced + deleted + expired + evicted. */
#ifndef MLC_CACHE_FATE_H
#define MLC_CACHE_FATE_H

#include "cache/departures.h"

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

#endif
