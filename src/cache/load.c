/* Look-aside loading, once for each key however many callers miss on it together. */
#include "cache/cache.h"

/* A load under way. It lives on its leader's stack, and the leader stays until the others have
 * taken the result. The shard's lock guards it. */
struct mlc_flight {
    mlc_flight *next;
    const mlc_hashed_key *key;
    pthread_t leader;
    pthread_cond_t changed;
    unsigned followers;
    bool is_overtaken, has_landed;
    mlc_status status;
    const mlc_item *item;
    mlc_error error;
};

static bool is_for(const mlc_flight *flight, const mlc_hashed_key *key) {
    return flight->key->hash == key->hash && mlc_bytes_equal(flight->key->bytes, key->bytes);
}

void mlc_flights_overtake(mlc_shard *shard, const mlc_hashed_key *key) {
    for (mlc_flight *flight = shard->flights; flight; flight = flight->next)
        flight->is_overtaken |= !key || is_for(flight, key);
}

static mlc_status follow(mlc_shard *shard, mlc_flight *flight, mlc_item *item, mlc_error *error) {
    if (pthread_equal(flight->leader, pthread_self()))
        return mlc_fail(error, MLC_BAD_ARGUMENT, "a loader asked for the key that it is loading");
    flight->followers++;
    while (!flight->has_landed)
        pthread_cond_wait(&flight->changed, &shard->lock);
    if (--flight->followers == 0)
        pthread_cond_broadcast(&flight->changed);
    if (flight->status != MLC_OK)
        return mlc_fail(error, flight->status, "%s", flight->error.message);
    if (mlc_item_set(item, flight->item->data, flight->item->length) != MLC_OK)
        return mlc_fail_memory(error);
    item->version = flight->item->version;
    item->flags = flight->item->flags;
    item->ttl_seconds = flight->item->ttl_seconds;
    item->was_read = false;
    return MLC_OK;
}

static void land(mlc_shard *shard, mlc_flight *flight) {
    mlc_flight **link = &shard->flights;
    while (*link != flight)
        link = &(*link)->next;
    *link = flight->next;
    flight->has_landed = true;
    pthread_cond_broadcast(&flight->changed);
    while (flight->followers)
        pthread_cond_wait(&flight->changed, &shard->lock);
    pthread_cond_destroy(&flight->changed);
}

static mlc_status lead(mlc_cache *cache, const mlc_hashed_key *key, mlc_loader *load, void *context,
                       mlc_item *item, mlc_error *error) {
    mlc_shard *shard = mlc_cache_shard(cache, key->hash);
    mlc_flight flight = {shard->flights,           key,          pthread_self(),
                         PTHREAD_COND_INITIALIZER, .item = item, .error = {"the loader failed"}};
    shard->flights = &flight;
    mlc_shard_unlock(shard);
    *item = (mlc_item){.data = item->data, .capacity = item->capacity};
    mlc_status status = mlc_item_set(item, NULL, 0);
    status = status == MLC_OK ? load(context, key->bytes, item, &flight.error)
                              : mlc_fail_memory(&flight.error);
    mlc_shard_lock(shard);

    mlc_cas condition = {MLC_EXPECT_ANYTHING, .flags = item->flags,
                         .ttl_seconds = item->ttl_seconds};
    if (status == MLC_OK && !flight.is_overtaken)
        mlc_cache_write_locked(cache, key, (mlc_bytes){item->data, item->length}, &condition, NULL);
    item->version = condition.version;
    flight.status = status;
    land(shard, &flight);
    return status == MLC_OK ? MLC_OK : mlc_fail(error, status, "%s", flight.error.message);
}

mlc_status mlc_cache_get_or_load(mlc_cache *cache, mlc_bytes key, mlc_loader *load, void *context,
                                 mlc_item *item, mlc_error *error) {
    mlc_status status = mlc_cache_get(cache, key, item, error);
    if (status != MLC_NOT_FOUND)
        return status;
    mlc_hashed_key hashed;
    MLC_TRY(mlc_cache_hash(cache, key, &hashed, error));
    mlc_shard *shard = mlc_cache_shard(cache, hashed.hash);
    mlc_shard_lock(shard);
    /* A load may have landed since the miss. */
    status = mlc_cache_read_locked(shard, &hashed, false, item);
    mlc_flight *flight = shard->flights;
    while (flight && (flight->is_overtaken || !is_for(flight, &hashed)))
        flight = flight->next;
    if (status == MLC_NOT_FOUND)
        status = flight ? follow(shard, flight, item, error)
                        : lead(cache, &hashed, load, context, item, error);
    else if (status == MLC_NO_MEMORY)
        status = mlc_fail_memory(error);
    mlc_shard_unlock(shard);
    return status;
}
