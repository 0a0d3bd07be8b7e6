/* What a policy provides, and the state that it is given to work on. A new policy is one file here
 * and one row in table.c; parsing, help and the shared tests follow from that row.
 *
 * Amounts (`capacity`, `used`, `size`) are bytes, with every size 1 when a replay has no sizes. */
#ifndef MLC_POLICY_POLICY_H
#define MLC_POLICY_POLICY_H

#include "gate/trained.h"
#include "policy/parts/heap.h"
#include "policy/parts/list.h"
#include "policy/parts/ring.h"
#include "trace/store.h"

enum { MLC_PARAMS_MAX = 5, MLC_RINGS_MAX = 4 };

typedef struct mlc_counts {
    uint64_t requests, requested_bytes;
    uint64_t misses, missed_bytes;
    uint64_t insertions;
    uint64_t promotions, promoted_bytes;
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
    MLC_NEEDS_FUTURE = MLC_NEEDS_NEXT_USE | MLC_NEEDS_CENSUS | MLC_NEEDS_REPLAYS,
} mlc_need;

typedef struct mlc_policy mlc_policy;
typedef struct mlc_policy_type mlc_policy_type;

/* A policy with its parameters, as one item of `-p` names it. */
typedef struct mlc_policy_spec {
    const mlc_policy_type *type;
    const char *text;
    mlc_value values[MLC_PARAMS_MAX];
    unsigned needs; /* of mlc_need */
    const mlc_trained *model;
} mlc_policy_spec;

typedef struct mlc_policy_setup {
    const mlc_policy_spec *spec;
    uint64_t capacity;
    uint64_t seed;
    double sample_rate;     /* by which the capacity has been scaled; 0 for none */
    const mlc_store *store; /* the whole trace; NULL unless the policy needs the future */
    void *context;          /* for an internal policy, such as the labeller */
} mlc_policy_setup;

struct mlc_policy_type {
    const char *name;
    const char *summary;
    mlc_param params[MLC_PARAMS_MAX];
    unsigned needs;

    /* Storage that is provided zeroed, and grown before each batch. */
    size_t state_bytes, object_bytes;
    unsigned ring_count;
    bool uses_lists, uses_heap;

    /* Only `replay` is required. */
    mlc_status (*start)(mlc_policy *policy, const mlc_policy_setup *setup, mlc_error *error);
    /* Grows storage of the policy's own. `entries` bounds the residents during the batch. */
    bool (*reserve)(mlc_policy *policy, const mlc_batch *batch, uint64_t entries);
    void (*replay)(mlc_policy *policy, const mlc_batch *batch);
    /* Called after the last batch of each iteration. */
    void (*finish)(mlc_policy *policy);
    void (*stop)(mlc_policy *policy);
    /* By default, an object is resident when its mark is not 0. */
    bool (*holds)(const mlc_policy *policy, uint32_t id);
};

struct mlc_policy {
    const mlc_policy_type *type;
    uint64_t capacity, used;
    mlc_counts counts;
    float threshold; /* a learned policy's current one; NaN for the others */

    void *state;
    uint32_t id_limit;
    mlc_array marks;   /* one byte for each id: the part of its state that every request reads */
    mlc_array objects; /* `object_bytes` for each id */
    mlc_array sizes;   /* of residents, by id, for policies that use lists or the heap */
    mlc_array links;
    mlc_ring rings[MLC_RINGS_MAX];
    mlc_heap heap;

    /* Where a policy that can fail in mid-batch says so. The replay ends with that batch. */
    mlc_status status;
    mlc_error *error;
};

/* Stop the policy afterwards, whatever the result. */
mlc_status mlc_policy_start(mlc_policy *policy, const mlc_policy_setup *setup, mlc_error *error);
/* Either every batch of a replay has sizes, or none has. */
mlc_status mlc_policy_replay(mlc_policy *policy, const mlc_batch *batch, mlc_error *error);
mlc_status mlc_policy_finish(mlc_policy *policy, mlc_error *error);
/* Empties the cache and its counts for another iteration. Only `state` is kept. */
void mlc_policy_restart(mlc_policy *policy);
void mlc_policy_stop(mlc_policy *policy);

bool mlc_policy_holds(const mlc_policy *policy, uint32_t id);

#endif
