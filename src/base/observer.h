/* How long work tells its caller what is going on, since the library itself never prints. */
#ifndef MLC_BASE_OBSERVER_H
#define MLC_BASE_OBSERVER_H

#include "base/error.h"

#include <stdatomic.h>

/* Either callback may be NULL, and so may the observer. Both may be called from any thread. */
typedef struct mlc_observer {
    /* `share_done` runs from 0 to 1, or is negative when the total is unknown, as on a pipe. */
    void (*progress)(void *context, const char *stage, double share_done, uint64_t requests);
    /* One line that the user should see, though nothing failed. */
    void (*notice)(void *context, const char *message);
    void *context;
    const atomic_bool *is_cancelled; /* may be NULL */
} mlc_observer;

/* Fails once the work has been cancelled. */
mlc_status mlc_observe_progress(const mlc_observer *observer, const char *stage, double share_done,
                                uint64_t requests, mlc_error *error);
MLC_PRINTF(2) void mlc_observe_notice(const mlc_observer *observer, const char *format, ...);

#endif
