#include "analysis/stats.h"

#include "base/processors.h"
#include "base/threads.h"
#include "cli/command.h"
#include "cli/outputs.h"

static mlc_status measure_and_write(const cli_args *args, cli_outputs *outputs,
                                    mlc_trace_stats *stats, mlc_error *error) {
    mlc_trace_options options;
    uint64_t threads = mlc_processor_count();
    MLC_TRY(cli_trace_options(args, &options, error));
    MLC_TRY(cli_count(args, OPT_THREADS, 1, MLC_THREADS_MAX, &threads, error));
    MLC_TRY(cli_check_paths(args, error));
    MLC_TRY(cli_outputs_add(outputs, args->values[OPT_JSON], mlc_report_stats_json, error));
    MLC_TRY(cli_outputs_add(outputs, args->values[OPT_HTML], mlc_report_html, error));
    if (!outputs->takes_standard_output && !args->is_embedded)
        MLC_TRY(cli_outputs_add(outputs, "-", mlc_report_stats, error));
    MLC_TRY(mlc_stats_measure(args->operands[0], &options, (unsigned)threads, stats, error));
    return cli_outputs_commit(outputs, &(mlc_results){.stats = stats}, args, error);
}

static mlc_status run_command(const cli_args *args, mlc_error *error) {
    cli_outputs outputs = {0};
    mlc_trace_stats stats = {0};
    mlc_status status = measure_and_write(args, &outputs, &stats, error);
    mlc_stats_free(&stats);
    cli_outputs_discard(&outputs);
    return status;
}

const cli_command cli_stats = {
    .name = "stats",
    .usage = "TRACE",
    .summary = "describe a trace, with its exact LRU miss-ratio curve",
    .operand = "a trace",
    .max_operands = 1,
    .accepted =
        (const cli_accepted[]){{OPT_JSON, "write the figures as JSON; - is standard output"},
                               {OPT_HTML, NULL},
                               CLI_TRACE_OPTIONS,
                               {OPT_THREADS, NULL},
                               CLI_LAST_OPTIONS},
    .run = run_command,
};
