/* Making and freeing a cache, and the calls that watch it. */
#include "cache/cache.h"

#include "cache/accounts.h"
#include "cache/items.h"
#include "cache/recount.h"

#include <errno.h>
#include <stdlib.h>

_Static_assert(_Alignof(mlc_cache) == _Alignof(mlc_shard) &&
                   _Alignof(mlc_group) == _Alignof(mlc_shard),
               "one alignment serves all");

/* What a recording adds to each key for an item's header, index and history, so that a simulated
 * cache of some size holds about as many items as a live one. It is a part of the format, and so
 * does not follow the layout. */
enum { RECORDED_OVERHEAD_BYTES = 40 };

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
    group->never_waits = plan->never_waits;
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

static mlc_status start_flash(mlc_cache *cache, const mlc_cache_options *options,
                              mlc_error *error) {
    MLC_TRY(mlc_flash_file_open(&cache->file, options->flash_path, options->flash_bytes, error));
    for (uint32_t i = 0; i < cache->plan.shards; i++)
        if (!mlc_shard_add_flash(&cache->shards[i], &cache->plan, &cache->file))
            return mlc_fail_memory(error);
    errno = mlc_flash_threads_start(&cache->flash_threads, cache->shards, cache->plan.shards);
    return errno ? mlc_fail_errno(error, "the cache", "start a thread") : MLC_OK;
}

static bool take_step(void *cache) {
    return mlc_cache_maintain(cache);
}

static mlc_status start(mlc_cache *cache, const mlc_cache_options *options, mlc_error *error) {
    const mlc_cache_plan *plan = &cache->plan;
    cache->memory_limit_bytes = options->memory_bytes;
    pthread_mutex_init(&cache->maintenance_lock, NULL);
    mlc_background_init(&cache->background, take_step, cache, options->maintains_itself);
    if (!start_memory(cache))
        return mlc_fail_memory(error);
    if (options->flash_path)
        MLC_TRY(start_flash(cache, options, error));
    if (options->maintains_itself && (errno = mlc_background_wake(&cache->background)))
        return mlc_fail_errno(error, "the cache", "start a thread");
    mlc_recorder_settings recording = {.path = options->trace_path,
                                       .compress = options->trace_compressor,
                                       .slots = plan->trace_slots,
                                       .sample_rate = plan->trace_sample_rate,
                                       .hash_seed = plan->policy.seed,
                                       .overhead_bytes = RECORDED_OVERHEAD_BYTES};
    if (options->trace_path)
        MLC_TRY(mlc_recorder_start(&recording, &cache->recorder, error));
    return MLC_OK;
}

static mlc_status create(const mlc_cache_options *options, mlc_cache **cache, mlc_error *error) {
    mlc_cache_plan plan;
    *cache = NULL;
    MLC_TRY(mlc_cache_plan_for(options, &plan, error));
    mlc_cache *made = allocate_zeroed(sizeof *made);
    if (!made)
        return mlc_fail_memory(error);
    made->plan = plan;
    mlc_status status = start(made, options, error);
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

void mlc_cache_free(mlc_cache *cache) {
    if (!cache)
        return;
    mlc_background_free(&cache->background);
    mlc_flash_threads_stop(&cache->flash_threads);
    mlc_recorder_stop(cache->recorder);
    for (uint32_t i = 0; i < cache->started_shards; i++)
        mlc_shard_free(&cache->shards[i]);
    for (uint32_t i = 0; i < cache->started_groups; i++) {
        mlc_pool_free(&cache->groups[i].pool);
        pthread_mutex_destroy(&cache->groups[i].room_lock);
    }
    mlc_flash_file_remove(&cache->file);
    mlc_readers_free(&cache->readers);
    pthread_mutex_destroy(&cache->maintenance_lock);
    free(cache->groups);
    free(cache->shards);
    free(cache);
}

mlc_status mlc_cache_refuse_key(mlc_bytes key, mlc_error *error) {
    return mlc_fail(error, key.length ? MLC_TOO_LARGE : MLC_BAD_ARGUMENT,
                    "the key has %zu bytes, and must have from 1 to %d", key.length,
                    MLC_CACHE_MAX_KEY_BYTES);
}

/* Every field before the gate's figures is a uint64_t that adds up over the shards. */
static void add_counts(mlc_cache_stats *sum, const mlc_cache_stats *part) {
    for (size_t at = 0; at < offsetof(mlc_cache_stats, gate_rent); at += sizeof(uint64_t))
        *(uint64_t *)((char *)sum + at) += *(const uint64_t *)((const char *)part + at);
}

static void add_shard(mlc_cache_stats *stats, const mlc_shard *shard) {
    const mlc_gate *gate = shard->policy.gate;
    add_counts(stats, &shard->counts);
    stats->refused += shard->counts.refused;
    stats->memory_bytes += mlc_shard_side_bytes(shard);
    if (gate) {
        stats->gate_rent += (double)gate->rent / shard->policy.shards;
        stats->gate_toll += (double)gate->toll / shard->policy.shards;
        stats->gate_caution +=
            (double)(gate->is_full ? gate->learner.hazards.caution : 1) / shard->policy.shards;
    }
}

void mlc_cache_get_stats(mlc_cache *cache, mlc_cache_stats *stats) {
    *stats = (mlc_cache_stats){.memory_bytes = cache->plan.shared_bytes,
                               .max_value_bytes = cache->plan.max_value_bytes,
                               .memory_limit_bytes = cache->memory_limit_bytes};
    for (mlc_shard *shard = cache->shards; shard < cache->shards + cache->plan.shards; shard++) {
        mlc_shard_lock(shard);
        MLC_DEBUG_ONLY(mlc_shard_recount(shard));
        add_shard(stats, shard);
        mlc_shard_unlock(shard);
    }
    for (uint32_t i = 0; i < cache->plan.groups; i++) {
        const mlc_pool *pool = &cache->groups[i].pool;
        stats->memory_bytes += (uint64_t)mlc_pool_bytes_of(pool, pool->used_count);
    }
    for (size_t i = 0; i < cache->readers.slot_count; i++) {
        stats->hits += atomic_load_explicit(&cache->readers.slots[i].hits, memory_order_relaxed);
        stats->misses +=
            atomic_load_explicit(&cache->readers.slots[i].misses, memory_order_relaxed);
    }
    if (cache->recorder)
        mlc_recorder_count(cache->recorder, &stats->trace_records, &stats->trace_drops);
}

bool mlc_cache_is_behind(const mlc_cache *cache) {
    for (uint32_t i = 0; i < cache->plan.groups; i++)
        if (atomic_load_explicit(&cache->groups[i].behind_count, memory_order_relaxed))
            return true;
    return false;
}

uint32_t mlc_cache_why_absent(mlc_cache *cache, mlc_bytes key, mlc_absence *absence) {
    mlc_hashed_key hashed;
    if (mlc_cache_hash(cache, key, &hashed, NULL) != MLC_OK)
        return 0;
    mlc_shard *shard = mlc_cache_shard(cache, hashed.hash);
    if (!mlc_departures_weight(&shard->departures, hashed.hash) || !mlc_shard_try_lock(shard))
        return 0;
    /* A reader leaves an expired item where it is, and this makes it depart. */
    mlc_shard_find(shard, &hashed);
    *absence = mlc_departures_find(&shard->departures, hashed.hash);
    uint32_t weight = mlc_departures_weight(&shard->departures, hashed.hash);
    mlc_shard_unlock(shard);
    return weight;
}

uint32_t mlc_cache_namespace_id(const mlc_cache *cache, mlc_bytes key) {
    return mlc_namespace_id_of(key, cache->plan.policy.seed);
}
