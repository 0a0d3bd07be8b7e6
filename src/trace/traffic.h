/* Generated key-value traffic. The same settings always give the same recording. */
#ifndef MLC_TRACE_TRAFFIC_H
#define MLC_TRACE_TRAFFIC_H

#include "base/observer.h"
#include "trace/streams.h"

typedef struct mlc_traffic {
    mlc_stream_list streams;
    uint64_t requests, requests_per_second;
    uint64_t seed;
} mlc_traffic;

mlc_status mlc_traffic_write(const mlc_traffic *traffic, const char *path,
                             const mlc_observer *observer, mlc_error *error);

#endif
