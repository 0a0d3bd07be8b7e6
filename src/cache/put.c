/* The calls that change items. */
#include "cache/cache.h"
#include "cache/fetch.h"
#include "cache/flights.h"
#include "cache/items.h"

#include <inttypes.h>

static uint64_t version_at(const mlc_shard *shard, mlc_place place) {
    mlc_item_metadata held = mlc_entry_metadata(mlc_log_entry(&shard->log, place));
    return mlc_shard_public_version(shard, held.version);
}

/* `held` is the key's place, or 0 if it has none. */
static mlc_status check_condition(const mlc_shard *shard, const mlc_cas *condition,
                                  mlc_place held) {
    if (condition->expects == MLC_EXPECT_ANYTHING)
        return MLC_OK;
    if (condition->expects == MLC_EXPECT_ABSENT)
        return held ? MLC_CONFLICT : MLC_OK;
    if (!held)
        return MLC_NOT_FOUND;
    if (condition->expects == MLC_EXPECT_PRESENT)
        return MLC_OK;
    if (condition->expects == MLC_EXPECT_VERSION && condition->version == version_at(shard, held))
        return MLC_OK;
    return MLC_CONFLICT;
}

static mlc_traced_op traced_op_of(const mlc_cas *condition) {
    if (condition->expects == MLC_EXPECT_ANYTHING)
        return MLC_TRACED_SET;
    return condition->expects == MLC_EXPECT_ABSENT ? MLC_TRACED_ADD : MLC_TRACED_REPLACE;
}

static void delete_locked(mlc_cache *cache, mlc_shard *shard, const mlc_hashed_key *key) {
    mlc_cache_record(cache, key, (mlc_traced_call){MLC_TRACED_DELETE});
    mlc_shard_delete(shard, key);
}

static bool is_refused(const mlc_shard *shard, const mlc_room *room, const mlc_entry *held,
                       const mlc_item_metadata *metadata) {
    return shard->group->never_evicts && !room->fits &&
           !(held && room->may_replace && mlc_entry_bytes_for(metadata) <= mlc_entry_bytes(held));
}

MLC_INLINE mlc_room make_room(mlc_cache *cache, const mlc_hashed_key *key, size_t value_bytes,
                              mlc_patience patience) {
    if (value_bytes > cache->plan.max_value_bytes)
        return (mlc_room){0};
    return mlc_make_room(mlc_cache_shard(cache, key->hash),
                         (uint32_t)(MLC_ENTRY_PLAIN_HEADER_BYTES + key->bytes.length + value_bytes),
                         patience);
}

mlc_room mlc_cache_make_room(mlc_cache *cache, const mlc_hashed_key *key, size_t value_bytes) {
    return make_room(cache, key, value_bytes, MLC_WAIT_FOR_FLASH);
}

bool mlc_cache_prepare_write(mlc_cache *cache, mlc_bytes key, size_t value_bytes) {
    mlc_hashed_key hashed;
    if (!cache->plan.flash.block_count || mlc_cache_hash(cache, key, &hashed, NULL) != MLC_OK)
        return true;
    mlc_room room =
        make_room(cache, &hashed, MLC_MIN(value_bytes, cache->plan.max_value_bytes), MLC_GIVE_UP);
    mlc_end_promise(mlc_cache_shard(cache, hashed.hash), &room);
    return !room.has_given_up;
}

/* The caller meant to replace the old value, so after an error it must not be served again. A
 * refusal is no error: that caller has chosen to keep what is stored. */
mlc_status mlc_cache_write_locked(mlc_cache *cache, const mlc_hashed_key *key, mlc_bytes value,
                                  mlc_cas *condition, mlc_room *room, mlc_error *error) {
    mlc_shard *shard = mlc_cache_shard(cache, key->hash);
    /* A cache that never evicts goes by live bytes, which it counts only as it unlocks. */
    if (!shard->group->never_evicts)
        mlc_end_promise(shard, room);
    /* A plain put does not care what it replaces, and so never reads flash. */
    bool needs_old = condition->expects != MLC_EXPECT_ANYTHING || condition->keeps_ttl;
    mlc_slot old = needs_old && shard->flash
                       ? mlc_shard_fetch(shard, key, false, MLC_WAIT_FOR_FLASH).slot
                       : mlc_shard_find(shard, key);
    const mlc_entry *held = old.place ? mlc_log_entry(&shard->log, old.place) : NULL;
    MLC_TRY(check_condition(shard, condition, old.place));
    if (MLC_UNLIKELY(shard->flights))
        mlc_flights_invalidate(shard, key);
    if (value.length > cache->plan.max_value_bytes) {
        delete_locked(cache, shard, key);
        return mlc_fail(error, MLC_TOO_LARGE, "the value has %zu bytes, and the limit is %" PRIu32,
                        value.length, cache->plan.max_value_bytes);
    }
    bool keeps_expiry = held && condition->keeps_ttl;
    mlc_item_metadata metadata = {
        .key = key->bytes,
        .version = mlc_shard_take_version(shard),
        .flags = shard->stamps_uses ? mlc_stamped(condition->flags) : condition->flags,
        .value_bytes = (uint32_t)value.length,
        .expiry = keeps_expiry ? mlc_entry_expiry(held) : mlc_expiry_after(condition->ttl_seconds),
        .has_expiry_word = shard->group->never_evicts}; /* so that a touch needs no room */
    if (is_refused(shard, room, held, &metadata)) {
        shard->counts.refused++;
        return mlc_fail(error, MLC_FULL, "the cache is full, and may not evict");
    }
    mlc_write_kind kind;
    bool fits = room->fits || shard->group->never_evicts;
    if (!fits || !mlc_shard_store(shard, key->hash, old, &metadata, value.data, &kind)) {
        delete_locked(cache, shard, key);
        return fits ? mlc_fail_memory(error)
                    : mlc_fail(error, MLC_NO_MEMORY,
                               "no room can be made while views hold the memory");
    }
    condition->version = mlc_shard_public_version(shard, metadata.version);
    mlc_cache_record(cache, key,
                     (mlc_traced_call){traced_op_of(condition), metadata.value_bytes,
                                       condition->ttl_seconds, .has_ttl = !keeps_expiry,
                                       .is_fill = kind == MLC_WRITE_FILL});
    return MLC_OK;
}

mlc_status mlc_cache_cas(mlc_cache *cache, mlc_bytes key, mlc_bytes value, mlc_cas *condition,
                         mlc_error *error) {
    mlc_hashed_key hashed;
    MLC_TRY(mlc_cache_hash(cache, key, &hashed, error));
    mlc_shard *shard = mlc_cache_shard(cache, hashed.hash);
    __builtin_prefetch(mlc_index_home_bucket(&shard->index, hashed.hash), 1);
    mlc_room room = mlc_cache_make_room(cache, &hashed, value.length);
    mlc_shard_lock(shard);
    mlc_status status = mlc_cache_write_locked(cache, &hashed, value, condition, &room, error);
    mlc_shard_unlock(shard);
    mlc_end_promise(shard, &room);
    mlc_restore_limit(shard);
    return status;
}

mlc_status mlc_cache_put(mlc_cache *cache, mlc_bytes key, mlc_bytes value, uint32_t ttl_seconds,
                         mlc_error *error) {
    return mlc_cache_cas(cache, key, value,
                         &(mlc_cas){MLC_EXPECT_ANYTHING, .ttl_seconds = ttl_seconds}, error);
}

mlc_status mlc_cache_touch(mlc_cache *cache, mlc_bytes key, uint64_t version, uint32_t ttl_seconds,
                           mlc_error *error) {
    mlc_hashed_key hashed;
    MLC_TRY(mlc_cache_hash(cache, key, &hashed, error));
    mlc_shard *shard = mlc_cache_shard(cache, hashed.hash);
    mlc_shard_lock(shard);
    mlc_slot slot = mlc_shard_fetch(shard, &hashed, version == 0, MLC_WAIT_FOR_FLASH).slot;
    const mlc_entry *held = slot.place ? mlc_log_entry(&shard->log, slot.place) : NULL;
    mlc_cas condition = {version ? MLC_EXPECT_VERSION : MLC_EXPECT_PRESENT, version};
    mlc_status status = check_condition(shard, &condition, slot.place);
    /* A larger cache, or a shadow cache, may hold a key that this one does not. */
    if (status != MLC_CONFLICT) {
        mlc_traced_call call = mlc_traced_use(version ? MLC_TRACED_EXPIRE : MLC_TRACED_TOUCH, held,
                                              held ? mlc_entry_metadata(held).value_bytes : 0);
        call.ttl_seconds = ttl_seconds;
        call.has_ttl = true;
        mlc_cache_record(cache, &hashed, call);
        mlc_shard_set_expiry(shard, hashed.hash, slot, mlc_expiry_after(ttl_seconds));
    }
    mlc_shard_unlock(shard);
    mlc_restore_limit(shard);
    return status;
}

mlc_status mlc_cache_mark(mlc_cache *cache, mlc_bytes key, uint64_t version, uint64_t bits,
                          mlc_error *error) {
    mlc_hashed_key hashed;
    MLC_TRY(mlc_cache_hash(cache, key, &hashed, error));
    mlc_shard *shard = mlc_cache_shard(cache, hashed.hash);
    mlc_shard_lock(shard);
    mlc_slot slot = mlc_shard_fetch(shard, &hashed, false, MLC_WAIT_FOR_FLASH).slot;
    mlc_cas condition = {version ? MLC_EXPECT_VERSION : MLC_EXPECT_PRESENT, version};
    mlc_status status = check_condition(shard, &condition, slot.place);
    if (status == MLC_OK && mlc_entry_metadata(mlc_log_entry(&shard->log, slot.place)).flags & bits)
        status = MLC_CONFLICT;
    if (status == MLC_OK && !mlc_shard_add_flags(shard, hashed.hash, slot, bits))
        status = mlc_fail_memory(error);
    mlc_shard_unlock(shard);
    mlc_restore_limit(shard);
    return status;
}

/* It is 0 if neither tier holds the key. The flash index alone cannot be sure even of that. */
static uint64_t version_of(mlc_shard *shard, const mlc_hashed_key *key) {
    mlc_whereabouts found = mlc_shard_locate(shard, key);
    if (!mlc_is_on_flash(&found))
        return found.slot.place ? version_at(shard, found.slot.place) : 0;
    uint64_t version = mlc_shard_public_version(shard, found.record.metadata.version);
    mlc_whereabouts_free(&found);
    return version;
}

mlc_status mlc_cache_delete(mlc_cache *cache, mlc_bytes key, uint64_t version, mlc_error *error) {
    mlc_hashed_key hashed;
    MLC_TRY(mlc_cache_hash(cache, key, &hashed, error));
    mlc_shard *shard = mlc_cache_shard(cache, hashed.hash);
    mlc_shard_lock(shard);
    uint64_t held_version = version_of(shard, &hashed);
    bool is_barred = version && held_version && held_version != version;
    if (!is_barred) {
        mlc_flights_invalidate(shard, &hashed);
        delete_locked(cache, shard, &hashed);
    }
    mlc_shard_unlock(shard);
    if (is_barred)
        return MLC_CONFLICT;
    return held_version ? MLC_OK : MLC_NOT_FOUND;
}
