/* The requests and misses of a key-value replay, by operation, namespace and cause. */
#ifndef MLC_SIM_BREAKDOWN_H
#define MLC_SIM_BREAKDOWN_H

#include "trace/event.h"

/* How the key's last value ended. */
typedef enum mlc_cause {
    MLC_CAUSE_NEVER_STORED,
    MLC_CAUSE_EVICTED, /* or refused, while it would still have been valid */
    MLC_CAUSE_EXPIRED,
    MLC_CAUSE_DELETED, /* or flushed */
    MLC_CAUSES,
} mlc_cause;

typedef struct mlc_tally {
    uint64_t events[MLC_KV_OPS]; /* requests, and the other lines of the trace */
    uint64_t misses[MLC_KV_REQUEST_OPS][MLC_CAUSES];
} mlc_tally;

typedef struct mlc_breakdown {
    mlc_tally by_namespace[MLC_NAMESPACE_ROWS];
} mlc_breakdown;

#endif
