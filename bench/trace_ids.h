#ifndef MLC_BENCH_TRACE_IDS_H
#define MLC_BENCH_TRACE_IDS_H

#include "base/array.h"
#include "base/error.h"

/* Reads a whole trace as 32-bit object numbers, so that reading it is not part of what is timed.
 * A file whose name ends in .u32 holds just such numbers, in the machine's byte order. */
mlc_status read_ids(const char *path, mlc_array *ids, size_t *count, mlc_error *error);
/* Sorts `values`. */
float quantile(float *values, size_t count, double share);

#endif
