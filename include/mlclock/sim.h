/* Try a policy of your own in the simulator, without forking it. Define `mlc_plugin_policy` in a
 * shared library, which links against nothing:
 *
 *     cc -O2 -shared -fPIC -Iinclude examples/plugin.c -o bip.so
 *     mlclock run trace.zst --plugin bip.so -p bip,clock
 *
 * The simulator keeps track of which objects are resident, and of their sizes and all the counts.
 * The plugin keeps whatever order it needs, and names victims. In a key-value replay the simulator
 * also handles conditions, expiry and fills, and tells the plugin what came of them.
 *
 * Each cache is used by one thread at a time, but several caches run at once: keep all state in
 * `cache->state` and `cache->objects`, and none in globals. */
#ifndef MLCLOCK_SIM_H
#define MLCLOCK_SIM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Later releases may add fields to the end of the two structs that the simulator owns, and to that
 * of mlc_plugin with a new version number. */

typedef enum mlc_sim_op {
    MLC_SIM_GET = 0,
    MLC_SIM_TOUCH = 1,
    MLC_SIM_INCR = 2,   /* or decr */
    MLC_SIM_STORE = 3,  /* set, add, replace or cas */
    MLC_SIM_APPEND = 4, /* or prepend */
} mlc_sim_op;

typedef struct mlc_sim_request {
    uint32_t id;       /* objects are numbered from 0, as they first appear */
    uint64_t size;     /* in bytes; 1 in a replay without sizes */
    uint64_t position; /* how many requests came before; in a key-value replay, how many events */

    /* What a key-value replay knows. In a replay of reads, these are all 0. */
    uint64_t time_ms;      /* since the trace began */
    uint32_t ttl_seconds;  /* the last that was given for the key; 0 for no expiry */
    uint32_t namespace_id; /* a hash of the key's namespace; 0 if it has none */
    mlc_sim_op op;
    bool is_blind_write; /* for `evict`, `insert` and `overwrite`: no miss asked for this store */
} mlc_sim_request;

typedef struct mlc_sim_cache {
    uint64_t capacity; /* in the unit of `size` */
    uint64_t seed;
    const double *parameters; /* in the order that the plugin lists them */
    void *state;              /* `state_bytes` of zeroed memory */
    /* An array with `object_bytes` for each id, zeroed at first and kept across evictions. It moves
     * as it grows, so link objects by id and not by pointer. */
    void *objects;
    /* Call this for each move of a resident object to the head of a queue. */
    void (*promoted)(struct mlc_sim_cache *cache, uint32_t id);
} mlc_sim_cache;

/* A number that users set with `-p NAME:PARAMETER=VALUE`. */
typedef struct mlc_plugin_parameter {
    const char *name;
    const char *fallback; /* the default, as a user would type it */
    const char *help;
    double min, max;
} mlc_plugin_parameter;

#define MLC_PLUGIN_VERSION 2

typedef struct mlc_plugin {
    uint32_t version; /* MLC_PLUGIN_VERSION */
    const char *name, *summary;
    size_t state_bytes, object_bytes;
    const mlc_plugin_parameter *parameters;
    size_t parameter_count; /* at most 5 */

    /* A store calls `evict` until the object fits, and then `insert`. `evict` forgets a resident
     * and returns its id. Neither is called for an object larger than the cache. */
    uint32_t (*evict)(mlc_sim_cache *cache, const mlc_sim_request *request);
    void (*insert)(mlc_sim_cache *cache, const mlc_sim_request *request);

    /* These may be NULL. If `start` returns false, the run fails and `stop` is not called. */
    void (*hit)(mlc_sim_cache *cache, const mlc_sim_request *request);
    bool (*start)(mlc_sim_cache *cache);
    void (*stop)(mlc_sim_cache *cache);

    /* Since version 2. These may be NULL too. */

    /* Forgets a resident that was deleted or has expired. Without this, the object's room is freed
     * all the same, but the plugin keeps it until `evict` returns it. If it is stored again before
     * that, or a resident is overwritten, the plugin hears of a `hit`. */
    void (*remove)(mlc_sim_cache *cache, uint32_t id);
    /* A resident has a new value. If that needs more room, `evict` follows, and if that returns the
     * object itself, so does `insert`. Without this, an overwrite is a `remove` and a store. */
    void (*overwrite)(mlc_sim_cache *cache, const mlc_sim_request *request);
    /* The object was asked for and is not resident. In a key-value replay, no store need follow. */
    void (*miss)(mlc_sim_cache *cache, const mlc_sim_request *request);
} mlc_plugin;

__attribute__((visibility("default"))) extern const mlc_plugin mlc_plugin_policy;

#ifdef __cplusplus
}
#endif

#endif
