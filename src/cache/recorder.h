/* Writes requests to a CSV trace. Callers put them in a ring without waiting, and a thread of its
 * own empties it. */
#ifndef MLC_CACHE_RECORDER_H
#define MLC_CACHE_RECORDER_H

#include "base/error.h"

typedef struct mlc_recorder mlc_recorder;
typedef enum mlc_traced_op { MLC_TRACED_GET, MLC_TRACED_SET, MLC_TRACED_DELETE } mlc_traced_op;

/* `slots` is a power of two. */
size_t mlc_recorder_bytes(uint32_t slots);
mlc_status mlc_recorder_start(const char *path, uint32_t slots, double sample_rate,
                              mlc_recorder **recorder, mlc_error *error);
/* Writes what is left. NULL is allowed. */
void mlc_recorder_stop(mlc_recorder *recorder);

void mlc_recorder_add(mlc_recorder *recorder, mlc_traced_op op, uint64_t hash, uint32_t key_bytes,
                      uint32_t value_bytes);
void mlc_recorder_count(mlc_recorder *recorder, uint64_t *records, uint64_t *drops);

#endif
