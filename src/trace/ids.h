/* Gives each distinct key the next free number, so that policies can keep their state in flat
 * arrays. This is the only hashing that a replay does. */
#ifndef MLC_TRACE_IDS_H
#define MLC_TRACE_IDS_H

#include "base/array.h"
#include "trace/request.h"

/* Leaves the highest ids free for policies to use as marks. */
#define MLC_OBJECTS_MAX 4000000000u

enum { MLC_IDS_CHUNK = 1024 };

/* All zero is an empty table. */
typedef struct mlc_ids {
    mlc_array slots;
    unsigned slot_bits;
    uint32_t count;
} mlc_ids;

/* Maps at most MLC_IDS_CHUNK requests. False if memory ran out. */
bool mlc_ids_assign(mlc_ids *table, const mlc_request *requests, size_t count, uint32_t *ids);
/* Fills `keys[id]` with the value of each key. */
void mlc_ids_export(const mlc_ids *table, uint64_t *keys);
void mlc_ids_free(mlc_ids *table);

#endif
