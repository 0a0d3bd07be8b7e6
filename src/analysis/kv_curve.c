#include "analysis/kv_curve.h"

#include "base/threads.h"
#include "policy/spec.h"

#include <stdatomic.h>

/* A replay stops at least this often to see how much the cache holds, or after every event of a
 * shorter trace. */
enum { PEAK_SAMPLES = 10000 };

typedef struct curve_work {
    const mlc_store *store;
    unsigned columns;
    const mlc_replay_options *options;
    mlc_kv_curve *curve;
    atomic_uint_least64_t done_events;
} curve_work;

static mlc_status feed_in_steps(mlc_runner *runner, const mlc_batch *batch, uint64_t step_events,
                                mlc_kv_point *point, mlc_error *error) {
    for (uint32_t done = 0; done < batch->count;) {
        uint32_t count = (uint32_t)MLC_MIN(step_events, (uint64_t)(batch->count - done));
        mlc_batch slice = mlc_batch_slice(batch, done, count);
        MLC_TRY(mlc_runner_feed(runner, &slice, error));
        point->peak_used = MLC_MAX(point->peak_used, runner->policy.used);
        done += count;
    }
    return MLC_OK;
}

static mlc_status replay(curve_work *work, mlc_runner *runner, mlc_store_cursor *cursor,
                         mlc_kv_point *point, mlc_error *error) {
    const mlc_trace_summary *trace = mlc_store_summary(work->store);
    uint64_t step_events = MLC_MAX(trace->events / PEAK_SAMPLES, (uint64_t)1);
    uint64_t most_events = (1 + MLC_KV_CURVE_POINTS) * trace->events;
    for (size_t i = 0; i < mlc_store_batch_count(work->store); i++) {
        MLC_TRY(mlc_store_read(work->store, i, work->columns, cursor, error));
        MLC_TRY(feed_in_steps(runner, &cursor->batch, step_events, point, error));
        uint64_t done = atomic_fetch_add(&work->done_events, cursor->batch.count);
        MLC_TRY(mlc_observe_progress(work->options->observer, "replaying",
                                     mlc_ratio(done, most_events), done, error));
    }
    MLC_TRY(mlc_runner_finish(runner, error));
    const mlc_outcome *outcome = runner->job->outcomes;
    point->counts = outcome->counts;
    return mlc_tallies_make(outcome->breakdown, trace, &point->tallies, error);
}

static mlc_status measure_point(curve_work *work, mlc_kv_point *point, mlc_error *error) {
    mlc_job job = {.capacity = point->cache_size};
    MLC_TRY(mlc_spec_parse("lru", &job.spec, error));
    mlc_runner runner;
    mlc_store_cursor cursor = {0};
    mlc_status status = mlc_runner_start(&runner, &job, work->options,
                                         mlc_store_summary(work->store), work->store, error);
    if (status == MLC_OK)
        status = replay(work, &runner, &cursor, point, error);
    mlc_store_cursor_free(&cursor);
    mlc_runner_stop(&runner);
    mlc_job_free(&job);
    return status;
}

static mlc_status measure_point_at(void *context, size_t index, mlc_error *error) {
    curve_work *work = context;
    return measure_point(work, &work->curve->points[index], error);
}

mlc_status mlc_kv_curve_measure(const mlc_store *store, bool in_bytes,
                                const mlc_replay_options *options, mlc_kv_curve *curve,
                                mlc_error *error) {
    curve_work work = {.store = store,
                       .columns = in_bytes ? MLC_COLUMN_SIZE : 0,
                       .options = options,
                       .curve = curve};
    *curve = (mlc_kv_curve){.unlimited.cache_size = MLC_SIZE_MAX};
    MLC_TRY(measure_point(&work, &curve->unlimited, error));
    uint64_t largest = mlc_round_up_pow2(curve->unlimited.peak_used);
    uint64_t smallest = MLC_MAX(largest >> (MLC_KV_CURVE_POINTS - 1), (uint64_t)1);
    for (uint64_t size = smallest; size <= largest; size *= 2)
        curve->points[curve->point_count++].cache_size = size;
    return mlc_parallel_for(options->threads, curve->point_count, measure_point_at, &work, error);
}

void mlc_kv_curve_free(mlc_kv_curve *curve) {
    mlc_tallies_free(&curve->unlimited.tallies);
    for (size_t i = 0; i < curve->point_count; i++)
        mlc_tallies_free(&curve->points[i].tallies);
    curve->point_count = 0;
}
