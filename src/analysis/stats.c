#include "analysis/stats.h"

#include "analysis/stack.h"

#include <math.h>
#include <stdlib.h>

/* Below this, counts are too coarse to say anything about the slope. */
enum { MIN_FITTED_REQUESTS = 5, MIN_FITTED_POINTS = 3 };

uint64_t mlc_spread_limit(size_t bin) {
    return bin < 8 ? bin + 1 : (uint64_t)(5 + bin % 4) << (bin / 4 - 1);
}

static void spread_add(mlc_spread *spread, uint64_t value) {
    uint64_t below = value - 1;
    unsigned shift = below < 8 ? 0 : 61 - (unsigned)__builtin_clzll(below);
    spread->counts[4 * shift + (below >> shift)]++;
    spread->min = spread->total++ ? MLC_MIN(spread->min, value) : value;
    spread->max = MLC_MAX(spread->max, value);
}

uint64_t mlc_spread_quantile(const mlc_spread *spread, double share) {
    uint64_t seen = 0;
    size_t bin = 0;
    while (bin + 1 < MLC_SPREAD_BINS &&
           (double)(seen += spread->counts[bin]) < share * (double)spread->total)
        bin++;
    return MLC_MIN(mlc_spread_limit(bin), spread->max);
}

typedef struct survey {
    mlc_trace *trace;
    mlc_batch_buffer *buffer;
    mlc_stack stack;
    mlc_array requests, sizes; /* by id */
} survey;

static void count_request(survey *s, const mlc_batch *batch, uint32_t i, mlc_trace_stats *stats) {
    uint32_t id = batch->ids[i];
    uint64_t size = batch->sizes_bytes ? batch->sizes_bytes[i] : 1,
             *first_size = (uint64_t *)s->sizes.data + id;
    uint64_t *requests = (uint64_t *)s->requests.data + id;
    *requests += 1;
    if (*requests == 1) {
        *first_size = size;
        spread_add(&stats->sizes, size);
    }
    stats->resized_requests += size != *first_size;
    stats->writes += batch->writes[i];
    stats->first_seconds = MLC_MIN(stats->first_seconds, batch->times_seconds[i]);
    stats->last_seconds = MLC_MAX(stats->last_seconds, batch->times_seconds[i]);
    mlc_distance distance = mlc_stack_request(&s->stack, id, *first_size);
    if (distance.objects) {
        spread_add(&stats->reuse_objects, distance.objects);
        spread_add(&stats->reuse_bytes, distance.bytes);
    }
}

static int compare_descending(const void *left, const void *right) {
    uint64_t a = *(const uint64_t *)left, b = *(const uint64_t *)right;
    return (a < b) - (a > b);
}

/* Least squares on log count against log rank. Ranks are taken at even steps of the logarithm, or
 * the long tail would outvote the head. */
static void fit_zipf(mlc_trace_stats *stats) {
    double n = 0, sx = 0, sy = 0, sxx = 0, sxy = 0, syy = 0;
    for (size_t i = 0; i < stats->rank_count && stats->rank_requests[i] >= MIN_FITTED_REQUESTS;
         i++) {
        double x = log((double)mlc_spread_limit(i));
        double y = log((double)stats->rank_requests[i] / (double)stats->rank_requests[0]);
        n++;
        sx += x;
        sy += y;
        sxx += x * x;
        sxy += x * y;
        syy += y * y;
    }
    double covariance = n * sxy - sx * sy, x_variance = n * sxx - sx * sx,
           y_variance = n * syy - sy * sy;
    if (n < MIN_FITTED_POINTS) {
        stats->zipf_alpha = stats->zipf_r_squared = NAN;
        return;
    }
    stats->zipf_alpha = fabs(covariance / x_variance);
    stats->zipf_r_squared =
        y_variance > 0 ? covariance * covariance / (x_variance * y_variance) : 1;
}

static void rank_objects(uint64_t *requests, mlc_trace_stats *stats) {
    uint64_t objects = stats->trace.objects;
    qsort(requests, objects, sizeof *requests, compare_descending);
    while (stats->one_hit_objects < objects && requests[objects - 1 - stats->one_hit_objects] == 1)
        stats->one_hit_objects++;
    for (size_t i = 0; i < MLC_RANK_POINTS && mlc_spread_limit(i) <= objects; i++)
        stats->rank_requests[stats->rank_count++] = requests[mlc_spread_limit(i) - 1];
    fit_zipf(stats);
}

static mlc_status measure(survey *s, mlc_trace_stats *stats, mlc_error *error) {
    const mlc_batch *batch = &s->buffer->batch;
    do {
        MLC_TRY(mlc_trace_decode(s->trace, MLC_COLUMN_SIZE | MLC_COLUMN_TIME | MLC_COLUMN_WRITE,
                                 s->buffer, error));
        if (!mlc_array_reserve(&s->requests, batch->id_limit, sizeof(uint64_t)) ||
            !mlc_array_reserve(&s->sizes, batch->id_limit, sizeof(uint64_t)) ||
            !mlc_stack_reserve(&s->stack, batch->id_limit, batch->count, s->sizes.data))
            return mlc_fail(error, MLC_NO_MEMORY, "%s: out of memory",
                            mlc_trace_summary_of(s->trace)->name);
        for (uint32_t i = 0; i < batch->count; i++)
            count_request(s, batch, i, stats);
    } while (batch->count);
    stats->trace = *mlc_trace_summary_of(s->trace);
    stats->trace.name = strdup(stats->trace.name);
    rank_objects(s->requests.data, stats);
    return stats->trace.name ? MLC_OK : mlc_fail_memory(error);
}

mlc_status mlc_stats_measure(const char *path, const mlc_trace_options *options,
                             mlc_trace_stats *stats, mlc_error *error) {
    survey s = {0};
    *stats = (mlc_trace_stats){.first_seconds = UINT32_MAX};
    MLC_TRY(mlc_trace_open(path, options, &s.trace, error));
    s.buffer = malloc(sizeof *s.buffer);
    mlc_status status = s.buffer ? measure(&s, stats, error) : mlc_fail_memory(error);
    mlc_array_free(&s.requests);
    mlc_array_free(&s.sizes);
    mlc_stack_free(&s.stack);
    free(s.buffer);
    mlc_trace_close(s.trace);
    return status;
}

void mlc_stats_free(mlc_trace_stats *stats) {
    free((char *)stats->trace.name);
    stats->trace.name = NULL;
}

size_t mlc_stats_lru_curve(const mlc_trace_stats *stats, bool in_bytes, mlc_curve_point *points) {
    const mlc_spread *reuse = in_bytes ? &stats->reuse_bytes : &stats->reuse_objects;
    uint64_t everything = in_bytes ? stats->trace.working_set_bytes : stats->trace.objects;
    uint64_t misses = stats->trace.requests, cache_size = 0;
    size_t count = 0;
    for (size_t bin = 0; bin < MLC_SPREAD_BINS && cache_size < everything; bin++) {
        cache_size = mlc_spread_limit(bin);
        misses -= reuse->counts[bin];
        if (!in_bytes || cache_size >= stats->sizes.max)
            points[count++] = (mlc_curve_point){cache_size, misses};
    }
    return count;
}
