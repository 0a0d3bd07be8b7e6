/* A trace being decoded, once and in order, into batches of dense ids. */
#ifndef MLC_TRACE_TRACE_H
#define MLC_TRACE_TRACE_H

#include "trace/batch.h"
#include "trace/format.h"

typedef struct mlc_trace mlc_trace;

/* The counts cover what has been decoded so far. Without sizes, every object weighs 1. */
typedef struct mlc_trace_summary {
    const char *name;
    const char *format;
    unsigned fields; /* of mlc_field */
    uint64_t requests, objects;
    uint64_t requested_bytes;
    /* Each object at the size it first had. A key that never has a value takes no room. */
    uint64_t working_set_bytes;
    uint64_t events;   /* the entries of the batches: the requests, and any other events */
    bool weighs_bytes; /* some entry has a size other than 1 */
    bool is_kv;        /* it is replayed as key-value traffic, so its batches have events */
    /* By mlc_kv_event's `namespace_row`. Rows that are not in use have empty names, and all do
     * until the trace has ended. */
    char namespace_names[MLC_NAMESPACE_ROWS][MLC_NAMESPACE_TEXT_BYTES];
} mlc_trace_summary;

/* "-" is standard input. `options` must outlive the trace. */
mlc_status mlc_trace_open(const char *path, const mlc_trace_options *options, mlc_trace **trace,
                          mlc_error *error);
/* As mlc_trace_open. It takes over `source`, also when it fails. */
mlc_status mlc_trace_adopt(mlc_source *source, const mlc_trace_options *options, mlc_trace **trace,
                           mlc_error *error);
void mlc_trace_close(mlc_trace *trace);

/* Decodes the next batch with the given mlc_column set. Every batch but the last is full. A trace
 * with no requests at all is an error. */
mlc_status mlc_trace_decode(mlc_trace *trace, unsigned columns, mlc_batch_buffer *buffer,
                            mlc_error *error);

const mlc_trace_summary *mlc_trace_summary_of(const mlc_trace *trace);
/* Fills `keys[id]` for every object so far. A key that is not a number gives its hash. */
void mlc_trace_export_keys(const mlc_trace *trace, uint64_t *keys);

#endif
