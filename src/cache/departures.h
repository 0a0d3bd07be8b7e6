/* How the keys that have left a shard ended, so that a miss can be given its cause.
 *
 * The table has a fixed size. It takes every key at first. Each time that it runs out of room, it
 * halves the share of the keys that it takes, until it remembers many times as many of them as are
 * resident. From then on it forgets the oldest. Calls need the shard's lock, unless they say
 * otherwise. */
#ifndef MLC_CACHE_DEPARTURES_H
#define MLC_CACHE_DEPARTURES_H

#include "base/uptime.h"
#include "mlclock/cache.h"

#include <stdatomic.h>

enum { MLC_DEPARTURE_WAYS = 8 };

typedef struct mlc_departure {
    uint32_t fingerprint : 30; /* 0 in a free way */
    uint32_t absence : 2;
    mlc_uptime expiry;
} mlc_departure;

typedef struct mlc_departure_set {
    mlc_departure ways[MLC_DEPARTURE_WAYS]; /* newest first */
} mlc_departure_set;

typedef struct mlc_departures {
    mlc_departure_set *sets;
    uint32_t set_count;
    _Atomic unsigned share_shift; /* it takes one key in 2^share_shift */
} mlc_departures;

/* The slow path of mlc_departures_add. */
void mlc_departures_take_in(mlc_departures *departures, uint64_t hash, mlc_absence absence,
                            mlc_uptime expiry, uint64_t residents);
/* A key that is absent has been deleted, so more memory would no longer have kept it. */
void mlc_departures_delete(mlc_departures *departures, uint64_t hash);
void mlc_departures_delete_all(mlc_departures *departures);
mlc_absence mlc_departures_find(const mlc_departures *departures, uint64_t hash);

/* How many keys this one stands for, or 0 if it is not taken. Readers may call this. */
static inline uint32_t mlc_departures_weight(const mlc_departures *departures, uint64_t hash) {
    uint32_t weight = 1u << atomic_load_explicit(&departures->share_shift, memory_order_relaxed);
    return hash & (weight - 1) ? 0 : weight;
}

/* `residents` is the number of items that the shard holds. */
static inline void mlc_departures_add(mlc_departures *departures, uint64_t hash,
                                      mlc_absence absence, mlc_uptime expiry, uint64_t residents) {
    if (MLC_UNLIKELY(mlc_departures_weight(departures, hash)))
        mlc_departures_take_in(departures, hash, absence, expiry, residents);
}

/* A clear has no time to visit the items, so each is noted as cleared in advance. Any other end
 * replaces that note. */
static inline void mlc_departures_add_resident(mlc_departures *departures, uint64_t hash,
                                               uint64_t residents) {
    mlc_departures_add(departures, hash, MLC_WAS_CLEARED, MLC_NO_EXPIRY, residents);
}

#endif
