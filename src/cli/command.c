#include "cli/command.h"

#include "base/output.h"
#include "base/processors.h"
#include "base/threads.h"

#include <limits.h>
#include <unistd.h>

static mlc_status read_replay_options(const cli_args *args, mlc_replay_options *options,
                                      mlc_error *error) {
    uint64_t threads = mlc_processor_count();
    *options = (mlc_replay_options){.seed = 1, .observer = cli_observer(args)};
    MLC_TRY(cli_count(args, OPT_THREADS, 1, MLC_THREADS_MAX, &threads, error));
    options->threads = (unsigned)threads;
    MLC_TRY(cli_count(args, OPT_WARMUP, 0, UINT64_MAX, &options->warmup_requests, error));
    MLC_TRY(cli_count(args, OPT_INTERVAL, 1, MLC_SIZE_MAX, &options->interval_requests, error));
    return cli_count(args, OPT_SEED, 0, UINT64_MAX, &options->seed, error);
}

mlc_status cli_plan(const cli_args *args, const char *default_sizes, mlc_plan *plan,
                    mlc_error *error) {
    *plan = (mlc_plan){.sizes_are_defaults = !args->values[OPT_SIZES]};
    MLC_TRY(cli_trace_options(args, &plan->trace, error));
    MLC_TRY(read_replay_options(args, &plan->replay, error));
    plan->has_overhead = args->values[OPT_OVERHEAD] != NULL;
    MLC_TRY(cli_real(args, OPT_OVERHEAD, 0, 0.9, &plan->overhead_share, error));
    plan->replay.sample_rate = plan->trace.sample_rate;
    if (plan->trace.sample_rate > 0)
        plan->replay.warmup_requests =
            (uint64_t)((double)plan->replay.warmup_requests * plan->trace.sample_rate);
    return mlc_size_list_parse(cli_text(args, OPT_SIZES, default_sizes), &plan->sizes, error);
}

mlc_status cli_label_iterations(const cli_args *args, unsigned *iterations, mlc_error *error) {
    uint64_t count = 1;
    mlc_status status = cli_count(args, OPT_ITERATIONS, 1, 1000, &count, error);
    *iterations = (unsigned)count;
    return status;
}

static bool is_standard_stream(const char *path) {
    return strcmp(path, "-") == 0;
}

static bool is_input(const char *output, const char *input) {
    return !is_standard_stream(output) &&
           mlc_same_file(output, is_standard_stream(input) ? "/dev/stdin" : input);
}

static mlc_status check_against_inputs(const cli_args *args, cli_option output, mlc_error *error) {
    const char *path = args->values[output];
    char file[PATH_MAX];
    bool clashes = args->values[OPT_SCORE] && is_input(path, args->values[OPT_SCORE]);
    for (size_t i = 0; i < args->operand_count; i++)
        clashes |= is_input(path, args->operands[i]);
    for (size_t i = 0; cli_path_at(args, OPT_MODEL, i, file); i++)
        clashes |= is_input(path, file);
    for (size_t i = 0; cli_path_at(args, OPT_PLUGIN, i, file); i++)
        clashes |= is_input(path, file);
    return clashes ? mlc_fail(error, MLC_BAD_ARGUMENT, "%s %s would replace an input",
                              cli_option_name(output), path)
                   : MLC_OK;
}

mlc_status cli_check_outputs(const cli_args *args, mlc_error *error) {
    static const cli_option outputs[] = {OPT_OUTPUT, OPT_CSV, OPT_JSON, OPT_HTML, OPT_TIMELINE};
    size_t standard_inputs = 0;
    for (size_t i = 0; i < args->operand_count; i++)
        if (is_standard_stream(args->operands[i]))
            standard_inputs++;
    if (standard_inputs > 1)
        return mlc_fail(error, MLC_BAD_ARGUMENT, "standard input can be read only once");

    for (size_t i = 0; i < MLC_COUNT(outputs); i++) {
        const char *path = args->values[outputs[i]];
        if (!path)
            continue;
        MLC_TRY(check_against_inputs(args, outputs[i], error));
        for (size_t j = 0; j < i; j++)
            if (args->values[outputs[j]] && mlc_same_file(path, args->values[outputs[j]]))
                return mlc_fail(error, MLC_BAD_ARGUMENT, "%s and %s both write to %s",
                                cli_option_name(outputs[j]), cli_option_name(outputs[i]), path);
    }
    return MLC_OK;
}

mlc_status cli_check_paths(const cli_args *args, mlc_error *error) {
    MLC_TRY(cli_check_outputs(args, error));
    for (size_t i = 0; i < args->operand_count; i++)
        if (!is_standard_stream(args->operands[i]) && access(args->operands[i], R_OK) != 0)
            return mlc_fail_errno(error, args->operands[i], "open");
    return MLC_OK;
}
