#include "trace/convert.h"

#include "cli/command.h"

static mlc_status run_command(const cli_args *args, mlc_error *error) {
    mlc_trace_options options;
    const mlc_format *format;
    const char *output = args->values[OPT_OUTPUT];
    MLC_TRY(cli_trace_options(args, &options, error));
    MLC_TRY(cli_require(args, OPT_OUTPUT, error));
    MLC_TRY(mlc_format_for_output(args->values[OPT_TO], output, &format, error));
    MLC_TRY(cli_check_paths(args, error));
    return mlc_convert(args->operands[0], &options, format, output, error);
}

const cli_command cli_convert = {
    .name = "convert",
    .usage = "TRACE -o FILE",
    .summary = "write a trace as oracleGeneral, with next use filled in, or as CSV",
    .operand = "a trace",
    .max_operands = 1,
    .accepted =
        (const cli_accepted[]){
            {OPT_OUTPUT, "the new trace; .zst, .gz, .xz or .bz2 at the end compresses it"},
            {OPT_TO, NULL},
            CLI_TRACE_OPTIONS,
            {OPT_THREADS, NULL},
            CLI_LAST_OPTIONS},
    .run = run_command,
};
