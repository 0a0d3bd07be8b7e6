/* Saving a cache that no one else is calling. */
#include "cache/cache.h"
#include "cache/flash/saved.h"
#include "cache/state/lessons.h"

static mlc_saved_summary summary_of(const mlc_cache *cache) {
    const mlc_cache_plan *plan = &cache->plan;
    mlc_saved_summary summary = {MLC_STATE_VERSION, plan->shards, plan->policy.seed,
                                 .moment = mlc_moment_now()};
    for (const mlc_shard *shard = cache->shards; shard < cache->shards + plan->shards; shard++)
        summary.last_version =
            MLC_MAX(summary.last_version, mlc_shard_public_version(shard, shard->next_version));
    if (plan->flash.block_count) {
        summary.flash_bytes = plan->flash.file_bytes;
        summary.flash_secret = cache->flash_area.secret;
        summary.flash_clock_lead = cache->flash_area.clock_lead;
        summary.block_count = plan->flash.block_count;
        summary.block_pages = plan->flash.block_pages;
        summary.max_value_bytes = plan->max_value_bytes;
        summary.part_bits = plan->flash.part_bits;
    }
    return summary;
}

static void save_item(mlc_stream *stream, const mlc_shard *shard, mlc_place place) {
    const mlc_space *space = &shard->log.space;
    const mlc_segment *segment = mlc_segment_at(space, place);
    const mlc_entry *entry = mlc_entry_at(space, place);
    mlc_item_metadata item = mlc_entry_metadata(entry);
    mlc_time now = mlc_cache_policy_now(&shard->policy);
    mlc_history history = mlc_entry_history(entry);
    mlc_saved_item saved = {.version = item.version,
                            .flags = item.flags,
                            .value_bytes = item.value_bytes,
                            .expiry = item.expiry,
                            .history = history,
                            .waited = now - segment->filled_at,
                            .idle_ticks = mlc_history_age_ticks(history, now),
                            .key_bytes = (uint8_t)item.key.length,
                            .queue = segment->queue,
                            .write_kind =
                                (uint8_t)mlc_cache_policy_write_kind(&shard->policy, item.class_id),
                            .was_read = item.was_read};
    MLC_PUT(stream, saved);
    mlc_stream_put(stream, item.key.data, item.key.length);
    for (mlc_piece piece = mlc_first_value_piece(space, &item); piece.bytes;
         piece = mlc_next_piece(space, piece))
        mlc_stream_put(stream, mlc_piece_data(space, piece), piece.bytes);
}

static void save_items(mlc_stream *stream, const mlc_shard *shard) {
    const mlc_log *log = &shard->log;
    for (uint32_t number = mlc_log_segment_after(log, MLC_NO_SEGMENT);
         number != MLC_NO_SEGMENT && stream->status == MLC_OK;
         number = mlc_log_segment_after(log, number))
        for (mlc_log_cursor cursor = mlc_log_cursor_at(log, number);
             mlc_log_next_live(log, &cursor);)
            save_item(stream, shard, cursor.place);
    mlc_saved_item end = {0};
    MLC_PUT(stream, end);
}

static mlc_status write_state(const mlc_cache *cache, uint64_t stamp, mlc_error *error) {
    const mlc_shard *end = cache->shards + cache->plan.shards;
    mlc_saved_summary summary = summary_of(cache);
    mlc_stream stream;
    mlc_stream_start(&stream, &cache->state.file, stamp);
    MLC_PUT(&stream, summary);
    for (const mlc_shard *shard = cache->shards; shard < end; shard++) {
        mlc_save_lessons(&stream, &shard->policy);
        if (shard->flash)
            mlc_flash_save(&stream, shard->flash);
    }
    for (const mlc_shard *shard = cache->shards; shard < end; shard++)
        save_items(&stream, shard);
    mlc_stream_flush(&stream);
    mlc_stream_free(&stream);
    return stream.status == MLC_OK ? MLC_OK
                                   : mlc_fail(error, stream.status, "%s", stream.error.message);
}

/* The witness comes last, so the state counts only once all of it is on the disk. */
static mlc_status save(mlc_cache *cache, mlc_error *error) {
    uint64_t stamp;
    MLC_TRY(mlc_draw_secret(&stamp, error));
    MLC_TRY(write_state(cache, stamp, error));
    MLC_TRY(mlc_own_file_stamp(&cache->state.file, stamp, error));
    if (cache->flash_file.path)
        MLC_TRY(mlc_own_file_stamp(&cache->flash_file, stamp, error));
    return mlc_own_file_stamp(&cache->state.witness, stamp, error);
}

mlc_status mlc_state_save(mlc_cache *cache, mlc_error *error) {
    for (mlc_shard *shard = cache->shards; shard < cache->shards + cache->plan.shards; shard++)
        if (shard->flash)
            mlc_shard_finish_flash(shard);
    mlc_status status = save(cache, error);
    if (status == MLC_OK)
        cache->flash_file.is_scratch = false;
    else
        mlc_own_file_empty(&cache->state.file, NULL);
    return status;
}
