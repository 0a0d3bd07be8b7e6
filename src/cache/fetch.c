#include "cache/fetch.h"

#include "cache/cache.h"
#include "cache/items.h"
#include "cache/uses.h"

#include <stdlib.h>

/* A read that the caller does for the cache. Once it is finished, it waits in its shard's list for
 * the call that needs it. */
struct mlc_fetch {
    mlc_fetch *next, **link; /* `link` is the pointer to this one, if it is in the list */
    mlc_shard *shard;
    mlc_hashed_key key;
    mlc_key_copy key_copy;
    mlc_flash_read read;
    uint32_t cursor;
    bool is_finished;
};

static void unlink_fetch(mlc_fetch *fetch) {
    *fetch->link = fetch->next;
    if (fetch->next)
        fetch->next->link = fetch->link;
    fetch->link = NULL;
}

static bool take_finished_read(mlc_shard *shard, const mlc_hashed_key *key, mlc_flash_read *read) {
    for (mlc_fetch *fetch = shard->fetches; fetch; fetch = fetch->next) {
        if (fetch->key.hash == key->hash && mlc_bytes_equal(fetch->key.bytes, key->bytes)) {
            *read = fetch->read;
            fetch->read = (mlc_flash_read){0};
            unlink_fetch(fetch);
            return true;
        }
    }
    return false;
}

/* Returns false if flash has nothing for the key. */
static bool read_record(mlc_shard *shard, const mlc_hashed_key *key, bool wants_value,
                        mlc_flash_read *read) {
    if (take_finished_read(shard, key, read))
        return true;
    if (!mlc_flash_begin_read(shard->flash, key->hash, wants_value, read))
        return false;
    mlc_shard_unlock(shard);
    mlc_run_read(&read->run);
    mlc_flash_parse_read(shard->flash, read, key->bytes);
    mlc_shard_lock(shard);
    return true;
}

/* Call whenever the lock has been released since the record was read. Returns false if another
 * thread has changed the key meanwhile. Unless the record is still the item, it is freed. */
static bool confirm(mlc_shard *shard, const mlc_hashed_key *key, mlc_flash_read *read) {
    mlc_flash_finding finding = mlc_shard_find(shard, key).place
                                    ? MLC_FLASH_OUTDATED
                                    : mlc_flash_end_read(shard->flash, read);
    if (finding != MLC_FLASH_FOUND)
        mlc_flash_read_free(read);
    return finding != MLC_FLASH_OUTDATED;
}

static mlc_whereabouts locate(mlc_shard *shard, const mlc_hashed_key *key, bool wants_value) {
    for (;;) {
        mlc_whereabouts found = {mlc_shard_find(shard, key)};
        if (found.slot.place || !shard->flash ||
            !read_record(shard, key, wants_value, &found.record) ||
            confirm(shard, key, &found.record))
            return found;
    }
}

mlc_whereabouts mlc_shard_locate(mlc_shard *shard, const mlc_hashed_key *key) {
    return locate(shard, key, false);
}

static void mark_used(const mlc_shard *shard, mlc_whereabouts *found) {
    mlc_entry *entry = mlc_log_entry(&shard->log, found->slot.place);
    found->flags = mlc_entry_metadata(entry).flags;
    found->was_read = !mlc_entry_mark_read(entry);
    if (shard->stamps_uses)
        mlc_entry_stamp(entry);
}

/* Returns false if the key must be looked up again. */
static bool bring_in(mlc_shard *shard, const mlc_hashed_key *key, bool is_use,
                     mlc_patience patience, mlc_whereabouts *found) {
    mlc_flash_read *read = &found->record;
    mlc_shard_unlock(shard);
    mlc_room room = mlc_make_room(shard, mlc_entry_bytes_for(&read->metadata), patience);
    mlc_shard_lock(shard);
    mlc_end_promise(shard, &room);
    if (!confirm(shard, key, read) || !mlc_is_on_flash(found))
        return false;
    bool is_in_memory = room.fits && mlc_shard_take_from_flash(shard, read, is_use);
    if (is_use && (is_in_memory || patience == MLC_GIVE_UP))
        mlc_flash_count_use(shard->flash, read);
    if (is_in_memory)
        mlc_flash_mark_in_memory(shard->flash, read);
    else if (patience == MLC_GIVE_UP)
        return true;
    else
        mlc_flash_drop_found(shard->flash, read, MLC_EVICTED);
    mlc_whereabouts_free(found);
    found->slot = mlc_index_find(&shard->index, key);
    if (is_use && found->slot.place)
        mark_used(shard, found);
    return true;
}

static void use_in_memory(mlc_shard *shard, uint64_t hash, mlc_whereabouts *found) {
    mlc_entry *entry = mlc_log_entry(&shard->log, found->slot.place);
    mark_used(shard, found);
    mlc_entry_touch(entry, mlc_cache_policy_now(&shard->policy));
    mlc_cache_policy_see(&shard->policy, mlc_hit_on(entry, hash));
}

mlc_whereabouts mlc_shard_fetch(mlc_shard *shard, const mlc_hashed_key *key, bool is_use,
                                mlc_patience patience) {
    if (is_use)
        mlc_shard_drain_uses(shard);
    mlc_whereabouts found;
    do {
        found = locate(shard, key, true);
        if (is_use && found.slot.place)
            use_in_memory(shard, key->hash, &found);
    } while (mlc_is_on_flash(&found) && !bring_in(shard, key, is_use, patience, &found));
    if (is_use && !found.slot.place && !mlc_is_on_flash(&found))
        mlc_shard_report_miss(shard, key->hash);
    return found;
}

/* ---- Reads that the caller does ---- */

/* A hit in memory must take no lock. */
static bool is_in_memory(mlc_cache *cache, const mlc_shard *shard, const mlc_hashed_key *key) {
    mlc_reader reader = {&cache->readers};
    bool is_found = mlc_index_read(&shard->index, key, &reader) != 0;
    mlc_reader_leave(&reader);
    return is_found;
}

mlc_fetch *mlc_cache_begin_fetch(mlc_cache *cache, mlc_bytes key) {
    mlc_hashed_key hashed;
    if (!cache->plan.flash.block_count || mlc_cache_hash(cache, key, &hashed, NULL) != MLC_OK)
        return NULL;
    mlc_shard *shard = mlc_cache_shard(cache, hashed.hash);
    if (is_in_memory(cache, shard, &hashed))
        return NULL;
    mlc_flash_read read = {0};
    mlc_shard_lock(shard);
    mlc_flash_begin_read(shard->flash, hashed.hash, true, &read);
    mlc_shard_unlock(shard);
    mlc_fetch *fetch = read.run.count ? malloc(sizeof *fetch) : NULL;
    if (!fetch) {
        mlc_run_free(&read.run);
        return NULL;
    }
    *fetch = (mlc_fetch){.shard = shard, .key = hashed, .read = read};
    mlc_key_move_to(&fetch->key, &fetch->key_copy);
    return fetch;
}

bool mlc_fetch_next_read(mlc_fetch *fetch, mlc_file_read *read) {
    return !fetch->is_finished && mlc_run_next_read(&fetch->read.run, &fetch->cursor, read);
}

void mlc_fetch_finish(mlc_fetch *fetch) {
    mlc_shard *shard = fetch->shard;
    if (fetch->is_finished)
        return;
    fetch->is_finished = true;
    mlc_flash_parse_read(shard->flash, &fetch->read, fetch->key.bytes);
    mlc_shard_lock(shard);
    fetch->next = shard->fetches;
    fetch->link = &shard->fetches;
    if (fetch->next)
        fetch->next->link = &fetch->next;
    shard->fetches = fetch;
    mlc_shard_unlock(shard);
}

void mlc_fetch_free(mlc_fetch *fetch) {
    if (!fetch)
        return;
    if (fetch->is_finished) {
        mlc_shard_lock(fetch->shard);
        if (fetch->link)
            unlink_fetch(fetch);
        mlc_shard_unlock(fetch->shard);
    }
    mlc_run_free(&fetch->read.run);
    free(fetch);
}
