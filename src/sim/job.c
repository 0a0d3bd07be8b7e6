#include "sim/job.h"

#include "policy/spec.h"

#include <stdlib.h>

enum { AUTO_FIRST_INTERVAL = 16, AUTO_MAX_POINTS = 128 };

void mlc_job_free(mlc_job *job) {
    for (unsigned i = 0; job->outcomes && i < mlc_spec_iterations(&job->spec); i++) {
        mlc_array_free(&job->outcomes[i].timeline);
        free(job->outcomes[i].breakdown);
    }
    free(job->outcomes);
    job->outcomes = NULL;
}

static uint64_t cut_after(const mlc_runner *runner, uint64_t position) {
    uint64_t cut;
    bool never = runner->interval_requests == 0 ||
                 __builtin_add_overflow(position, runner->interval_requests, &cut);
    return never ? MLC_NEVER : cut;
}

static void begin_iteration(mlc_runner *runner) {
    uint64_t interval = runner->options->interval_requests;
    uint64_t warmup = runner->options->warmup_requests;
    runner->interval_requests = interval == MLC_AUTO_INTERVAL ? AUTO_FIRST_INTERVAL : interval;
    runner->next_cut = warmup ? warmup : cut_after(runner, 0);
    runner->warmup_counts = (mlc_counts){0};
}

/* Only an oracle has a second iteration, and none is run on key-value traffic. */
static mlc_status start_kv(mlc_runner *runner, mlc_error *error) {
    mlc_job *job = runner->job;
    assert(!(job->spec.needs & MLC_NEEDS_FUTURE));
    job->outcomes->breakdown = calloc(1, sizeof(mlc_breakdown));
    runner->kv = mlc_kv_replay_create(job->outcomes->breakdown);
    return job->outcomes->breakdown && runner->kv ? MLC_OK : mlc_fail_memory(error);
}

mlc_status mlc_runner_start(mlc_runner *runner, mlc_job *job, const mlc_replay_options *options,
                            const mlc_trace_summary *trace, const mlc_store *store,
                            mlc_error *error) {
    *runner = (mlc_runner){.job = job, .options = options};
    job->outcomes = calloc(mlc_spec_iterations(&job->spec), sizeof *job->outcomes);
    if (!job->outcomes)
        return mlc_fail_memory(error);
    if (trace->is_kv)
        MLC_TRY(start_kv(runner, error));
    begin_iteration(runner);
    mlc_policy_setup setup = {.spec = &job->spec,
                              .capacity = job->capacity,
                              .seed = options->seed,
                              .sample_rate = options->sample_rate,
                              .store = store,
                              .observer = options->observer,
                              .context = job->context,
                              .is_kv = trace->is_kv};
    return mlc_policy_start(&runner->policy, &setup, error);
}

static mlc_counts counted(const mlc_runner *runner) {
    const mlc_counts *all = &runner->policy.counts, *warmup = &runner->warmup_counts;
    return (mlc_counts){.requests = all->requests - warmup->requests,
                        .requested_bytes = all->requested_bytes - warmup->requested_bytes,
                        .misses = all->misses - warmup->misses,
                        .missed_bytes = all->missed_bytes - warmup->missed_bytes,
                        .insertions = all->insertions - warmup->insertions,
                        .promotions = all->promotions - warmup->promotions,
                        .promoted_bytes = all->promoted_bytes - warmup->promoted_bytes,
                        .writebacks = all->writebacks - warmup->writebacks};
}

static mlc_outcome *current_outcome(const mlc_runner *runner) {
    return &runner->job->outcomes[runner->job->outcome_count];
}

static mlc_status add_point(mlc_runner *runner, mlc_error *error) {
    mlc_outcome *outcome = current_outcome(runner);
    if (!mlc_array_reserve(&outcome->timeline, outcome->point_count + 1, sizeof(mlc_point)))
        return mlc_fail_memory(error);
    mlc_point *points = outcome->timeline.data;
    mlc_counts counts = counted(runner);
    points[outcome->point_count++] = (mlc_point){.position = runner->policy.counts.requests,
                                                 .misses = counts.misses,
                                                 .promotions = counts.promotions,
                                                 .requests = counts.requests,
                                                 .threshold = runner->policy.threshold};
    if (runner->options->interval_requests == MLC_AUTO_INTERVAL &&
        outcome->point_count == AUTO_MAX_POINTS) {
        outcome->point_count /= 2;
        runner->interval_requests *= 2;
        for (size_t i = 0; i < outcome->point_count; i++)
            points[i] = points[2 * i + 1];
    }
    return MLC_OK;
}

static void end_warmup(mlc_runner *runner) {
    runner->warmup_counts = runner->policy.counts;
    if (runner->kv)
        memset(current_outcome(runner)->breakdown, 0, sizeof(mlc_breakdown));
}

static mlc_status pass_cut(mlc_runner *runner, mlc_error *error) {
    uint64_t position = runner->next_cut;
    if (position == runner->options->warmup_requests)
        end_warmup(runner);
    else
        MLC_TRY(add_point(runner, error));
    runner->next_cut = cut_after(runner, position);
    return MLC_OK;
}

/* How many events from `start` come before the first request that is past the next cut. So the
 * stores that follow a request, such as its fill, are on the same side of the cut as it is. */
static uint32_t events_until_cut(const mlc_runner *runner, const mlc_batch *batch, uint32_t start) {
    uint64_t requests = runner->next_cut - runner->policy.counts.requests;
    if (requests >= batch->count - start)
        return batch->count - start;
    uint32_t end = start;
    for (; end < batch->count; end++)
        if (mlc_kv_is_request(batch->events[end].op) && requests-- == 0)
            break;
    return end - start;
}

static mlc_status feed_events(mlc_runner *runner, const mlc_batch *batch, mlc_error *error) {
    for (uint32_t done = 0; done < batch->count;) {
        mlc_batch slice = mlc_batch_slice(batch, done, events_until_cut(runner, batch, done));
        if (slice.count > 0)
            MLC_TRY(mlc_kv_replay_feed(runner->kv, &runner->policy, &slice, error));
        done += slice.count;
        if (done < batch->count)
            MLC_TRY(pass_cut(runner, error));
    }
    return MLC_OK;
}

mlc_status mlc_runner_feed(mlc_runner *runner, const mlc_batch *batch, mlc_error *error) {
    if (runner->kv)
        return feed_events(runner, batch, error);
    for (uint32_t done = 0; done < batch->count;) {
        uint64_t until_cut = runner->next_cut - (batch->first_position + done);
        uint32_t count = (uint32_t)MLC_MIN(until_cut, (uint64_t)(batch->count - done));
        mlc_batch slice = mlc_batch_slice(batch, done, count);
        MLC_TRY(mlc_policy_replay(&runner->policy, &slice, error));
        if (count == until_cut)
            MLC_TRY(pass_cut(runner, error));
        done += count;
    }
    return MLC_OK;
}

mlc_status mlc_runner_finish(mlc_runner *runner, mlc_error *error) {
    MLC_TRY(mlc_policy_finish(&runner->policy, error));
    mlc_outcome *outcome = current_outcome(runner);
    outcome->counts = counted(runner);
    outcome->threshold = runner->policy.threshold;
    const mlc_point *points = outcome->timeline.data;
    uint64_t plotted = outcome->point_count ? points[outcome->point_count - 1].requests : 0;
    if (runner->interval_requests && plotted < outcome->counts.requests)
        MLC_TRY(add_point(runner, error));
    runner->job->outcome_count++;
    bool is_past_warmup = runner->policy.counts.requests > runner->options->warmup_requests;
    mlc_policy_restart(&runner->policy);
    begin_iteration(runner);
    const mlc_job *job = runner->job;
    bool is_last = job->outcome_count == mlc_spec_iterations(&job->spec);
    return is_last && is_past_warmup && job->finished ? job->finished(job->owner, job, error)
                                                      : MLC_OK;
}

void mlc_runner_stop(mlc_runner *runner) {
    mlc_policy_stop(&runner->policy);
    mlc_kv_replay_free(runner->kv);
    runner->kv = NULL;
}
