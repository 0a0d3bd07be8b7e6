/* A policy of the live cache. It knows items only as the gate does: by hash, size and trail. Each
 * tier of each shard has a keeper of its own, called under the shard's lock. */
#ifndef MLC_CACHE_RULE_H
#define MLC_CACHE_RULE_H

#include "gate/adaptive/gate.h"
#include "gate/trained/trained.h"
#include "mlclock/cache.h"

struct mlc_cache_model {
    mlc_trained trained;
};

typedef struct mlc_rule mlc_rule;

typedef struct mlc_keeper {
    const mlc_rule *rule;
    uint64_t capacity_bytes;
    uint64_t max_history_bytes; /* advice, for a rule that can make do with less */
    uint32_t shards;
    uint64_t seed;
    mlc_goal goal;
    const mlc_trained *model;

    mlc_gate *gate; /* of a rule that uses several queues, which this times */
    void *state;
} mlc_keeper;

/* Only `judge` is needed. Without `admit`, newcomers join queue 0. */
struct mlc_rule {
    const char *name;
    bool needs_model;
    /* `stop` follows, whatever the result. */
    bool (*start)(mlc_keeper *keeper);
    void (*stop)(mlc_keeper *keeper);
    /* What it has allocated, or is about to. */
    size_t (*bytes)(const mlc_keeper *keeper);

    /* Hits come late, in batches. */
    void (*see)(mlc_keeper *keeper, const uint64_t *hashes, const uint32_t *sizes_bytes,
                size_t count, bool missed);
    /* Both return a queue or MLC_EVICT; `admit` only if it may decline. */
    int (*admit)(mlc_keeper *keeper, mlc_subject *newcomer, bool may_decline);
    int (*judge)(mlc_keeper *keeper, mlc_subject *tail, unsigned queue);
    void (*leave)(mlc_keeper *keeper, const mlc_subject *resident, bool is_evicted);
};

extern const mlc_rule mlc_rule_adaptive, mlc_rule_clock, mlc_rule_fifo, mlc_rule_trained;

mlc_status mlc_rule_find(const char *name, const mlc_rule **rule, mlc_error *error);

static inline bool mlc_keeper_start(mlc_keeper *keeper) {
    return !keeper->rule->start || keeper->rule->start(keeper);
}

static inline void mlc_keeper_stop(mlc_keeper *keeper) {
    if (keeper->rule && keeper->rule->stop)
        keeper->rule->stop(keeper);
}

static inline size_t mlc_keeper_bytes(const mlc_keeper *keeper) {
    return keeper->rule->bytes ? keeper->rule->bytes(keeper) : 0;
}

static inline void mlc_keeper_see(mlc_keeper *keeper, uint64_t hash, uint32_t size_bytes,
                                  bool missed) {
    if (keeper->rule->see)
        keeper->rule->see(keeper, &hash, &size_bytes, 1, missed);
}

static inline int mlc_keeper_admit(mlc_keeper *keeper, mlc_subject *newcomer, bool may_decline) {
    return keeper->rule->admit ? keeper->rule->admit(keeper, newcomer, may_decline) : 0;
}

static inline void mlc_keeper_leave(mlc_keeper *keeper, const mlc_subject *resident,
                                    bool is_evicted) {
    if (keeper->rule->leave)
        keeper->rule->leave(keeper, resident, is_evicted);
}

static inline mlc_time mlc_keeper_now(const mlc_keeper *keeper) {
    return keeper->gate ? mlc_gate_now(keeper->gate) : 0;
}

/* Above 0. Room is made in the queue for which it is highest. */
static inline float mlc_keeper_overdue(const mlc_keeper *keeper, unsigned queue, mlc_time opened_at,
                                       mlc_time filled_at) {
    mlc_time waited = mlc_keeper_now(keeper) - filled_at + (filled_at - opened_at) / 2;
    return keeper->gate
               ? mlc_gate_overdue(keeper->gate, queue, MLC_MIN(waited, (mlc_time)INT32_MAX))
               : 1;
}

#endif
