/* Telling a shard's policy of the gets, touches and updates of its keys. */
#ifndef MLC_CACHE_USES_H
#define MLC_CACHE_USES_H

#include "cache/shard.h"

static inline mlc_use mlc_hit_on(const mlc_entry *entry, uint64_t hash) {
    mlc_subject item = mlc_subject_of(entry, hash);
    return (mlc_use){hash, (uint32_t)item.size_bytes, item.expiry, item.history, item.class_id};
}

static inline mlc_use mlc_miss_of(uint64_t hash) {
    return (mlc_use){.hash = hash};
}

/* These three are for readers. */

static inline bool mlc_shard_samples(const mlc_shard *shard, uint64_t hash) {
    return mlc_sampling_bits(hash) <
           atomic_load_explicit(&shard->sampled_below, memory_order_relaxed);
}

/* A gate learns nothing from a hit that leaves the history as it was. So a hot key sends it a few
 * uses in each tick, and reads alone soon send it none. */
MLC_INLINE void mlc_shard_note_hit(mlc_shard *shard, uint64_t hash, mlc_entry *entry) {
    if (shard->stamps_uses)
        mlc_entry_stamp(entry);
    bool is_news = mlc_entry_touch(entry, atomic_load_explicit(&shard->now, memory_order_relaxed));
    if (MLC_UNLIKELY(mlc_shard_samples(shard, hash)) && (is_news || shard->wants_every_hit))
        mlc_use_ring_add(&shard->uses, mlc_hit_on(entry, hash));
}

/* A put is likely to follow, and will look for the key's ghost. */
MLC_INLINE void mlc_shard_note_miss(mlc_shard *shard, uint64_t hash) {
    const mlc_ghost_set *sets = atomic_load_explicit(&shard->ghost_sets, memory_order_relaxed);
    uint32_t set_count = atomic_load_explicit(&shard->ghost_set_count, memory_order_relaxed);
    if (sets)
        __builtin_prefetch(sets + mlc_set_among(set_count, hash), 1);
    mlc_misses_add(&shard->recent_misses, hash);
    if (MLC_UNLIKELY(mlc_shard_samples(shard, hash)))
        mlc_use_ring_add(&shard->uses, mlc_miss_of(hash));
}

/* The rest need the shard's lock. */

/* The slow path of the next call. */
void mlc_shard_take_uses(mlc_shard *shard);

/* Tells the policy of what readers have done. A writer starts with this. */
static inline void mlc_shard_drain_uses(mlc_shard *shard) {
    if (!mlc_use_ring_is_empty(&shard->uses))
        mlc_shard_take_uses(shard);
}

/* A use of a key that neither tier holds. */
void mlc_shard_report_miss(mlc_shard *shard, uint64_t hash);

/* Copies what readers need of the gate to where they can read it. They use only the tick of its
 * time, so their cache line is left alone until that changes. */
static inline void mlc_shard_publish_policy(mlc_shard *shard) {
    const mlc_gate *gate = shard->policy.gate;
    if (!gate)
        return;
    uint64_t sampled_below = MLC_ALL_SAMPLED >> mlc_gate_share_shift(gate);
    if (mlc_tick_of(mlc_gate_now(gate)) == mlc_tick_of(shard->now) &&
        sampled_below == shard->sampled_below)
        return;
    shard->now = mlc_gate_now(gate);
    shard->sampled_below = sampled_below;
    shard->ghost_sets = gate->ghosts.memory.data;
    shard->ghost_set_count = gate->ghosts.count;
}

#endif
