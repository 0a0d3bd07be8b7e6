/* The store is one run of bytes in scratch space, and a list of where each batch's columns lie
 * in it. Columns are kept apart so that a replay reads only those that its policy needs. It is
 * filled in up to three passes:
 *
 * 1. Forwards, decoding the trace and appending each batch.
 * 2. Backwards, if a policy needs the future, to find each request's next use.
 * 3. Forwards, if a census is wanted, to count each object's requests.
 *
 * After that nothing changes, which is why readers need no lock. */
#include "trace/store.h"

#include "base/scratch.h"

#include <stdlib.h>

/* A column in memory is read in place, so each starts where any of their types may. */
enum { COLUMN_ALIGNMENT = sizeof(uint64_t) };

/* The columns that are stored just as they are. */
enum { TIMES, NEXT, WRITES, NAMESPACES, EVENTS };
/* No caller asks for events, so their flag is not an mlc_column. */
enum { COLUMN_EVENTS = 1 << 16 };
static const struct {
    unsigned flag;
    size_t item_bytes;
} plain_columns[MLC_PLAIN_COLUMNS] = {
    [TIMES] = {MLC_COLUMN_TIME, sizeof(uint32_t)},
    [NEXT] = {MLC_COLUMN_NEXT, sizeof(uint64_t)},
    [WRITES] = {MLC_COLUMN_WRITE, sizeof(bool)},
    [NAMESPACES] = {MLC_COLUMN_NAMESPACE, sizeof(uint32_t)},
    [EVENTS] = {COLUMN_EVENTS, sizeof(mlc_kv_event)},
};

/* Where one batch's columns lie in the scratch space. */
typedef struct stored_batch {
    uint32_t count;
    uint64_t requested_bytes;
    uint64_t common_size_bytes; /* when all its sizes are equal, they are not stored */
    uint64_t ids_at, sizes_at, plain_at[MLC_PLAIN_COLUMNS];
} stored_batch;

struct mlc_store {
    mlc_trace_summary summary;
    char *name;
    unsigned columns;
    mlc_scratch scratch;
    uint64_t used_bytes;
    mlc_array batches; /* of stored_batch */
    size_t batch_count;
    mlc_census census;
};

static size_t ids_bytes(uint32_t count) {
    return (count + (size_t)MLC_BATCH_LOOKAHEAD) * sizeof(uint32_t);
}

static mlc_status append(mlc_store *store, const void *data, size_t bytes, uint64_t *offset,
                         mlc_error *error) {
    *offset = store->used_bytes;
    store->used_bytes += (bytes + COLUMN_ALIGNMENT - 1) / COLUMN_ALIGNMENT * COLUMN_ALIGNMENT;
    return mlc_scratch_write(&store->scratch, *offset, data, bytes, error);
}

/* The size that every request of the batch has, or 0 if they differ. */
static uint64_t common_size(const mlc_batch *batch) {
    uint64_t differences = 0;
    for (uint32_t i = 0; i < batch->count; i++)
        differences |= batch->sizes_bytes[i] ^ batch->sizes_bytes[0];
    return differences ? 0 : batch->sizes_bytes[0];
}

static mlc_status append_batch(mlc_store *store, const mlc_batch *batch, mlc_error *error) {
    if (!mlc_array_reserve(&store->batches, store->batch_count + 1, sizeof(stored_batch)))
        return mlc_fail_memory(error);
    stored_batch *stored = (stored_batch *)store->batches.data + store->batch_count++;
    /* Every batch but the last is full, so that a batch's index gives its position. */
    assert(store->batch_count == 1 || stored[-1].count == MLC_BATCH_REQUESTS);
    stored->count = batch->count;
    stored->requested_bytes = batch->requested_bytes;
    stored->common_size_bytes = batch->sizes_bytes ? common_size(batch) : 1;

    MLC_TRY(append(store, batch->ids, ids_bytes(batch->count), &stored->ids_at, error));
    if (!stored->common_size_bytes)
        MLC_TRY(append(store, batch->sizes_bytes, batch->count * sizeof(uint64_t),
                       &stored->sizes_at, error));
    const void *plain[MLC_PLAIN_COLUMNS] = {[TIMES] = batch->times_seconds,
                                            [WRITES] = batch->writes,
                                            [NAMESPACES] = batch->namespaces,
                                            [EVENTS] = batch->events};
    if (batch->events)
        store->columns |= COLUMN_EVENTS;
    for (int i = 0; i < MLC_PLAIN_COLUMNS; i++)
        if (plain[i])
            MLC_TRY(append(store, plain[i], batch->count * plain_columns[i].item_bytes,
                           &stored->plain_at[i], error));
    return MLC_OK;
}

static mlc_status append_all(mlc_store *store, mlc_trace *trace, mlc_error *error) {
    mlc_batch_buffer *buffer = malloc(sizeof *buffer);
    if (!buffer)
        return mlc_fail_memory(error);
    mlc_status status;
    do {
        status = mlc_trace_decode(trace, store->columns, buffer, error);
        if (status == MLC_OK && buffer->batch.count)
            status = append_batch(store, &buffer->batch, error);
    } while (status == MLC_OK && buffer->batch.count);
    free(buffer);
    return status;
}

/* `seen` holds, for each id, the position of its earliest request so far, inverted so that the
 * zeroes of fresh memory mean MLC_NEVER. */
static mlc_status append_next_of_batch(mlc_store *store, size_t index, uint64_t *seen,
                                       mlc_store_cursor *cursor, mlc_error *error) {
    MLC_TRY(mlc_store_read(store, index, 0, cursor, error));
    const mlc_batch *batch = &cursor->batch;
    if (!mlc_array_reserve(&cursor->plain[NEXT], batch->count, sizeof(uint64_t)))
        return mlc_fail_memory(error);
    uint64_t *next = cursor->plain[NEXT].data;
    for (uint32_t i = batch->count; i-- > 0;) {
        next[i] = ~seen[batch->ids[i]];
        seen[batch->ids[i]] = ~(batch->first_position + i);
    }
    stored_batch *stored = (stored_batch *)store->batches.data + index;
    return append(store, next, batch->count * sizeof *next, &stored->plain_at[NEXT], error);
}

static mlc_status append_next_positions(mlc_store *store, mlc_error *error) {
    mlc_array seen = {0};
    mlc_store_cursor cursor = {0};
    if (!mlc_array_reserve(&seen, store->summary.objects, sizeof(uint64_t)))
        return mlc_fail_memory(error);
    mlc_status status = MLC_OK;
    for (size_t index = store->batch_count; status == MLC_OK && index-- > 0;)
        status = append_next_of_batch(store, index, seen.data, &cursor, error);
    mlc_store_cursor_free(&cursor);
    mlc_array_free(&seen);
    return status;
}

static mlc_status take_census(mlc_store *store, const mlc_trace *trace, mlc_error *error) {
    mlc_census *census = &store->census;
    census->objects = (uint32_t)store->summary.objects;
    census->requests = calloc(census->objects, sizeof *census->requests);
    census->sizes_bytes = calloc(census->objects, sizeof *census->sizes_bytes);
    census->keys = calloc(census->objects, sizeof *census->keys);
    if (!census->requests || !census->sizes_bytes || !census->keys)
        return mlc_fail_memory(error);
    mlc_trace_export_keys(trace, census->keys);

    mlc_store_cursor cursor = {0};
    const mlc_batch *batch = &cursor.batch;
    mlc_status status = MLC_OK;
    for (size_t index = 0; status == MLC_OK && index < store->batch_count; index++) {
        status = mlc_store_read(store, index, MLC_COLUMN_SIZE, &cursor, error);
        for (uint32_t i = 0; status == MLC_OK && i < batch->count; i++) {
            uint32_t id = batch->ids[i];
            if (census->requests[id] == 0)
                census->sizes_bytes[id] = batch->sizes_bytes ? batch->sizes_bytes[i] : 1;
            census->requests[id]++;
        }
    }
    mlc_store_cursor_free(&cursor);
    return status;
}

static mlc_status fill(mlc_store *store, mlc_trace *trace, const mlc_store_options *options,
                       mlc_error *error) {
    MLC_TRY(append_all(store, trace, error));
    store->summary = *mlc_trace_summary_of(trace);
    store->summary.name = store->name = strdup(store->summary.name);
    if (!store->name)
        return mlc_fail_memory(error);
    /* With every size 1, policies can take their faster path. */
    if (!store->summary.weighs_bytes)
        store->columns &= ~(unsigned)MLC_COLUMN_SIZE;
    if (store->columns & MLC_COLUMN_NEXT)
        MLC_TRY(append_next_positions(store, error));
    return options->with_census ? take_census(store, trace, error) : MLC_OK;
}

mlc_status mlc_store_load(mlc_trace *trace, const mlc_store_options *options, mlc_store **store,
                          mlc_error *error) {
    mlc_store *loaded = calloc(1, sizeof *loaded);
    if (!loaded)
        return mlc_fail_memory(error);
    loaded->columns = (options->columns | MLC_COLUMN_SIZE) & ~(unsigned)COLUMN_EVENTS;
    mlc_scratch_init(&loaded->scratch, options->budget_bytes);
    mlc_status status = fill(loaded, trace, options, error);
    if (status == MLC_OK)
        *store = loaded;
    else
        mlc_store_free(loaded);
    return status;
}

void mlc_store_free(mlc_store *store) {
    if (!store)
        return;
    mlc_scratch_free(&store->scratch);
    mlc_array_free(&store->batches);
    free(store->census.requests);
    free(store->census.sizes_bytes);
    free(store->census.keys);
    free(store->name);
    free(store);
}

const mlc_trace_summary *mlc_store_summary(const mlc_store *store) {
    return &store->summary;
}

const mlc_census *mlc_store_census(const mlc_store *store) {
    return &store->census;
}

size_t mlc_store_batch_count(const mlc_store *store) {
    return store->batch_count;
}

static mlc_status view_sizes(const mlc_store *store, const stored_batch *stored, mlc_array *spare,
                             const void **sizes, mlc_error *error) {
    if (!stored->common_size_bytes)
        return mlc_scratch_view(&store->scratch, stored->sizes_at, stored->count * sizeof(uint64_t),
                                spare, sizes, error);
    if (!mlc_array_reserve(spare, stored->count, sizeof(uint64_t)))
        return mlc_fail_memory(error);
    uint64_t *filled = spare->data;
    for (uint32_t i = 0; i < stored->count; i++)
        filled[i] = stored->common_size_bytes;
    *sizes = filled;
    return MLC_OK;
}

mlc_status mlc_store_read(const mlc_store *store, size_t index, unsigned columns,
                          mlc_store_cursor *cursor, mlc_error *error) {
    assert(index < store->batch_count);
    const stored_batch *stored = (const stored_batch *)store->batches.data + index;
    const mlc_scratch *scratch = &store->scratch;
    const void *ids, *sizes = NULL, *plain[MLC_PLAIN_COLUMNS] = {NULL};
    columns = (columns | COLUMN_EVENTS) & store->columns;

    MLC_TRY(mlc_scratch_view(scratch, stored->ids_at, ids_bytes(stored->count), &cursor->ids, &ids,
                             error));
    if (columns & MLC_COLUMN_SIZE)
        MLC_TRY(view_sizes(store, stored, &cursor->sizes, &sizes, error));
    for (int i = 0; i < MLC_PLAIN_COLUMNS; i++)
        if (columns & plain_columns[i].flag)
            MLC_TRY(mlc_scratch_view(scratch, stored->plain_at[i],
                                     stored->count * plain_columns[i].item_bytes, &cursor->plain[i],
                                     &plain[i], error));
    cursor->batch = (mlc_batch){.first_position = (uint64_t)index * MLC_BATCH_REQUESTS,
                                .count = stored->count,
                                .id_limit = (uint32_t)store->summary.objects,
                                .requested_bytes = stored->requested_bytes,
                                .ids = ids,
                                .sizes_bytes = sizes,
                                .times_seconds = plain[TIMES],
                                .next_positions = plain[NEXT],
                                .writes = plain[WRITES],
                                .namespaces = plain[NAMESPACES],
                                .events = plain[EVENTS]};
    return MLC_OK;
}

void mlc_store_cursor_free(mlc_store_cursor *cursor) {
    mlc_array_free(&cursor->ids);
    mlc_array_free(&cursor->sizes);
    for (int i = 0; i < MLC_PLAIN_COLUMNS; i++)
        mlc_array_free(&cursor->plain[i]);
}
