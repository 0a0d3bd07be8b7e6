#include "sim/input.h"

#include "policy/spec.h"
#include "sim/replay.h"
#include "trace/recording.h"

/* The live cache has items in 92 to 97% of its memory limit. The rest is its gates, its spare
 * segments, and as many dead bytes as the traffic leaves. */
#define LIVE_OVERHEAD_SHARE 0.06

const mlc_trace_summary *mlc_input_summary(const mlc_input *input) {
    return input->store ? mlc_store_summary(input->store) : mlc_trace_summary_of(input->trace);
}

static mlc_status check_units(const mlc_input *input, mlc_error *error) {
    const mlc_plan *plan = input->plan;
    const mlc_trace_summary *trace = mlc_input_summary(input);
    for (size_t i = 0; i < plan->sizes.count; i++)
        if (plan->sizes.items[i].kind == MLC_SIZE_BYTES && !(trace->fields & MLC_FIELD_SIZE))
            return mlc_fail(error, plan->trace.ignore_size ? MLC_BAD_ARGUMENT : MLC_BAD_INPUT,
                            "%s: the size %s is in bytes, but %s; give a number of objects",
                            trace->name, plan->sizes.items[i].label,
                            plan->trace.ignore_size ? "--ignore-size is on"
                                                    : "the trace has no sizes");
    return MLC_OK;
}

mlc_status mlc_input_adopt(mlc_input *input, mlc_source *source, const mlc_plan *plan,
                           mlc_error *error) {
    *input = (mlc_input){.plan = plan};
    MLC_TRY(mlc_trace_adopt(source, &plan->trace, &input->trace, error));
    return check_units(input, error);
}

mlc_status mlc_input_open(mlc_input *input, const char *path, const mlc_plan *plan,
                          mlc_error *error) {
    mlc_source *source;
    *input = (mlc_input){0};
    MLC_TRY(mlc_source_open(path, &source, error));
    return mlc_input_adopt(input, source, plan, error);
}

void mlc_input_close(mlc_input *input) {
    mlc_trace_close(input->trace);
    mlc_store_free(input->store);
    *input = (mlc_input){0};
}

static mlc_status check_warmup(const mlc_input *input, mlc_error *error) {
    const mlc_trace_summary *trace = mlc_input_summary(input);
    uint64_t warmup = input->plan->replay.warmup_requests;
    if (warmup >= trace->requests)
        return mlc_fail(error, MLC_BAD_INPUT, "%s: a warm-up of %s leaves none of its %s requests",
                        trace->name, mlc_format_count(warmup).text,
                        mlc_format_count(trace->requests).text);
    return MLC_OK;
}

mlc_status mlc_input_store(mlc_input *input, unsigned needs, size_t budget_bytes,
                           mlc_error *error) {
    mlc_store_options options = {.columns = mlc_columns_for(needs),
                                 .with_census = needs & MLC_NEEDS_CENSUS,
                                 .budget_bytes = budget_bytes};
    MLC_TRY(mlc_store_load(input->trace, &options, &input->store, error));
    mlc_trace_close(input->trace);
    input->trace = NULL;
    return check_warmup(input, error);
}

/* Whether the size is taken for a live cache's memory limit, of which the smallest is 1 MiB. */
static bool is_memory_limit(const mlc_input *input, const mlc_size *size) {
    const mlc_trace_summary *trace = mlc_input_summary(input);
    return !input->plan->has_overhead && trace->is_kv && (trace->fields & MLC_FIELD_SIZE) &&
           strcmp(trace->format, mlc_format_recording.name) == 0 && size->kind != MLC_SIZE_SHARE &&
           size->numerator >= MLC_MIB;
}

mlc_status mlc_input_capacity(const mlc_input *input, size_t index, uint64_t *capacity,
                              mlc_error *error) {
    const mlc_size *size = &input->plan->sizes.items[index];
    const mlc_trace_summary *trace = mlc_input_summary(input);
    double rate = mlc_sample_rate(&input->plan->trace);
    *capacity = mlc_size_resolve(size, trace->working_set_bytes);
    if (rate < 1 && size->kind != MLC_SIZE_SHARE) {
        *capacity = (uint64_t)((double)*capacity * rate + 0.5);
        if (*capacity == 0)
            return mlc_fail(error, MLC_BAD_ARGUMENT, "--sample %g leaves nothing of the size %s",
                            rate, size->label);
    }
    if (*capacity == 0 && !input->plan->sizes_are_defaults)
        return mlc_fail(
            error, MLC_BAD_INPUT, "%s: %s of %s rounds down to nothing; give a larger size",
            trace->name, size->label,
            mlc_format_capacity(trace->working_set_bytes, mlc_input_counts_bytes(input, index))
                .text);
    double overhead =
        is_memory_limit(input, size) ? LIVE_OVERHEAD_SHARE : input->plan->overhead_share;
    *capacity = MLC_MAX(*capacity - (uint64_t)((double)*capacity * overhead), (uint64_t)1);
    return MLC_OK;
}

uint64_t mlc_input_full_capacity(const mlc_input *input, size_t index, uint64_t capacity) {
    const mlc_size *size = &input->plan->sizes.items[index];
    if (size->kind != MLC_SIZE_SHARE)
        return size->numerator;
    return mlc_unsampled(capacity, input->plan->trace.sample_rate);
}

bool mlc_input_counts_bytes(const mlc_input *input, size_t index) {
    const mlc_trace_summary *trace = mlc_input_summary(input);
    return trace->weighs_bytes || input->plan->sizes.items[index].kind == MLC_SIZE_BYTES;
}

/* The commonest slip is to mean objects and get bytes. */
static void notice_tiny_sizes(const mlc_input *input) {
    const mlc_trace_summary *trace = mlc_input_summary(input);
    uint64_t mean_bytes = trace->working_set_bytes / trace->objects;
    for (size_t i = 0; i < input->plan->sizes.count; i++) {
        const mlc_size *size = &input->plan->sizes.items[i];
        if (size->kind == MLC_SIZE_PLAIN && mean_bytes > 1 && size->numerator < 4 * mean_bytes)
            mlc_observe_notice(input->plan->replay.observer,
                               "%s: the size %s is in bytes, and the mean object is %s; add "
                               "--ignore-size to count objects",
                               trace->name, size->label, mlc_format_bytes(mean_bytes).text);
    }
}

static void notice_overhead(const mlc_input *input) {
    bool has_limit = false;
    for (size_t i = 0; i < input->plan->sizes.count; i++)
        has_limit |= is_memory_limit(input, &input->plan->sizes.items[i]);
    if (has_limit)
        mlc_observe_notice(input->plan->replay.observer,
                           "%s: a size stands for the server's memory limit, of which %g%% holds "
                           "no items; --overhead 0 gives them all of it",
                           mlc_input_summary(input)->name, 100 * LIVE_OVERHEAD_SHARE);
}

mlc_status mlc_input_replay(mlc_input *input, mlc_job *jobs, size_t job_count, mlc_error *error) {
    const mlc_replay_options *options = &input->plan->replay;
    MLC_TRY(input->store ? mlc_replay_store(input->store, jobs, job_count, options, error)
                         : mlc_replay_stream(input->trace, jobs, job_count, options, error));
    if (!input->has_replayed) {
        notice_tiny_sizes(input);
        notice_overhead(input);
    }
    input->has_replayed = true;
    return check_warmup(input, error);
}
