/* Look-aside loading, once for each key however many callers miss on it together. */
#include "cache/accounts.h"
#include "cache/cache.h"
#include "cache/flights.h"

static mlc_status follow(mlc_shard *shard, mlc_flight *flight, mlc_item *item, mlc_error *error) {
    if (pthread_equal(flight->leader, pthread_self()))
        return mlc_fail(error, MLC_BAD_ARGUMENT, "a loader asked for the key that it is loading");
    mlc_flight_follow(shard, flight);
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

/* The loader starts from an empty item, whatever the caller last used it for. */
static mlc_status run_loader(mlc_loader *load, void *context, mlc_bytes key, mlc_item *item,
                             mlc_error *error) {
    *item = (mlc_item){.data = item->data, .capacity = item->capacity};
    if (mlc_item_set(item, NULL, 0) != MLC_OK)
        return mlc_fail_memory(error);
    return load(context, key, item, error);
}

typedef struct leading {
    mlc_shard *shard;
    mlc_flight flight;
} leading;

/* This runs however `lead` is left. If an exception or the thread's cancellation is unwinding the
 * stack, the flight must not stay linked, and its followers must not wait for ever. */
static void abandon_unless_finished(leading *own) {
    if (own->flight.is_finished)
        return;
    mlc_shard_lock(own->shard);
    own->flight.status = mlc_fail(&own->flight.error, MLC_CANCELLED, "the loader did not return");
    mlc_flight_finish(own->shard, &own->flight);
    mlc_shard_unlock(own->shard);
}

static mlc_status lead(mlc_cache *cache, const mlc_hashed_key *key, mlc_loader *load, void *context,
                       mlc_item *item, mlc_error *error) {
    mlc_shard *shard = mlc_cache_shard(cache, key->hash);
    __attribute__((cleanup(abandon_unless_finished))) leading own = {shard};
    mlc_flight *flight = &own.flight;
    mlc_flight_start(shard, flight, key);
    mlc_shard_unlock(shard);
    mlc_status status = run_loader(load, context, key->bytes, item, &flight->error);
    mlc_room room =
        status == MLC_OK ? mlc_cache_make_room(cache, key, item->length) : (mlc_room){0};
    mlc_shard_lock(shard);

    /* A value that is not stored still goes to the callers, with a version of 0. */
    mlc_cas condition = {MLC_EXPECT_ANYTHING, .flags = item->flags,
                         .ttl_seconds = item->ttl_seconds};
    if (status == MLC_OK && !flight->is_stale)
        mlc_cache_write_locked(cache, key, (mlc_bytes){item->data, item->length}, &condition, &room,
                               NULL);
    /* Waiting for the followers releases the lock without settling the accounts. */
    if (room.promised_bytes)
        mlc_shard_settle(shard);
    mlc_end_promise(shard, &room);
    item->version = condition.version;
    flight->status = status;
    flight->item = item;
    mlc_flight_finish(shard, flight);
    return status == MLC_OK ? MLC_OK : mlc_fail(error, status, "%s", flight->error.message);
}

static mlc_status load_locked(mlc_cache *cache, const mlc_hashed_key *key, mlc_loader *load,
                              void *context, mlc_item *item, mlc_error *error) {
    mlc_shard *shard = mlc_cache_shard(cache, key->hash);
    /* Another load may have finished since the miss. */
    mlc_status status = mlc_cache_peek_locked(shard, key, item);
    if (status == MLC_NO_MEMORY)
        return mlc_fail_memory(error);
    if (status != MLC_NOT_FOUND)
        return status;
    mlc_flight *flight = mlc_flight_find(shard, key);
    if (flight)
        return follow(shard, flight, item, error);
    return lead(cache, key, load, context, item, error);
}

mlc_status mlc_cache_get_or_load(mlc_cache *cache, mlc_bytes key, mlc_loader *load, void *context,
                                 mlc_item *item, mlc_error *error) {
    mlc_status status = mlc_cache_get(cache, key, item, error);
    if (status != MLC_NOT_FOUND)
        return status;
    mlc_hashed_key hashed;
    mlc_key_copy copy;
    MLC_TRY(mlc_cache_hash(cache, key, &hashed, error));
    mlc_key_move_to(&hashed, &copy);
    mlc_shard *shard = mlc_cache_shard(cache, hashed.hash);
    mlc_shard_lock(shard);
    status = load_locked(cache, &hashed, load, context, item, error);
    mlc_shard_unlock(shard);
    mlc_restore_limit(shard);
    return status;
}
