/* Writes requests to a CSV trace. Callers put them in a ring without waiting, and a thread of its
 * own empties it. */
#ifndef MLC_CACHE_RECORDER_H
#define MLC_CACHE_RECORDER_H

#include "base/error.h"
#include "cache/key.h"

typedef struct mlc_recorder mlc_recorder;

/* docs/cache.md says what each means. */
typedef enum mlc_traced_op {
    MLC_TRACED_GET,
    MLC_TRACED_TOUCH,
    MLC_TRACED_INCR,
    MLC_TRACED_SET,
    MLC_TRACED_ADD,
    MLC_TRACED_REPLACE,
    MLC_TRACED_APPEND,
    MLC_TRACED_EXPIRE,
    MLC_TRACED_DELETE,
    MLC_TRACED_FLUSH,
} mlc_traced_op;

typedef struct mlc_traced_call {
    mlc_traced_op op;
    uint32_t value_bytes, ttl_seconds;
    bool has_ttl, is_fill;
} mlc_traced_call;

typedef struct mlc_recorder_settings {
    const char *path;
    mlc_compressor *compress; /* may be NULL */
    uint32_t slots;           /* a power of two */
    double sample_rate;
    uint64_t hash_seed;
    uint32_t overhead_bytes; /* added to the size of each key */
} mlc_recorder_settings;

/* A size of 0 marks a miss, so an empty value is given 1. */
static inline mlc_traced_call mlc_traced_use(mlc_traced_op op, bool is_hit, size_t value_bytes) {
    return (mlc_traced_call){op, is_hit ? (uint32_t)MLC_MAX(value_bytes, (size_t)1) : 0};
}

size_t mlc_recorder_bytes(uint32_t slots, bool compresses);
mlc_status mlc_recorder_start(const mlc_recorder_settings *settings, mlc_recorder **recorder,
                              mlc_error *error);
/* Writes what is left. NULL is allowed. */
void mlc_recorder_stop(mlc_recorder *recorder);

void mlc_recorder_add(mlc_recorder *recorder, const mlc_hashed_key *key, mlc_traced_call call);
void mlc_recorder_count(mlc_recorder *recorder, uint64_t *records, uint64_t *drops);

#endif
