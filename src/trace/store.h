/* A trace decoded in full, for work that needs more than one pass or sees the future. Batches stay
 * in memory up to a budget and go to a temporary file beyond it. Any number of threads may read. */
#ifndef MLC_TRACE_STORE_H
#define MLC_TRACE_STORE_H

#include "trace/trace.h"

#define MLC_STORE_BUDGET_BYTES (256 * MLC_MIB)

enum { MLC_PLAIN_COLUMNS = 5 };

typedef struct mlc_store mlc_store;

/* Facts about every object of a whole trace, indexed by id. */
typedef struct mlc_census {
    uint32_t objects;
    uint64_t *requests;
    uint64_t *sizes_bytes; /* as first seen */
    uint64_t *keys;
} mlc_census;

typedef struct mlc_store_options {
    unsigned columns; /* of mlc_column */
    bool with_census;
    size_t budget_bytes;
} mlc_store_options;

/* One reader's room for the batch it is on. All zero is ready for use. */
typedef struct mlc_store_cursor {
    mlc_batch batch;
    mlc_array ids, sizes, plain[MLC_PLAIN_COLUMNS];
} mlc_store_cursor;

/* Decodes the rest of `trace`, which may then be closed. */
mlc_status mlc_store_load(mlc_trace *trace, const mlc_store_options *options, mlc_store **store,
                          mlc_error *error);
void mlc_store_free(mlc_store *store);

const mlc_trace_summary *mlc_store_summary(const mlc_store *store);
const mlc_census *mlc_store_census(const mlc_store *store);
size_t mlc_store_batch_count(const mlc_store *store);

/* Sets `cursor->batch` to batch `index`, with those of `columns` that were stored. Events
 * come unasked. */
mlc_status mlc_store_read(const mlc_store *store, size_t index, unsigned columns,
                          mlc_store_cursor *cursor, mlc_error *error);
void mlc_store_cursor_free(mlc_store_cursor *cursor);

#endif
