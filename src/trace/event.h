/* What a line of key-value traffic says beside its key and size. */
#ifndef MLC_TRACE_EVENT_H
#define MLC_TRACE_EVENT_H

#include "base/namespace.h"

typedef enum mlc_kv_op {
    /* Requests, which hit or miss. */
    MLC_KV_GET,
    MLC_KV_TOUCH, /* also sets the TTL */
    MLC_KV_INCR,  /* or decr */

    MLC_KV_SET,
    MLC_KV_ADD,     /* stores only if the key is absent */
    MLC_KV_REPLACE, /* or cas: only if it is resident */
    MLC_KV_APPEND,  /* or prepend: a resident grows by the event's size */
    MLC_KV_EXPIRE,  /* sets a resident's TTL, as the second half of a gat */
    MLC_KV_DELETE,
    MLC_KV_FLUSH, /* removes everything; its id means nothing */
    MLC_KV_OPS,
} mlc_kv_op;

enum {
    MLC_KV_REQUEST_OPS = MLC_KV_INCR + 1,
    /* A trace may have any number of namespaces, so only some get a row of their own. */
    MLC_NAMESPACE_ROWS = 64,
    MLC_ROW_OF_NO_NAMESPACE = 0,
    MLC_ROW_OF_OTHER_NAMESPACES = 1,
};

/* As `ttl_seconds`: the line gives none, so a resident keeps its own. */
#define MLC_TTL_NOT_GIVEN UINT32_MAX

typedef struct mlc_kv_event {
    uint64_t time_ms;     /* from the trace's first line; it never runs backwards */
    uint32_t ttl_seconds; /* 0 for no expiry */
    mlc_namespace_id namespace_id;
    uint8_t op; /* an mlc_kv_op */
    uint8_t namespace_row;
    /* The line gives no size of a value, so the batch has only that of the key. For a request, this
     * shows that it missed in the cache that was recorded. */
    bool lacks_size;
    bool is_fill; /* a store that answered such a miss */
} mlc_kv_event;

static inline bool mlc_kv_is_request(mlc_kv_op op) {
    return (int)op < MLC_KV_REQUEST_OPS;
}

#endif
