#include "analysis/stats.h"

#include "analysis/stack.h"
#include "trace/fills.h"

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

    /* For key-value traffic. A key may be requested before it has a size, which the stack does not
     * allow. So there `sizes` stays at 0, and the stack measures only in objects. */
    mlc_store *store;
    mlc_store_cursor cursor;
    mlc_array value_sizes; /* by id: the size with its first value, or 0 before that */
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
    mlc_distance distance = mlc_stack_request(&s->stack, id, *first_size);
    if (distance.objects) {
        spread_add(&stats->reuse_objects, distance.objects);
        spread_add(&stats->reuse_bytes, distance.bytes);
    }
}

static void count_value(survey *s, const mlc_batch *batch, uint32_t i, mlc_trace_stats *stats) {
    uint64_t size = batch->sizes_bytes ? batch->sizes_bytes[i] : 1;
    uint64_t *first_size = (uint64_t *)s->value_sizes.data + batch->ids[i];
    if (*first_size == 0) {
        *first_size = size;
        spread_add(&stats->sizes, size);
    }
    stats->resized_requests += mlc_kv_is_request(batch->events[i].op) && size != *first_size;
}

static void count_event(survey *s, const mlc_batch *batch, uint32_t i, mlc_trace_stats *stats) {
    const mlc_kv_event *event = &batch->events[i];
    if (mlc_shows_value(event))
        count_value(s, batch, i, stats);
    if (event->ttl_seconds == 0)
        stats->kv.ttls_without_expiry++;
    else if (event->ttl_seconds != MLC_TTL_NOT_GIVEN)
        spread_add(&stats->kv.ttls_seconds, event->ttl_seconds);
    if (mlc_kv_is_write(event->op)) {
        stats->writes++;
        stats->kv.fills += event->is_fill;
    } else if (mlc_kv_is_request(event->op)) {
        ((uint64_t *)s->requests.data)[batch->ids[i]]++;
        mlc_distance distance = mlc_stack_request(&s->stack, batch->ids[i], 0);
        if (distance.objects)
            spread_add(&stats->reuse_objects, distance.objects);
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
    while (objects > 0 && requests[objects - 1] == 0)
        objects--;
    stats->kv.unrequested_objects = stats->trace.objects - objects;
    while (stats->one_hit_objects < objects && requests[objects - 1 - stats->one_hit_objects] == 1)
        stats->one_hit_objects++;
    for (size_t i = 0; i < MLC_RANK_POINTS && mlc_spread_limit(i) <= objects; i++)
        stats->rank_requests[stats->rank_count++] = requests[mlc_spread_limit(i) - 1];
    fit_zipf(stats);
}

static mlc_status survey_batch(survey *s, const mlc_batch *batch, mlc_trace_stats *stats,
                               mlc_error *error) {
    uint32_t ids = batch->id_limit;
    if (!mlc_array_reserve(&s->requests, ids, sizeof(uint64_t)) ||
        !mlc_array_reserve(&s->sizes, ids, sizeof(uint64_t)) ||
        !mlc_array_reserve(&s->value_sizes, batch->events ? ids : 0, sizeof(uint64_t)) ||
        !mlc_stack_reserve(&s->stack, ids, batch->count, s->sizes.data))
        return mlc_fail(error, MLC_NO_MEMORY, "%s: out of memory", stats->trace.name);
    for (uint32_t i = 0; i < batch->count; i++) {
        stats->first_seconds = MLC_MIN(stats->first_seconds, batch->times_seconds[i]);
        stats->last_seconds = MLC_MAX(stats->last_seconds, batch->times_seconds[i]);
        if (batch->events)
            count_event(s, batch, i, stats);
        else
            count_request(s, batch, i, stats);
    }
    return MLC_OK;
}

/* Keeps the name that `stats` owns. */
static void take_summary(mlc_trace_stats *stats, const mlc_trace_summary *summary) {
    const char *name = stats->trace.name;
    stats->trace = *summary;
    stats->trace.name = name;
}

static mlc_status measure_reads(survey *s, mlc_trace_stats *stats, mlc_error *error) {
    s->buffer = malloc(sizeof *s->buffer);
    if (!s->buffer)
        return mlc_fail_memory(error);
    do {
        MLC_TRY(mlc_trace_decode(s->trace, MLC_COLUMN_SIZE | MLC_COLUMN_TIME | MLC_COLUMN_WRITE,
                                 s->buffer, error));
        MLC_TRY(survey_batch(s, &s->buffer->batch, stats, error));
    } while (s->buffer->batch.count);
    take_summary(stats, mlc_trace_summary_of(s->trace));
    rank_objects(s->requests.data, stats);
    return MLC_OK;
}

/* The sizes that are worth replaying are known only at the end, so the events are stored. */
static mlc_status measure_kv(survey *s, const mlc_replay_options *options, mlc_trace_stats *stats,
                             mlc_error *error) {
    mlc_store_options stored = {.columns = MLC_COLUMN_SIZE | MLC_COLUMN_TIME,
                                .budget_bytes = MLC_STORE_BUDGET_BYTES};
    MLC_TRY(mlc_store_load(s->trace, &stored, &s->store, error));
    take_summary(stats, mlc_store_summary(s->store));
    for (size_t i = 0; i < mlc_store_batch_count(s->store); i++) {
        MLC_TRY(mlc_store_read(s->store, i, stored.columns, &s->cursor, error));
        MLC_TRY(survey_batch(s, &s->cursor.batch, stats, error));
    }
    rank_objects(s->requests.data, stats);
    MLC_TRY(mlc_kv_curve_measure(s->store, false, options, &stats->kv.in_objects, error));
    if (mlc_stats_has_sizes(stats))
        MLC_TRY(mlc_kv_curve_measure(s->store, true, options, &stats->kv.in_bytes, error));
    /* Only a replay gives a recorded miss the size of its value. */
    stats->trace.requested_bytes = mlc_stats_kv_curve(stats)->unlimited.counts.requested_bytes;
    return MLC_OK;
}

static mlc_status measure(survey *s, const mlc_replay_options *options, mlc_trace_stats *stats,
                          mlc_error *error) {
    const mlc_trace_summary *summary = mlc_trace_summary_of(s->trace);
    stats->trace.name = strdup(summary->name);
    if (!stats->trace.name)
        return mlc_fail_memory(error);
    return summary->is_kv ? measure_kv(s, options, stats, error) : measure_reads(s, stats, error);
}

mlc_status mlc_stats_measure(const char *path, const mlc_trace_options *options, unsigned threads,
                             mlc_trace_stats *stats, mlc_error *error) {
    survey s = {0};
    mlc_replay_options replay = {.threads = threads, .observer = options->observer};
    *stats = (mlc_trace_stats){.first_seconds = UINT32_MAX};
    MLC_TRY(mlc_trace_open(path, options, &s.trace, error));
    mlc_status status = measure(&s, &replay, stats, error);
    mlc_array_free(&s.requests);
    mlc_array_free(&s.sizes);
    mlc_array_free(&s.value_sizes);
    mlc_stack_free(&s.stack);
    free(s.buffer);
    mlc_store_cursor_free(&s.cursor);
    mlc_store_free(s.store);
    mlc_trace_close(s.trace);
    return status;
}

void mlc_stats_free(mlc_trace_stats *stats) {
    free((char *)stats->trace.name);
    stats->trace.name = NULL;
    mlc_kv_curve_free(&stats->kv.in_objects);
    mlc_kv_curve_free(&stats->kv.in_bytes);
}

size_t mlc_stats_lru_curve(const mlc_trace_stats *stats, bool in_bytes, mlc_curve_point *points) {
    assert(!stats->trace.is_kv);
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
