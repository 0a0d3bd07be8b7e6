/* Making and freeing a cache, and the calls that watch it. */
#include "cache/cache.h"

#include "cache/items.h"
#include "cache/recount.h"

#include <stdlib.h>

_Static_assert(_Alignof(mlc_cache) == _Alignof(mlc_shard), "one alignment serves both");

static void *allocate_zeroed(size_t bytes) {
    void *memory = aligned_alloc(_Alignof(mlc_shard), bytes);
    return memory ? memset(memory, 0, bytes) : NULL;
}

static mlc_status start(mlc_cache *cache, const mlc_cache_options *options, mlc_error *error) {
    const mlc_cache_plan *plan = &cache->plan;
    cache->shards = allocate_zeroed(plan->shards * sizeof(mlc_shard));
    if (!cache->shards || !mlc_readers_init(&cache->readers, plan->shards))
        return mlc_fail_memory(error);
    for (uint32_t i = 0; i < plan->shards; i++) {
        cache->started_shards++;
        if (!mlc_shard_init(&cache->shards[i], plan, i, &cache->readers, &cache->file))
            return mlc_fail_memory(error);
    }
    if (options->flash_path)
        MLC_TRY(mlc_flash_file_open(&cache->file, options->flash_path, error));
    /* A key's size includes an item's overhead, so that a simulated cache of some size holds as
     * many items as a live one. */
    mlc_recorder_settings recording = {.path = options->trace_path,
                                       .compress = options->trace_compressor,
                                       .slots = plan->trace_slots,
                                       .sample_rate = plan->trace_sample_rate,
                                       .hash_seed = plan->policy.seed,
                                       .overhead_bytes =
                                           sizeof(mlc_entry_header) + MLC_CHARGE_BYTES};
    if (options->trace_path)
        MLC_TRY(mlc_recorder_start(&recording, &cache->recorder, error));
    return MLC_OK;
}

mlc_status mlc_cache_create(const mlc_cache_options *options, mlc_cache **cache, mlc_error *error) {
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

void mlc_cache_free(mlc_cache *cache) {
    if (!cache)
        return;
    mlc_recorder_stop(cache->recorder);
    for (uint32_t i = 0; i < cache->started_shards; i++)
        mlc_shard_free(&cache->shards[i]);
    mlc_flash_file_remove(&cache->file);
    mlc_readers_free(&cache->readers);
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
    stats->memory_bytes += mlc_shard_side_bytes(shard) +
                           ((uint64_t)mlc_pool_used(&shard->log.pool) << shard->log.pool.shift);
    if (gate) {
        stats->gate_rent += (double)gate->rent / shard->policy.shards;
        stats->gate_toll += (double)gate->toll / shard->policy.shards;
        stats->gate_caution +=
            (double)(gate->is_full ? gate->learner.hazards.caution : 1) / shard->policy.shards;
    }
}

void mlc_cache_get_stats(mlc_cache *cache, mlc_cache_stats *stats) {
    *stats = (mlc_cache_stats){.memory_bytes = cache->plan.shared_bytes,
                               .max_value_bytes = cache->plan.max_value_bytes};
    for (mlc_shard *shard = cache->shards; shard < cache->shards + cache->plan.shards; shard++) {
        mlc_shard_lock(shard);
        MLC_DEBUG_ONLY(mlc_shard_recount(shard));
        add_shard(stats, shard);
        mlc_shard_unlock(shard);
    }
    for (size_t i = 0; i < MLC_READER_SLOTS; i++) {
        stats->hits += atomic_load_explicit(&cache->readers.slots[i].hits, memory_order_relaxed);
        stats->misses +=
            atomic_load_explicit(&cache->readers.slots[i].misses, memory_order_relaxed);
    }
    if (cache->recorder)
        mlc_recorder_count(cache->recorder, &stats->trace_records, &stats->trace_drops);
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
