/* Loading a saved state into a new cache, before anyone else can call it. */
#include "cache/accounts.h"
#include "cache/cache.h"
#include "cache/flash/saved.h"
#include "cache/items.h"
#include "cache/state/lessons.h"

#include <inttypes.h>

static bool has_same_keys(const mlc_cache *cache, const mlc_saved_summary *summary) {
    return cache->plan.shards == summary->shards && cache->plan.policy.seed == summary->seed;
}

/* With more shards than before, several learn from one. */
static void load_memory_lessons(mlc_cache *cache, mlc_resumption *from, uint32_t saved_number) {
    mlc_cache_policy *policies[MLC_MAX_SHARDS];
    size_t count = 0;
    for (uint32_t i = saved_number; i < cache->plan.shards; i += from->summary.shards)
        policies[count++] = &cache->shards[i].policy;
    mlc_load_lessons(
        &from->stream,
        (mlc_pupils){policies, count, has_same_keys(cache, &from->summary), from->expiry_shift});
}

static void load_flash(mlc_cache *cache, mlc_resumption *from, uint32_t number) {
    mlc_shard *shard = from->keeps_flash ? &cache->shards[number] : NULL;
    uint32_t max_bytes = cache->plan.max_value_bytes;
    mlc_flash_load(&from->stream, shard ? shard->flash : NULL, from->expiry_shift,
                   max_bytes < from->summary.max_value_bytes ? max_bytes : UINT32_MAX);
    if (shard)
        shard->counts.stored = shard->counts.items = shard->counts.flash_items;
}

static void load_tables(mlc_cache *cache, mlc_resumption *from) {
    for (uint32_t number = 0; number < from->summary.shards; number++) {
        load_memory_lessons(cache, from, number);
        if (from->summary.flash_bytes)
            load_flash(cache, from, number);
    }
    for (mlc_shard *shard = cache->shards; shard < cache->shards + cache->plan.shards; shard++) {
        mlc_shard_lock(shard);
        /* Every version to come is higher than any that a client can have seen. */
        shard->next_version =
            (from->summary.last_version / cache->plan.shards + 1) % MLC_ENTRY_MAX_VERSION + 1;
        mlc_shard_settle(shard);
        mlc_shard_unlock(shard);
    }
}

/* The shard's time is not that of the saved one if the keys have been shared out anew. */
static mlc_arrival arrival_of(const mlc_shard *shard, const mlc_saved_item *saved) {
    mlc_time now = mlc_cache_policy_now(&shard->policy);
    mlc_arrival arrival = {0, now, saved->history};
    if (shard->policy.gate) {
        arrival.queue = saved->queue;
        arrival.now -= saved->waited;
        arrival.history.tick = (mlc_tick_of(now) - saved->idle_ticks) & MLC_TICK_MASK;
    }
    return arrival;
}

static void restore(mlc_cache *cache, const mlc_resumption *from, const mlc_saved_item *saved,
                    const char *bytes) {
    mlc_hashed_key key;
    mlc_cache_hash(cache, (mlc_bytes){bytes, saved->key_bytes}, &key, NULL);
    mlc_shard *shard = mlc_cache_shard(cache, key.hash);
    mlc_item_metadata item = {.key = key.bytes,
                              .version = saved->version,
                              .flags = saved->flags,
                              .value_bytes = saved->value_bytes,
                              .expiry = mlc_shift_expiry(saved->expiry, from->expiry_shift),
                              .was_read = saved->was_read,
                              .has_expiry_word = cache->plan.never_evicts};
    if (mlc_has_expired(item.expiry))
        return;
    mlc_room room = mlc_make_room(shard, mlc_entry_bytes_for(&item), MLC_WAIT_FOR_FLASH);
    mlc_shard_lock(shard);
    if (!has_same_keys(cache, &from->summary))
        item.version = mlc_shard_take_version(shard);
    if (room.fits)
        mlc_shard_restore(shard, key.hash, &item, bytes + saved->key_bytes,
                          (mlc_write_kind)saved->write_kind, arrival_of(shard, saved));
    mlc_shard_unlock(shard);
    mlc_end_promise(shard, &room);
    mlc_restore_limit(shard);
}

static bool is_sound(const mlc_saved_item *saved) {
    return saved->queue < MLC_LEASES && saved->write_kind < MLC_WRITE_KINDS &&
           saved->history.gap <= MLC_BANDS && saved->version - 1 < MLC_ENTRY_MAX_VERSION;
}

static void load_items(mlc_cache *cache, mlc_resumption *from) {
    mlc_stream *stream = &from->stream;
    mlc_item buffer = {0};
    mlc_saved_item saved;
    for (uint32_t ended_shards = 0;
         ended_shards < from->summary.shards && MLC_GET(stream, saved);) {
        uint64_t bytes = (uint64_t)saved.key_bytes + saved.value_bytes;
        if (saved.key_bytes == 0)
            ended_shards++;
        else if (saved.value_bytes > cache->plan.max_value_bytes ||
                 mlc_item_set(&buffer, NULL, (size_t)bytes) != MLC_OK)
            mlc_stream_skip(stream, bytes);
        else if (mlc_stream_get(stream, buffer.data, buffer.length) &&
                 mlc_stream_expect(stream, is_sound(&saved)))
            restore(cache, from, &saved, buffer.data);
    }
    mlc_item_free(&buffer);
}

static uint64_t finish_loading(mlc_cache *cache) {
    uint64_t items = 0;
    for (mlc_shard *shard = cache->shards; shard < cache->shards + cache->plan.shards; shard++) {
        mlc_shard_lock(shard);
        mlc_cache_policy_end_adopting(&shard->policy);
        items += shard->counts.items;
        mlc_shard_unlock(shard);
    }
    return items;
}

static void load(mlc_cache *cache, mlc_resumption *from) {
    mlc_state *state = &cache->state;
    load_items(cache, from);
    state->has_resumed = from->stream.status == MLC_OK;
    if (!state->has_resumed) {
        mlc_cache_clear(cache);
        state->note = from->stream.error;
        mlc_state_start_empty(state, from);
        return;
    }
    bool has_lost_flash = from->summary.flash_bytes && !from->keeps_flash;
    mlc_error_set(
        &state->note, "%s: resumed with %" PRIu64 " items%s", state->file.path,
        finish_loading(cache),
        has_lost_flash
            ? "; those on flash were lost, since their layout does not suit the new settings"
            : "");
}

/* From the first step on, a crash leaves a state that cannot be resumed. */
mlc_status mlc_state_resume(mlc_cache *cache, mlc_resumption *resumption, mlc_error *error) {
    mlc_state *state = &cache->state;
    MLC_TRY(mlc_own_file_stamp(&state->witness, 0, error));
    MLC_TRY(mlc_own_file_stamp(&state->file, 0, error));
    state->file.is_scratch = state->witness.is_scratch = false;
    if (resumption->is_possible)
        load_tables(cache, resumption);
    MLC_TRY(mlc_cache_start_flash_threads(cache, error));
    if (resumption->is_possible)
        load(cache, resumption);
    MLC_TRY(mlc_own_file_empty(&state->file, error));
    state->is_running = true;
    return MLC_OK;
}
