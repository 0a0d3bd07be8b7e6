/* Loads that are under way. When several callers miss on one key together, the first is the leader
 * and runs the loader, and the others follow: they wait, and share its result. This is often called
 * "single flight". Each call needs the shard's lock. */
#ifndef MLC_CACHE_FLIGHTS_H
#define MLC_CACHE_FLIGHTS_H

#include "cache/shard.h"

/* It lives on its leader's stack, so the leader stays until every follower has taken the result. */
struct mlc_flight {
    mlc_flight *next;
    const mlc_hashed_key *key;
    pthread_t leader;
    pthread_cond_t changed;
    unsigned followers;
    bool is_stale; /* the key has been written or deleted since the load began */
    bool is_finished;

    /* The result, for the leader to set. */
    mlc_status status;
    const mlc_item *item;
    mlc_error error;
};

/* The key's load, or NULL. A stale one is passed over, since its value may be out of date. */
mlc_flight *mlc_flight_find(const mlc_shard *shard, const mlc_hashed_key *key);

/* Makes this thread the leader of a new flight. */
void mlc_flight_start(mlc_shard *shard, mlc_flight *flight, const mlc_hashed_key *key);
/* Wakes the followers, and releases the lock until they have all gone. */
void mlc_flight_finish(mlc_shard *shard, mlc_flight *flight);
/* Releases the lock until the flight is finished. The result can then be read, for as long as the
 * caller keeps the lock. */
void mlc_flight_follow(mlc_shard *shard, mlc_flight *flight);

/* Keeps the loads of a key from storing what they find. A NULL key means every key. */
void mlc_flights_invalidate(mlc_shard *shard, const mlc_hashed_key *key);

#endif
