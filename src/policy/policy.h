/* What a policy provides, and the state that it is given to work on. A new policy is one file here
 * and one row in table.c; parsing, help and the shared tests follow from that row.
 *
 * Amounts (`capacity`, `used`, `size`) are bytes, with every size 1 when a replay has no sizes. */
#ifndef MLC_POLICY_POLICY_H
#define MLC_POLICY_POLICY_H

#include "base/random.h"
#include "gate/trained/trained.h"
#include "policy/parts/heap.h"
#include "policy/parts/list.h"
#include "policy/parts/ring.h"
#include "policy/steps.h"
#include "trace/store.h"

enum { MLC_PARAMS_MAX = 5, MLC_RINGS_MAX = 4, MLC_MARK_LIST_MASK = 15 };

#define MLC_LAZY_PROMOTION_SOURCE "the lazy-promotion fork of libCacheSim"

typedef struct mlc_counts {
    uint64_t requests, requested_bytes;
    uint64_t misses, missed_bytes;
    uint64_t insertions;
    uint64_t promotions, promoted_bytes;
    uint64_t writebacks; /* only under a policy that knows of writes */
} mlc_counts;

/* A parameter takes a number from `min` to `max` if those differ, or one of `words`. */
typedef struct mlc_param {
    const char *name;
    const char *fallback; /* the default, parsed like anything a user types */
    const char *help;
    double min, max;
    bool is_whole;
    const char *words; /* parted by '|' */
} mlc_param;

enum { MLC_NO_WORD = -1 };

typedef struct mlc_value {
    int word; /* an index into the parameter's words, or MLC_NO_WORD */
    double number;
} mlc_value;

typedef enum mlc_need {
    MLC_NEEDS_NEXT_USE = 1 << 0,
    MLC_NEEDS_CENSUS = 1 << 1,
    MLC_NEEDS_REPLAYS = 1 << 2, /* its first parameter is the number of iterations */
    MLC_NEEDS_MODEL = 1 << 3,
    MLC_NEEDS_TIME = 1 << 4,
    MLC_NEEDS_WRITES = 1 << 5,
    MLC_READS_NAMESPACES = 1 << 6, /* which are all 0 on a trace without them */
    MLC_NEEDS_FUTURE = MLC_NEEDS_NEXT_USE | MLC_NEEDS_CENSUS | MLC_NEEDS_REPLAYS,
} mlc_need;

typedef struct mlc_policy_type mlc_policy_type;

/* A policy with its parameters, as one item of `-p` names it. */
typedef struct mlc_policy_spec {
    const mlc_policy_type *type;
    const char *text;
    mlc_value values[MLC_PARAMS_MAX];
    unsigned given;       /* a bit for each parameter that the user set */
    unsigned needs;       /* of mlc_need */
    mlc_text model_label; /* from `:model=`; empty for the first model */
    const mlc_trained *model;
    bool is_optional; /* it came from `all`, and is left out where it cannot run */
} mlc_policy_spec;

typedef struct mlc_policy_setup {
    const mlc_policy_spec *spec;
    uint64_t capacity;
    uint64_t seed;
    double sample_rate;     /* by which the capacity has been scaled; 0 for none */
    const mlc_store *store; /* the whole trace; NULL unless the policy needs the future */
    void *context;          /* for an internal policy, such as the labeller */
    const mlc_observer *observer;
    bool is_kv; /* the batches will have events */
} mlc_policy_setup;

typedef struct mlc_note {
    char text[24];
} mlc_note;

/* Hears the score behind each of a learned policy's decisions. */
typedef struct mlc_listener {
    void (*judged)(void *context, uint32_t id, const char *judgement);
    void *context;
} mlc_listener;

struct mlc_policy_type {
    const char *name;
    const char *other_names; /* parted by '|'; may be NULL */
    const char *summary, *source;
    mlc_param params[MLC_PARAMS_MAX];
    unsigned needs;
    unsigned (*needs_for)(const mlc_value *values); /* any that depend on the parameters */

    /* Storage that is provided zeroed, and grown before each batch. */
    size_t state_bytes, object_bytes;
    unsigned ring_count;
    unsigned resident_lists; /* see parts/queues.h */
    bool uses_more_links, uses_heap, uses_pool;
    bool keeps_sizes; /* implied by lists, the heap and the pool */

    /* Only `replay` is required. */
    mlc_status (*start)(mlc_policy *policy, const mlc_policy_setup *setup, mlc_error *error);
    /* Grows storage of the policy's own. `entries` bounds the residents during the batch. */
    bool (*reserve)(mlc_policy *policy, const mlc_batch *batch, uint64_t entries);
    void (*replay)(mlc_policy *policy, const mlc_batch *batch);
    /* Called after the last batch of each iteration. */
    void (*finish)(mlc_policy *policy);
    void (*stop)(mlc_policy *policy);
    /* By default, an object is resident when its mark is not 0 and not that of a ghost list. */
    bool (*holds)(const mlc_policy *policy, uint32_t id);
    mlc_kv_steps kv;

    /* For `mlclock explain`; all optional. Lists are described without help. */
    const char *list_names[MLC_LISTS_MAX];
    const char *legend; /* what `describe` shows */
    void (*describe)(const mlc_policy *policy, uint32_t id, mlc_note *note);
    uint32_t (*hand)(const mlc_policy *policy); /* the resident that it will look at first */
};

struct mlc_policy {
    const mlc_policy_type *type;
    mlc_value values[MLC_PARAMS_MAX];
    mlc_random random;
    mlc_listener listener;
    uint64_t capacity, used;
    mlc_counts counts;
    float threshold; /* a learned policy's current one; NaN for the others */

    void *state;
    uint32_t id_limit;
    mlc_array marks;   /* one byte for each id: the part of its state that every request reads */
    mlc_array objects; /* `object_bytes` for each id */
    mlc_array sizes;   /* by id, as of each object's last insertion */
    mlc_array links, more_links;
    uint64_t amounts[MLC_LISTS_MAX]; /* in each list of `links` */
    mlc_array pool;
    uint64_t pool_count;
    mlc_ring rings[MLC_RINGS_MAX];
    mlc_heap heap;

    /* Only in a key-value replay. The driver writes the expiries. */
    mlc_kv_driver *driver;
    mlc_array places;      /* of uint64_t, by id: where a resident is in the rings or the pool */
    mlc_array expiries_ms; /* of uint64_t, by id */

    /* Where a policy that can fail in mid-batch says so. The replay ends with that batch. */
    mlc_status status;
    mlc_error *error;
};

/* Stop the policy afterwards, whatever the result. */
mlc_status mlc_policy_start(mlc_policy *policy, const mlc_policy_setup *setup, mlc_error *error);
/* Either every batch of a replay has sizes, or none has. */
mlc_status mlc_policy_replay(mlc_policy *policy, const mlc_batch *batch, mlc_error *error);
/* The same for a batch that has events. The driver keeps the counts of requests and misses. */
mlc_status mlc_policy_drive(mlc_policy *policy, mlc_kv_driver *driver, const mlc_batch *batch,
                            mlc_error *error);
mlc_status mlc_policy_finish(mlc_policy *policy, mlc_error *error);
/* Empties the cache and its counts for another iteration. Only `state` is kept. */
void mlc_policy_restart(mlc_policy *policy);
void mlc_policy_stop(mlc_policy *policy);

bool mlc_policy_holds(const mlc_policy *policy, uint32_t id);

/* In a key-value replay: when a resident, or the object that is being stored, expires by the
 * events' clock. MLC_NEVER if it does not. */
static inline uint64_t mlc_expiry_ms(const mlc_policy *policy, uint32_t id) {
    return ((const uint64_t *)policy->expiries_ms.data)[id];
}

/* For a resident. The note is empty, and the legend NULL, for a policy with nothing to show. */
mlc_note mlc_policy_describe(const mlc_policy *policy, uint32_t id);
const char *mlc_policy_legend(const mlc_policy_type *type);
MLC_PRINTF(2) void mlc_note_set(mlc_note *note, const char *format, ...);
void mlc_note_count(mlc_note *note, uint64_t count);

#endif
