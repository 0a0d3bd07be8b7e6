/* Synthetic workloads. The same settings always give the same requests. */
#ifndef MLC_TRACE_WORKLOAD_H
#define MLC_TRACE_WORKLOAD_H

#include "base/observer.h"
#include "trace/format.h"

typedef struct mlc_workload_type mlc_workload_type;

typedef struct mlc_workload {
    const mlc_workload_type *type;
    uint64_t objects, requests;
    double alpha;
    uint64_t seed;
    uint64_t phase_requests; /* 0 for an eighth of the requests */
    uint64_t min_size_bytes, max_size_bytes;
    bool rank_keys; /* keys are 1, 2, 3, ... by popularity, not scattered over 64 bits */
} mlc_workload;

mlc_status mlc_workload_find(const char *name, const mlc_workload_type **type, mlc_error *error);
/* Such a workload is written by mlc_traffic_write. */
bool mlc_workload_is_kv(const mlc_workload_type *type);
/* Describes workload `index` for help text. False past the last. */
bool mlc_workload_describe(size_t index, const char **name, const char **summary);

mlc_status mlc_workload_write(const mlc_workload *workload, const mlc_format *format,
                              const char *path, const mlc_observer *observer, mlc_error *error);

#endif
