/* Making and freeing a cache. */
#include "cache/cache.h"

#include "base/io.h"

#include <errno.h>
#include <stdlib.h>

_Static_assert(_Alignof(mlc_cache) == _Alignof(mlc_shard) &&
                   _Alignof(mlc_group) == _Alignof(mlc_shard),
               "one alignment serves all");

/* What a recording adds to each key for an item's header, index and history, so that a simulated
 * cache of some size holds about as many items as a live one. It is a part of the format, and so
 * does not follow the layout. */
enum { RECORDED_OVERHEAD_BYTES = 40 };

static const char flash_label[] =
    "mlclock flash scratch file; safe to delete when no cache has it open\n";

static void *allocate_zeroed(size_t bytes) {
    void *memory = aligned_alloc(_Alignof(mlc_shard), bytes);
    return memory ? memset(memory, 0, bytes) : NULL;
}

static bool start_group(mlc_cache *cache, uint32_t number) {
    const mlc_cache_plan *plan = &cache->plan;
    mlc_group *group = &cache->groups[cache->started_groups++];
    uint32_t end = (number + 1) * plan->shards / plan->groups;
    group->shards = cache->shards + cache->started_shards;
    group->shard_count = end - cache->started_shards;
    pthread_mutex_init(&group->room_lock, NULL);
    group->never_evicts = plan->never_evicts;
    if (!mlc_pool_init(&group->pool, plan->segment_shift,
                       mlc_cache_plan_pool_bytes(plan, group->shard_count), &cache->readers))
        return false;
    group->pool.limit_bytes = group->wanted_limit_bytes =
        (int64_t)(plan->shard_bytes * group->shard_count);
    while (cache->started_shards < end) {
        uint32_t shard = cache->started_shards++;
        if (!mlc_shard_init(&cache->shards[shard], plan, shard, group))
            return false;
    }
    return true;
}

static bool start_memory(mlc_cache *cache) {
    const mlc_cache_plan *plan = &cache->plan;
    cache->shards = allocate_zeroed(plan->shards * sizeof(mlc_shard));
    cache->groups = allocate_zeroed(plan->groups * sizeof(mlc_group));
    if (!cache->shards || !cache->groups || !mlc_readers_init(&cache->readers, plan->reader_slots))
        return false;
    for (uint32_t number = 0; number < plan->groups; number++)
        if (!start_group(cache, number))
            return false;
    return true;
}

/* It changes nothing in the file, which a start that fails must leave as it was. */
static mlc_status add_flash(mlc_cache *cache, const char *path, mlc_resumption *resumption,
                            mlc_error *error) {
    mlc_flash_area *area = &cache->flash_area;
    MLC_TRY(mlc_check_file_limit(path, cache->plan.flash.file_bytes, error));
    MLC_TRY(mlc_own_file_claim(&cache->flash_file, path, flash_label, error));
    mlc_state_check_flash(&cache->state, &cache->flash_file, resumption);
    *area = (mlc_flash_area){cache->flash_file.fd, MLC_FILE_HEADER_BYTES};
    MLC_TRY(mlc_draw_secret(&area->first_serial, error));
    area->first_serial /= 4;
    if (resumption->keeps_flash) {
        area->secret = resumption->summary.flash_secret;
        area->clock_lead = resumption->summary.flash_clock_lead - resumption->expiry_shift;
    } else {
        MLC_TRY(mlc_draw_secret(&area->secret, error));
    }
    for (uint32_t i = 0; i < cache->plan.shards; i++)
        if (!mlc_shard_add_flash(&cache->shards[i], &cache->plan, *area))
            return mlc_fail_memory(error);
    return MLC_OK;
}

static mlc_status prepare_flash_file(mlc_cache *cache, bool is_kept, mlc_error *error) {
    mlc_own_file *file = &cache->flash_file;
    file->is_scratch = true;
    if (!is_kept)
        MLC_TRY(mlc_own_file_empty(file, error));
    if (file->stamp || file->was_empty)
        MLC_TRY(mlc_own_file_stamp(file, 0, error));
    return mlc_own_file_prepare_for_pages(file, cache->plan.flash.file_bytes, error);
}

mlc_status mlc_cache_start_flash_threads(mlc_cache *cache, mlc_error *error) {
    if (cache->flash_file.path &&
        (errno = mlc_flash_threads_start(&cache->flash_threads, cache->shards, cache->plan.shards)))
        return mlc_fail_errno(error, "the cache", "start a thread");
    return MLC_OK;
}

static mlc_status start_recorder(mlc_cache *cache, const mlc_cache_options *options,
                                 mlc_error *error) {
    mlc_recorder_settings recording = {.path = options->trace_path,
                                       .compress = options->trace_compressor,
                                       .slots = cache->plan.trace_slots,
                                       .sample_rate = cache->plan.trace_sample_rate,
                                       .hash_seed = cache->plan.policy.seed,
                                       .overhead_bytes = RECORDED_OVERHEAD_BYTES};
    return mlc_recorder_start(&recording, &cache->recorder, error);
}

/* The steps that a mistake in the options can fail come before any that changes a saved file. */
static mlc_status start(mlc_cache *cache, const mlc_cache_options *options,
                        mlc_resumption *resumption, mlc_error *error) {
    if (options->state_path)
        MLC_TRY(mlc_state_open(&cache->state, options, &cache->plan, resumption, error));
    if (!start_memory(cache))
        return mlc_fail_memory(error);
    if (options->flash_path)
        MLC_TRY(add_flash(cache, options->flash_path, resumption, error));
    if (options->trace_path)
        MLC_TRY(start_recorder(cache, options, error));

    if (options->flash_path)
        MLC_TRY(prepare_flash_file(cache, resumption->keeps_flash, error));
    MLC_TRY(options->state_path ? mlc_state_resume(cache, resumption, error)
                                : mlc_cache_start_flash_threads(cache, error));
    for (uint32_t i = 0; i < cache->plan.groups; i++)
        cache->groups[i].never_waits = options->never_waits;
    if (options->maintains_itself && (errno = mlc_background_wake(&cache->background)))
        return mlc_fail_errno(error, "the cache", "start a thread");
    return MLC_OK;
}

static bool take_step(void *cache) {
    return mlc_cache_maintain(cache);
}

static mlc_status create(const mlc_cache_options *options, mlc_cache **cache, mlc_error *error) {
    mlc_cache_plan plan;
    *cache = NULL;
    MLC_TRY(mlc_cache_plan_for(options, NULL, &plan, error));
    mlc_cache *made = allocate_zeroed(sizeof *made);
    if (!made)
        return mlc_fail_memory(error);
    made->plan = plan;
    made->memory_limit_bytes = options->memory_bytes;
    pthread_mutex_init(&made->maintenance_lock, NULL);
    mlc_background_init(&made->background, take_step, made, options->maintains_itself);
    mlc_resumption resumption = {0};
    mlc_status status = start(made, options, &resumption, error);
    mlc_stream_free(&resumption.stream);
    if (status == MLC_OK)
        *cache = made;
    else
        mlc_cache_free(made);
    return status;
}

/* Room to grow that no one asked for must not be what makes creation fail. */
mlc_status mlc_cache_create(const mlc_cache_options *options, mlc_cache **cache, mlc_error *error) {
    mlc_status status = create(options, cache, error);
    if (status != MLC_NO_MEMORY || options->max_memory_bytes)
        return status;
    mlc_cache_options fixed = *options;
    fixed.max_memory_bytes = options->memory_bytes;
    return create(&fixed, cache, error);
}

static void free_memory(mlc_cache *cache) {
    for (uint32_t i = 0; i < cache->started_shards; i++)
        mlc_shard_free(&cache->shards[i]);
    for (uint32_t i = 0; i < cache->started_groups; i++) {
        mlc_pool_free(&cache->groups[i].pool);
        pthread_mutex_destroy(&cache->groups[i].room_lock);
    }
    mlc_readers_free(&cache->readers);
    pthread_mutex_destroy(&cache->maintenance_lock);
    free(cache->groups);
    free(cache->shards);
    free(cache);
}

mlc_status mlc_cache_close(mlc_cache *cache, mlc_error *error) {
    if (!cache)
        return MLC_OK;
    mlc_background_free(&cache->background);
    mlc_flash_threads_stop(&cache->flash_threads);
    mlc_recorder_stop(cache->recorder);
    mlc_status status = cache->state.is_running ? mlc_state_save(cache, error) : MLC_OK;
    mlc_own_file_close(&cache->flash_file);
    mlc_state_close(&cache->state);
    free_memory(cache);
    return status;
}

void mlc_cache_free(mlc_cache *cache) {
    mlc_cache_close(cache, NULL);
}

mlc_status mlc_cache_refuse_key(mlc_bytes key, mlc_error *error) {
    return mlc_fail(error, key.length ? MLC_TOO_LARGE : MLC_BAD_ARGUMENT,
                    "the key has %zu bytes, and must have from 1 to %d", key.length,
                    MLC_CACHE_MAX_KEY_BYTES);
}
