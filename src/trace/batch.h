/* A run of decoded requests, column by column: what every policy replays. */
#ifndef MLC_TRACE_BATCH_H
#define MLC_TRACE_BATCH_H

#include "trace/event.h"

enum {
    MLC_BATCH_REQUESTS = 1 << 16,
    /* This many ids past the end of a batch may be read, so that loops can prefetch unchecked. */
    MLC_BATCH_LOOKAHEAD = 32,
};

#define MLC_NEVER UINT64_MAX

/* The optional columns. One that was not asked for is NULL. */
typedef enum mlc_column {
    MLC_COLUMN_SIZE = 1 << 0,
    MLC_COLUMN_TIME = 1 << 1,
    MLC_COLUMN_NEXT = 1 << 2,
    MLC_COLUMN_WRITE = 1 << 3,
    MLC_COLUMN_NAMESPACE = 1 << 4,
} mlc_column;

typedef struct mlc_batch {
    uint64_t first_position;  /* how many requests came before */
    uint32_t count;           /* 0 at the end of the trace */
    uint32_t id_limit;        /* every id so far, those of this batch included, is below it */
    uint64_t requested_bytes; /* of requests alone */
    const uint32_t *ids;
    const uint64_t *sizes_bytes;
    const uint32_t *times_seconds;
    const uint64_t *next_positions; /* of the next request for the same id, or MLC_NEVER */
    const bool *writes;
    const uint32_t *namespaces; /* numbered from 0 as they first appear */
    /* Only in a key-value replay. `count` and `first_position` are then of events, and not all of
     * those are requests. */
    const mlc_kv_event *events;
} mlc_batch;

/* Storage for one batch. Columns that nobody asks for are never touched, and so cost nothing. */
typedef struct mlc_batch_buffer {
    mlc_batch batch;
    uint32_t ids[MLC_BATCH_REQUESTS + MLC_BATCH_LOOKAHEAD];
    uint32_t times_seconds[MLC_BATCH_REQUESTS];
    uint64_t sizes_bytes[MLC_BATCH_REQUESTS];
    uint32_t namespaces[MLC_BATCH_REQUESTS];
    bool writes[MLC_BATCH_REQUESTS];
    mlc_kv_event events[MLC_BATCH_REQUESTS];
} mlc_batch_buffer;

/* The `count` requests of `batch` from index `start`. */
mlc_batch mlc_batch_slice(const mlc_batch *batch, uint32_t start, uint32_t count);

#endif
