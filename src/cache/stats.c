/* The calls that watch a cache. */
#include "cache/accounts.h"
#include "cache/cache.h"
#include "cache/items.h"
#include "cache/recount.h"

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
    if (shard->flash) {
        stats->flash_memory_bytes += mlc_flash_memory_bytes(shard->flash);
        stats->flash_busy_shards += mlc_flash_has_work(shard->flash);
    }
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

uint32_t mlc_cache_why_absent(mlc_cache *cache, mlc_bytes key, mlc_absence *absence) {
    mlc_hashed_key hashed;
    if (mlc_cache_hash(cache, key, &hashed, NULL) != MLC_OK)
        return 0;
    mlc_shard *shard = mlc_cache_shard(cache, hashed.hash);
    if (!mlc_departures_weight(&shard->departures, hashed.hash) || !mlc_shard_try_lock(shard))
        return 0;
    /* A reader leaves an expired item where it is, and this makes it depart. */
    bool is_back = mlc_shard_find(shard, &hashed).place;
    *absence = mlc_departures_find(&shard->departures, hashed.hash);
    uint32_t weight = is_back ? 0 : mlc_departures_weight(&shard->departures, hashed.hash);
    mlc_shard_unlock(shard);
    return weight;
}

/* Stamps wrap round, so one that seems over four years old is from before the clock was put back.
 */
uint32_t mlc_idle_seconds(uint64_t flags) {
    uint64_t stamp = flags >> MLC_STAMP_SHIFT << MLC_STAMP_SHIFT, since = mlc_stamped(0) - stamp;
    return stamp && since <= INT64_MAX ? (uint32_t)(since >> MLC_STAMP_SHIFT) : 0;
}

uint32_t mlc_cache_namespace_id(const mlc_cache *cache, mlc_bytes key) {
    return mlc_namespace_id_of(key, cache->plan.policy.seed);
}

bool mlc_cache_has_resumed(const mlc_cache *cache, const char **note) {
    if (note)
        *note = cache->state.note.message;
    return cache->state.has_resumed;
}
