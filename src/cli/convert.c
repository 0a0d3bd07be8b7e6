#include "trace/convert.h"

#include "cli/command.h"
#include "trace/recording.h"

/* Only a recording can hold all the events of a key-value replay, so each implies the other. */
static mlc_status choose_format(const cli_args *args, mlc_trace_options *options,
                                const mlc_format **format, mlc_error *error) {
    const char *name = args->values[OPT_TO];
    *format = &mlc_format_recording;
    if (name)
        MLC_TRY(mlc_format_find(name, format, error));
    if (options->replay == MLC_REPLAY_BY_FORMAT && name && (*format)->is_recording)
        options->replay = MLC_REPLAY_KV;
    if (options->replay == MLC_REPLAY_KV)
        return mlc_recording_for_output(name, args->values[OPT_OUTPUT], error);
    MLC_TRY(
        cli_insist_on_reads(options, "convert keeps every event only under --replay kv", error));
    return mlc_format_for_output(name, args->values[OPT_OUTPUT], format, error);
}

static mlc_status run_command(const cli_args *args, mlc_error *error) {
    mlc_trace_options options;
    const mlc_format *format;
    const char *output = args->values[OPT_OUTPUT];
    MLC_TRY(cli_trace_options(args, &options, error));
    MLC_TRY(cli_require(args, OPT_OUTPUT, error));
    MLC_TRY(choose_format(args, &options, &format, error));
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
            {OPT_REPLAY, "reads, or kv to write every event as a recording (reads)"},
            CLI_READING_OPTIONS,
            {OPT_THREADS, NULL},
            CLI_LAST_OPTIONS},
    .run = run_command,
};
