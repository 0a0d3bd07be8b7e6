#include "cache/flights.h"

#include "cache/lock.h"

static bool is_for(const mlc_flight *flight, const mlc_hashed_key *key) {
    return flight->key->hash == key->hash && mlc_bytes_equal(flight->key->bytes, key->bytes);
}

mlc_flight *mlc_flight_find(const mlc_shard *shard, const mlc_hashed_key *key) {
    mlc_assert_locked(shard);
    for (mlc_flight *flight = shard->flights; flight; flight = flight->next)
        if (!flight->is_stale && is_for(flight, key))
            return flight;
    return NULL;
}

void mlc_flight_start(mlc_shard *shard, mlc_flight *flight, const mlc_hashed_key *key) {
    mlc_assert_locked(shard);
    *flight = (mlc_flight){.next = shard->flights,
                           .key = key,
                           .leader = pthread_self(),
                           .changed = PTHREAD_COND_INITIALIZER,
                           .error = {"the loader failed"}};
    shard->flights = flight;
}

void mlc_flight_finish(mlc_shard *shard, mlc_flight *flight) {
    mlc_assert_locked(shard);
    mlc_flight **link = &shard->flights;
    while (*link != flight)
        link = &(*link)->next;
    *link = flight->next;
    flight->is_finished = true;
    pthread_cond_broadcast(&flight->changed);
    while (flight->followers)
        mlc_wait_for(&flight->changed, &shard->lock);
    pthread_cond_destroy(&flight->changed);
}

void mlc_flight_follow(mlc_shard *shard, mlc_flight *flight) {
    mlc_assert_locked(shard);
    flight->followers++;
    while (!flight->is_finished)
        mlc_wait_for(&flight->changed, &shard->lock);
    flight->followers--;
    if (flight->followers == 0)
        pthread_cond_broadcast(&flight->changed);
}

void mlc_flights_invalidate(mlc_shard *shard, const mlc_hashed_key *key) {
    mlc_assert_locked(shard);
    for (mlc_flight *flight = shard->flights; flight; flight = flight->next)
        if (!key || is_for(flight, key))
            flight->is_stale = true;
}
