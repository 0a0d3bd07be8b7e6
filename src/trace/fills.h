/* What must be known of each key to read key-value traffic: whether a request for it has just
 * missed, and whether it has ever had a value. */
#ifndef MLC_TRACE_FILLS_H
#define MLC_TRACE_FILLS_H

#include "trace/event.h"

/* A client fills as soon as it has the value, and times may be in whole seconds. Where a trace has
 * no times, lines are counted instead. */
enum { MLC_FILL_WINDOW_MS = 5000, MLC_FILL_WINDOW_EVENTS = 10000 };

/* All zero is a key that has not been seen. */
typedef struct mlc_traced_key {
    uint64_t fill_deadline : 63; /* a store before this is a fill */
    uint64_t has_had_value : 1;
} mlc_traced_key;

/* For a trace that does not mark its fills. `now` and `window` are in the same unit. Only the first
 * store after a miss answers it. */
static inline void mlc_infer_fill(mlc_traced_key *key, mlc_kv_event *event, uint64_t now,
                                  uint64_t window) {
    event->is_fill =
        (event->op == MLC_KV_SET || event->op == MLC_KV_ADD) && now < key->fill_deadline;
    if (mlc_kv_is_request(event->op) && event->lacks_size)
        key->fill_deadline = (now + window + 1) & (UINT64_MAX >> 1);
    else if (event->op != MLC_KV_EXPIRE)
        key->fill_deadline = 0;
}

/* Whether the event's size is that of a whole object. */
static inline bool mlc_shows_value(const mlc_kv_event *event) {
    return !event->lacks_size && (mlc_kv_is_request(event->op) || event->op == MLC_KV_SET ||
                                  event->op == MLC_KV_ADD || event->op == MLC_KV_REPLACE);
}

#endif
