/* What a trace is like, from reading it once: the work behind `mlclock stats`. */
#ifndef MLC_ANALYSIS_STATS_H
#define MLC_ANALYSIS_STATS_H

#include "analysis/kv_curve.h"

enum { MLC_SPREAD_BINS = 4 * 61, MLC_RANK_POINTS = 4 * 32 };

/* Counts of values, in bins that end at 1, 2, ... 8, 10, 12, 14, 16, 20...: four to each
 * doubling. */
typedef struct mlc_spread {
    uint64_t counts[MLC_SPREAD_BINS];
    uint64_t total, min, max;
} mlc_spread;

/* The highest value of a bin. */
uint64_t mlc_spread_limit(size_t bin);
/* The limit of the bin that holds this quantile, or the maximum if that is lower. */
uint64_t mlc_spread_quantile(const mlc_spread *spread, double share);

/* What only key-value traffic has. */
typedef struct mlc_kv_stats {
    uint64_t fills;               /* among the writes */
    uint64_t unrequested_objects; /* keys that appear only in other events than requests */
    mlc_spread ttls_seconds;      /* of the events that set an expiry */
    uint64_t ttls_without_expiry; /* the events that give a TTL of 0 */
    mlc_kv_curve in_objects;
    mlc_kv_curve in_bytes; /* empty if the trace has no sizes */
} mlc_kv_stats;

typedef struct mlc_trace_stats {
    mlc_trace_summary trace; /* its name is owned */
    uint64_t writes, one_hit_objects;
    uint64_t resized_requests; /* with another size than their object first had */
    uint32_t first_seconds, last_seconds;
    double zipf_alpha, zipf_r_squared; /* NaN with too few points to fit */
    size_t rank_count;
    uint64_t rank_requests[MLC_RANK_POINTS]; /* of the object whose rank is mlc_spread_limit(i) */
    mlc_spread sizes, reuse_objects, reuse_bytes;
    mlc_kv_stats kv; /* only if `trace.is_kv`, and `reuse_bytes` is then empty */
} mlc_trace_stats;

/* Free the result afterwards, whatever the status. */
mlc_status mlc_stats_measure(const char *path, const mlc_trace_options *options, unsigned threads,
                             mlc_trace_stats *stats, mlc_error *error);
void mlc_stats_free(mlc_trace_stats *stats);

typedef struct mlc_curve_point {
    uint64_t cache_size, misses;
} mlc_curve_point;

/* For a replay of reads: LRU's misses at each bin's limit, up to the first that holds everything.
 * In bytes the curve starts where every object fits. Returns the number of points, at most
 * MLC_SPREAD_BINS. */
size_t mlc_stats_lru_curve(const mlc_trace_stats *stats, bool in_bytes, mlc_curve_point *points);

static inline bool mlc_stats_has_sizes(const mlc_trace_stats *stats) {
    return stats->trace.weighs_bytes;
}

/* The curve in the trace's own unit. */
static inline const mlc_kv_curve *mlc_stats_kv_curve(const mlc_trace_stats *stats) {
    return mlc_stats_has_sizes(stats) ? &stats->kv.in_bytes : &stats->kv.in_objects;
}

#endif
