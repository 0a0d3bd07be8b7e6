/* The policies of the live cache. A kind of policy is a table of operations, and each tier of each
 * shard has an instance of its own, which is called under the shard's lock. A policy knows items
 * only as the gate does: by hash, size, history and class.
 *
 * A new one is a file in this folder and a row in table.c. */
#ifndef MLC_CACHE_POLICIES_POLICY_H
#define MLC_CACHE_POLICIES_POLICY_H

#include "gate/adaptive/traffic.h"
#include "gate/trained/trained.h"
#include "mlclock/cache.h"

struct mlc_cache_model {
    mlc_trained trained;
};

typedef struct mlc_cache_policy_ops mlc_cache_policy_ops;

/* An instance. */
typedef struct mlc_cache_policy {
    const mlc_cache_policy_ops *ops;
    uint64_t capacity_bytes;
    uint64_t max_history_bytes; /* advice, for a policy that can make do with less */
    uint32_t max_sampled_keys;  /* by a gate */
    uint32_t shards;            /* of the whole cache */
    uint64_t seed;
    mlc_goal goal;
    const mlc_trained *model;

    mlc_gate *gate; /* NULL for a policy that uses only queue 0 */
    void *state;
    mlc_namespace_memo namespace_memo;
} mlc_cache_policy;

/* Only `judge` is needed. Without `admit`, newcomers join queue 0. */
struct mlc_cache_policy_ops {
    const char *name;
    bool needs_model;
    /* `stop` follows, whatever the result. */
    bool (*start)(mlc_cache_policy *policy);
    void (*stop)(mlc_cache_policy *policy);
    /* What it has allocated, or is about to. */
    size_t (*bytes)(const mlc_cache_policy *policy);
    /* Does a small part of resizing its tables. Returns false if there was nothing to do. */
    bool (*step)(mlc_cache_policy *policy);
    /* `capacity_bytes` and `max_history_bytes` have changed. */
    void (*resize)(mlc_cache_policy *policy, uint64_t old_capacity_bytes);

    /* They come late and in batches, and some may be left out. */
    void (*see)(mlc_cache_policy *policy, const mlc_use *uses, size_t count);
    /* Both return a verdict: a queue, or MLC_EVICT. `admit` must give a queue unless it may
     * decline. */
    int (*admit)(mlc_cache_policy *policy, mlc_subject *newcomer, bool may_decline);
    int (*judge)(mlc_cache_policy *policy, mlc_subject *tail, unsigned queue);
    /* One of these is called for each item that was admitted: the second for all at once. */
    void (*leave)(mlc_cache_policy *policy, const mlc_subject *resident, bool is_evicted);
    void (*clear)(mlc_cache_policy *policy);
};

extern const mlc_cache_policy_ops mlc_cache_ops_adaptive, mlc_cache_ops_clock, mlc_cache_ops_fifo,
    mlc_cache_ops_trained;

mlc_status mlc_cache_policy_find(const char *name, const mlc_cache_policy_ops **ops,
                                 mlc_error *error);

static inline bool mlc_cache_policy_start(mlc_cache_policy *policy) {
    return !policy->ops->start || policy->ops->start(policy);
}

static inline void mlc_cache_policy_stop(mlc_cache_policy *policy) {
    if (policy->ops && policy->ops->stop)
        policy->ops->stop(policy);
}

static inline size_t mlc_cache_policy_bytes(const mlc_cache_policy *policy) {
    return policy->ops->bytes ? policy->ops->bytes(policy) : 0;
}

/* What it may allocate before room is next made. */
static inline size_t mlc_cache_policy_growth_bytes(const mlc_cache_policy *policy) {
    return policy->gate ? mlc_gate_planned_bytes(policy->gate) - mlc_gate_bytes(policy->gate) : 0;
}

static inline bool mlc_cache_policy_step(mlc_cache_policy *policy) {
    return policy->ops->step && policy->ops->step(policy);
}

static inline void mlc_cache_policy_resize(mlc_cache_policy *policy,
                                           const mlc_cache_policy *planned) {
    uint64_t old_capacity_bytes = policy->capacity_bytes;
    policy->capacity_bytes = planned->capacity_bytes;
    policy->max_history_bytes = planned->max_history_bytes;
    if (policy->ops->resize)
        policy->ops->resize(policy, old_capacity_bytes);
}

/* For a capacity that drifts. Resizing blurs the history, so small changes are let pass. */
static inline void mlc_cache_policy_follow(mlc_cache_policy *policy,
                                           const mlc_cache_policy *planned) {
    if (16 * planned->capacity_bytes > 17 * policy->capacity_bytes ||
        17 * planned->capacity_bytes < 16 * policy->capacity_bytes)
        mlc_cache_policy_resize(policy, planned);
}

static inline void mlc_cache_policy_clear(mlc_cache_policy *policy) {
    if (policy->ops->clear)
        policy->ops->clear(policy);
}

/* Only a gate cares for the next three. */

/* `see` may hear of a sample alone. This counts the hits on all keys. */
static inline void mlc_cache_policy_hear_hits(mlc_cache_policy *policy, uint64_t hits) {
    if (policy->gate)
        mlc_gate_hear_hits(policy->gate, hits);
}

/* Gives `item` its class. */
void mlc_cache_policy_hear_write(mlc_cache_policy *policy, mlc_subject *item, mlc_bytes key,
                                 mlc_write_kind kind);

static inline void mlc_cache_policy_hear_expiry(mlc_cache_policy *policy, uint64_t hash,
                                                mlc_uptime expiry) {
    if (policy->gate)
        mlc_gate_hear_expiry(policy->gate, hash, expiry);
}

/* For a use that is made under the lock. */
static inline void mlc_cache_policy_see(mlc_cache_policy *policy, mlc_use use) {
    mlc_cache_policy_hear_hits(policy, use.size_bytes > 0);
    if (policy->ops->see)
        policy->ops->see(policy, &use, 1);
}

static inline int mlc_cache_policy_admit(mlc_cache_policy *policy, mlc_subject *newcomer,
                                         bool may_decline) {
    return policy->ops->admit ? policy->ops->admit(policy, newcomer, may_decline) : 0;
}

/* In place of admitting it, for an item from an earlier run. */
static inline void mlc_cache_policy_adopt(mlc_cache_policy *policy, mlc_subject *item) {
    if (policy->gate)
        mlc_gate_adopt(policy->gate, item);
    else
        mlc_cache_policy_admit(policy, item, false);
}

static inline void mlc_cache_policy_end_adopting(mlc_cache_policy *policy) {
    if (policy->gate)
        mlc_gate_end_adopting(policy->gate, policy->capacity_bytes);
}

/* Only a gate knows how an item was written. */
static inline mlc_write_kind mlc_cache_policy_write_kind(const mlc_cache_policy *policy,
                                                         uint8_t class_id) {
    return policy->gate ? mlc_gate_write_kind(policy->gate, class_id) : MLC_WRITE_BLIND;
}

static inline void mlc_cache_policy_leave(mlc_cache_policy *policy, const mlc_subject *resident,
                                          bool is_evicted) {
    if (policy->ops->leave)
        policy->ops->leave(policy, resident, is_evicted);
}

static inline mlc_time mlc_cache_policy_now(const mlc_cache_policy *policy) {
    return policy->gate ? mlc_gate_now(policy->gate) : 0;
}

/* What is done with the live items of a segment that is being reclaimed, in either tier. */
typedef enum mlc_treatment {
    MLC_JUDGE_ITEMS, /* the policy promotes or evicts each */
    MLC_KEEP_ITEMS,  /* compaction: each is copied to the head of the same queue */
    MLC_SPARE_FRESH, /* when judging frees nothing: each is evicted, unless it is in its grace */
    MLC_EVICT_ITEMS, /* the last resort */
} mlc_treatment;

static inline bool mlc_cache_policy_is_in_grace(const mlc_cache_policy *policy,
                                                const mlc_subject *item) {
    return policy->gate && mlc_gate_is_in_grace(policy->gate, item);
}

/* The verdict on one of those items. */
static inline int mlc_cache_policy_treat(mlc_cache_policy *policy, mlc_subject *item,
                                         unsigned queue, mlc_treatment treatment) {
    if (treatment == MLC_JUDGE_ITEMS)
        return policy->ops->judge(policy, item, queue);
    bool is_spared = treatment == MLC_SPARE_FRESH && mlc_cache_policy_is_in_grace(policy, item);
    if (is_spared || treatment == MLC_KEEP_ITEMS)
        return (int)queue;
    return MLC_EVICT;
}

/* As an entry of mlc_queue_waits. A segment does not know when each of its items came, so this is
 * the wait of one that came halfway through its filling. */
static inline float mlc_cache_policy_wait(const mlc_cache_policy *policy, mlc_time opened_at,
                                          mlc_time filled_at) {
    mlc_time waited = mlc_cache_policy_now(policy) - filled_at + (filled_at - opened_at) / 2;
    return (float)(MLC_MIN(waited, (mlc_time)INT32_MAX) + 1);
}

/* The queue whose oldest segment is to get this treatment, or MLC_NO_QUEUE. */
static inline int mlc_cache_policy_next_queue(const mlc_cache_policy *policy, mlc_queue_waits waits,
                                              mlc_treatment treatment) {
    if (!policy->gate || treatment == MLC_EVICT_ITEMS)
        return mlc_shortest_queue(waits);
    return mlc_gate_next_queue(policy->gate, waits);
}

#endif
