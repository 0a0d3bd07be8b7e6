/* Gives each distinct key the next free number, so that policies can keep their state in flat
 * arrays. This is the only hashing that a replay does. */
#ifndef MLC_TRACE_IDS_H
#define MLC_TRACE_IDS_H

#include "base/array.h"
#include "trace/request.h"

/* Leaves the highest ids free for policies to use as marks. */
#define MLC_OBJECTS_MAX 4000000000u

enum { MLC_IDS_CHUNK = 2048 };

/* All zero is an empty table. */
typedef struct mlc_ids {
    mlc_array buckets;
    mlc_array checks; /* by id; empty while every key has been a number */
    unsigned bucket_bits;
    uint32_t count;
} mlc_ids;

/* Maps at most MLC_IDS_CHUNK requests. `has_text_keys` may be false only if every check is 0. Both
 * return false if memory ran out. */
bool mlc_ids_assign(mlc_ids *table, const mlc_request *requests, size_t count, bool has_text_keys,
                    uint32_t *ids);
bool mlc_ids_assign_one(mlc_ids *table, mlc_key key, uint32_t *id);
bool mlc_ids_find(mlc_ids *table, mlc_key key, uint32_t *id);
/* Fills `keys[id]` with the value of each key. */
void mlc_ids_export(const mlc_ids *table, uint64_t *keys);
void mlc_ids_free(mlc_ids *table);

#endif
