#include "cli/command.h"
#include "trace/recording.h"
#include "trace/traffic.h"
#include "trace/workload.h"

/* Ranks pass through a double, and oracleGeneral holds sizes in 32 bits. */
#define MAX_OBJECTS ((uint64_t)1 << 40)
#define MAX_OBJECT_BYTES UINT32_MAX
#define MAX_RATE 1000000000

static mlc_status parse_object_size(mlc_text text, uint64_t *bytes, mlc_error *error) {
    mlc_size size;
    MLC_TRY(mlc_size_parse(text, &size, error));
    if (size.kind == MLC_SIZE_SHARE || size.numerator > MAX_OBJECT_BYTES)
        return mlc_fail(error, MLC_BAD_ARGUMENT, "--object-size must be below 4GiB, not '%s'",
                        size.label);
    *bytes = size.numerator;
    return MLC_OK;
}

static mlc_status read_sizes(const cli_args *args, mlc_workload *workload, mlc_error *error) {
    mlc_text high = mlc_text_of(cli_text(args, OPT_OBJECT_SIZE, "1")), low = high;
    mlc_text_split(&high, '-', &low);
    MLC_TRY(parse_object_size(low, &workload->min_size_bytes, error));
    MLC_TRY(parse_object_size(high.data ? high : low, &workload->max_size_bytes, error));
    if (workload->min_size_bytes > workload->max_size_bytes)
        return mlc_fail(error, MLC_BAD_ARGUMENT, "--object-size must give the smaller size first");
    return MLC_OK;
}

static mlc_status read_workload(const cli_args *args, mlc_workload *workload, mlc_error *error) {
    *workload = (mlc_workload){.objects = 100000, .requests = 1000000, .alpha = 1, .seed = 1};
    MLC_TRY(mlc_workload_find(args->operands[0], &workload->type, error));
    MLC_TRY(cli_count(args, OPT_OBJECTS, 1, MAX_OBJECTS, &workload->objects, error));
    MLC_TRY(cli_count(args, OPT_REQUESTS, 1, MLC_SIZE_MAX, &workload->requests, error));
    MLC_TRY(cli_count(args, OPT_PHASE, 1, MLC_SIZE_MAX, &workload->phase_requests, error));
    MLC_TRY(cli_count(args, OPT_SEED, 0, UINT64_MAX, &workload->seed, error));
    MLC_TRY(cli_real(args, OPT_ALPHA, 0, 100, &workload->alpha, error));
    size_t kind;
    if (!mlc_name_in(mlc_text_of(cli_text(args, OPT_KEYS, "sparse")), "sparse|rank", &kind))
        return mlc_fail(error, MLC_BAD_ARGUMENT, "--keys must be sparse or rank");
    workload->rank_keys = kind == 1;
    return read_sizes(args, workload, error);
}

/* An option that would do nothing is refused. */
static mlc_status check_options(const cli_args *args, bool is_kv, mlc_error *error) {
    static const cli_option only_for_kv[] = {OPT_STREAM, OPT_RATE},
                            not_for_kv[] = {OPT_PHASE, OPT_KEYS};
    _Static_assert(sizeof only_for_kv == sizeof not_for_kv, "one loop serves both");
    const cli_option *idle = is_kv ? not_for_kv : only_for_kv;
    for (size_t i = 0; i < MLC_COUNT(only_for_kv); i++)
        if (args->values[idle[i]])
            return mlc_fail(error, MLC_BAD_ARGUMENT, "%s does not apply to the workload %s",
                            cli_option_name(idle[i]), args->operands[0]);
    return MLC_OK;
}

static mlc_status write_traffic(const cli_args *args, const mlc_workload *workload,
                                const char *path, mlc_error *error) {
    mlc_traffic traffic = {
        .requests = workload->requests, .requests_per_second = 1000, .seed = workload->seed};
    mlc_stream defaults = {.keys = workload->objects, .alpha = workload->alpha};
    if (args->values[OPT_OBJECT_SIZE]) {
        defaults.min_value_bytes = workload->min_size_bytes;
        defaults.max_value_bytes = workload->max_size_bytes;
    }
    MLC_TRY(cli_count(args, OPT_RATE, 1, MAX_RATE, &traffic.requests_per_second, error));
    MLC_TRY(mlc_streams_parse(cli_text(args, OPT_STREAM, MLC_DEFAULT_STREAMS), &defaults,
                              &traffic.streams, error));
    MLC_TRY(mlc_recording_for_output(args->values[OPT_FORMAT], path, error));
    return mlc_traffic_write(&traffic, path, cli_observer(args), error);
}

static mlc_status run_command(const cli_args *args, mlc_error *error) {
    mlc_workload workload;
    const mlc_format *format;
    MLC_TRY(read_workload(args, &workload, error));
    MLC_TRY(cli_require(args, OPT_OUTPUT, error));
    const char *path = args->values[OPT_OUTPUT];
    MLC_TRY(check_options(args, mlc_workload_is_kv(workload.type), error));
    if (mlc_workload_is_kv(workload.type))
        return write_traffic(args, &workload, path, error);
    MLC_TRY(mlc_format_for_output(args->values[OPT_FORMAT], path, &format, error));
    return mlc_workload_write(&workload, format, path, cli_observer(args), error);
}

static void print_details(FILE *out) {
    const char *name, *summary, *settings;
    fputs("\nWorkloads:\n", out);
    for (size_t i = 0; mlc_workload_describe(i, &name, &summary); i++)
        fprintf(out, "  %-8s %s\n", name, summary);
    fputs("\nStreams for kv. Each takes share, size, ttl and namespace (none for opaque keys).\n",
          out);
    for (size_t i = 0; mlc_stream_describe(i, &name, &summary, &settings); i++)
        fprintf(out, "  %-8s %s\n  %-8s also takes %s\n", name, summary, "", settings);
    fputs("\nThe default streams are\n", out);
    mlc_text rest = mlc_text_of(MLC_DEFAULT_STREAMS), stream;
    while (mlc_text_split(&rest, ',', &stream))
        fprintf(out, "  %.*s\n", MLC_QUOTE(stream));
}

const cli_command cli_generate = {
    .name = "generate",
    .usage = "WORKLOAD [OPTIONS] -o FILE",
    .summary = "write a synthetic trace",
    .operand = "a workload, such as zipf",
    .max_operands = 1,
    .accepted =
        (const cli_accepted[]){
            {OPT_OUTPUT, "the trace; a name that ends in .zst, .gz, .xz or .bz2 compresses it"},
            {OPT_FORMAT, "oracleGeneral, csv or text (by the name: .csv, .txt); kv is always CSV"},
            {OPT_OBJECTS, NULL},
            {OPT_REQUESTS, NULL},
            {OPT_ALPHA, NULL},
            {OPT_PHASE, NULL},
            {OPT_OBJECT_SIZE, NULL},
            {OPT_KEYS, NULL},
            {OPT_STREAM, NULL},
            {OPT_RATE, NULL},
            {OPT_SEED, NULL},
            CLI_LAST_OPTIONS},
    .print_details = print_details,
    .run = run_command,
};
