/* LRU's miss-ratio curve for key-value traffic. Stack distances cannot give it, because what is
 * stored, and when it expires, depends on what has missed. So each point is a replay. */
#ifndef MLC_ANALYSIS_KV_CURVE_H
#define MLC_ANALYSIS_KV_CURVE_H

#include "sim/job.h"
#include "sim/tallies.h"

enum { MLC_KV_CURVE_POINTS = 8 };

typedef struct mlc_kv_point {
    uint64_t cache_size;
    uint64_t peak_used; /* the most that the cache was seen to hold, over many even steps */
    mlc_counts counts;
    mlc_tallies tallies;
} mlc_kv_point;

/* All zero is empty. */
typedef struct mlc_kv_curve {
    mlc_kv_point unlimited;
    /* At ascending powers of two, up to the first that reaches `unlimited.peak_used`. The working
     * set would be a poor guide, since little of it may be live at any one time. */
    mlc_kv_point points[MLC_KV_CURVE_POINTS];
    size_t point_count;
} mlc_kv_curve;

/* Unless it is `in_bytes`, every object weighs 1. Free the curve afterwards, whatever the result.
 */
mlc_status mlc_kv_curve_measure(const mlc_store *store, bool in_bytes,
                                const mlc_replay_options *options, mlc_kv_curve *curve,
                                mlc_error *error);
void mlc_kv_curve_free(mlc_kv_curve *curve);

#endif
