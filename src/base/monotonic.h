/* The clock for measuring how long something takes. */
#ifndef MLC_BASE_MONOTONIC_H
#define MLC_BASE_MONOTONIC_H

#include <time.h>

/* Counted from an arbitrary start, so only differences mean anything. */
static inline double mlc_monotonic_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

#endif
