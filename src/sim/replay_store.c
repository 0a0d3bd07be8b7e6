#include "base/threads.h"
#include "policy/spec.h"
#include "sim/replay.h"

#include <stdatomic.h>

typedef struct replay {
    const mlc_store *store;
    mlc_job *jobs;
    const mlc_replay_options *options;
    uint64_t total_events;
    atomic_uint_least64_t done_events;
} replay;

static mlc_status run_iteration(replay *all, mlc_runner *runner, mlc_store_cursor *cursor,
                                mlc_error *error) {
    unsigned columns = mlc_columns_for(runner->job->spec.needs);
    for (size_t i = 0; i < mlc_store_batch_count(all->store); i++) {
        MLC_TRY(mlc_store_read(all->store, i, columns, cursor, error));
        MLC_TRY(mlc_runner_feed(runner, &cursor->batch, error));
        uint64_t done = atomic_fetch_add(&all->done_events, cursor->batch.count);
        MLC_TRY(mlc_observe_progress(all->options->observer, "replaying",
                                     mlc_ratio(done, all->total_events), done, error));
    }
    return mlc_runner_finish(runner, error);
}

static mlc_status run_job(void *context, size_t index, mlc_error *error) {
    replay *all = context;
    mlc_job *job = &all->jobs[index];
    mlc_runner runner;
    mlc_store_cursor cursor = {0};
    mlc_status status = mlc_runner_start(&runner, job, all->options, mlc_store_summary(all->store),
                                         all->store, error);
    for (unsigned i = 0; status == MLC_OK && i < mlc_spec_iterations(&job->spec); i++)
        status = run_iteration(all, &runner, &cursor, error);
    mlc_store_cursor_free(&cursor);
    mlc_runner_stop(&runner);
    return status;
}

mlc_status mlc_replay_store(const mlc_store *store, mlc_job *jobs, size_t job_count,
                            const mlc_replay_options *options, mlc_error *error) {
    replay all = {.store = store, .jobs = jobs, .options = options};
    for (size_t i = 0; i < job_count; i++)
        all.total_events += mlc_spec_iterations(&jobs[i].spec) * mlc_store_summary(store)->events;
    return mlc_parallel_for(options->threads, job_count, run_job, &all, error);
}
