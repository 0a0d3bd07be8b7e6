/* The options that say how to read a trace. */
#include "base/processors.h"
#include "base/threads.h"
#include "cli/command.h"
#include "trace/text/cells.h"
#include "trace/text/layout.h"
#include "trace/text/web.h"

/* Sets `*index` to the option's place among `choices`, if it was given. */
static mlc_status choose(const cli_args *args, cli_option option, mlc_text word,
                         const char *choices, size_t *index, mlc_error *error) {
    if (!args->values[option] || mlc_name_in(word, choices, index))
        return MLC_OK;
    return mlc_fail(error, MLC_BAD_ARGUMENT, "%s takes %s, not '%.*s'", cli_option_name(option),
                    choices, MLC_QUOTE(word));
}

static mlc_status read_filters(const cli_args *args, mlc_trace_options *options, mlc_error *error) {
    enum { ALL_OPS = 4 }; /* the place of "all"; the words before it follow the bits of mlc_op */
    mlc_text ops = mlc_text_of(cli_text(args, OPT_OPS, "")), word;
    while (args->values[OPT_OPS] && mlc_text_split(&ops, ',', &word)) {
        size_t index = 0;
        if (word.length > 1 && word.data[word.length - 1] == 's')
            word.length--; /* "reads" will do for "read" */
        MLC_TRY(choose(args, OPT_OPS, word, "read|write|delete|other|all", &index, error));
        options->ops |= index == ALL_OPS ? MLC_OP_ALL : 1u << index;
    }
    options->methods = args->values[OPT_METHODS];
    options->statuses = args->values[OPT_STATUSES];
    options->keeps_cut_urls = args->values[OPT_KEEP_CUT_URLS] != NULL;
    for (mlc_text rest = mlc_text_of(cli_text(args, OPT_STATUSES, "all"));
         mlc_text_split(&rest, ',', &word);)
        if (!mlc_is_http_status(word) && !mlc_name_is(word, "all"))
            return mlc_fail(error, MLC_BAD_ARGUMENT,
                            "--statuses takes codes such as 200,304, or all");
    MLC_TRY(cli_count(args, OPT_LIMIT, 1, UINT64_MAX, &options->limit_requests, error));
    return cli_real(args, OPT_SAMPLE, 1e-6, 1, &options->sample_rate, error);
}

static mlc_status read_times(const cli_args *args, mlc_trace_options *options, mlc_error *error) {
    static const uint64_t units_per_second[] = {
        1, 1000, 1000000, 1000000000, MLC_FILETIME_UNITS_PER_SECOND, 0};
    static const mlc_date_order orders[] = {MLC_DAY_FIRST, MLC_MONTH_FIRST, MLC_DATES_UNKNOWN};
    size_t unit = MLC_COUNT(units_per_second) - 1, order = MLC_COUNT(orders) - 1;
    MLC_TRY(choose(args, OPT_TIME_UNIT, mlc_text_of(cli_text(args, OPT_TIME_UNIT, "")),
                   "s|ms|us|ns|filetime", &unit, error));
    MLC_TRY(choose(args, OPT_DATE_ORDER, mlc_text_of(cli_text(args, OPT_DATE_ORDER, "")), "dmy|mdy",
                   &order, error));
    options->units_per_second = units_per_second[unit];
    options->date_order = orders[order];
    return MLC_OK;
}

static mlc_status read_block_size(const cli_args *args, mlc_trace_options *options,
                                  mlc_error *error) {
    mlc_size size;
    if (!args->values[OPT_BLOCK_SIZE])
        return MLC_OK;
    MLC_TRY(mlc_size_parse(mlc_text_of(args->values[OPT_BLOCK_SIZE]), &size, error));
    if (size.kind == MLC_SIZE_SHARE || size.numerator > UINT32_MAX)
        return mlc_fail(error, MLC_BAD_ARGUMENT,
                        "--block-size must be a number of bytes below 4GiB");
    options->block_bytes = size.numerator;
    return MLC_OK;
}

/* Comes after the filters. */
static mlc_status read_replay(const cli_args *args, mlc_trace_options *options, mlc_error *error) {
    size_t kind = MLC_REPLAY_BY_FORMAT;
    MLC_TRY(choose(args, OPT_REPLAY, mlc_text_of(cli_text(args, OPT_REPLAY, "")), "reads|kv", &kind,
                   error));
    options->replay = (mlc_replay_kind)kind;
    if (options->ops && options->replay == MLC_REPLAY_BY_FORMAT)
        options->reason_for_reads = "--ops is given without --replay kv";
    if (options->replay == MLC_REPLAY_KV && (options->ops & MLC_OP_OTHER) &&
        options->ops != MLC_OP_ALL)
        return mlc_fail(error, MLC_BAD_ARGUMENT,
                        "--replay kv has no other operations; give --ops read, write or delete");
    return MLC_OK;
}

mlc_status cli_insist_on_reads(mlc_trace_options *options, const char *reason, mlc_error *error) {
    if (options->replay == MLC_REPLAY_KV)
        return mlc_fail(error, MLC_BAD_ARGUMENT, "--replay kv does not apply, since %s", reason);
    if (options->replay == MLC_REPLAY_BY_FORMAT)
        options->reason_for_reads = reason;
    options->replay = MLC_REPLAY_READS;
    return MLC_OK;
}

mlc_status cli_trace_options(const cli_args *args, mlc_trace_options *options, mlc_error *error) {
    uint64_t threads = mlc_processor_count();
    MLC_TRY(cli_count(args, OPT_THREADS, 1, MLC_THREADS_MAX, &threads, error));
    *options = (mlc_trace_options){.columns = args->values[OPT_COLUMNS],
                                   .skips_bad = args->values[OPT_SKIP_BAD] != NULL,
                                   .ignore_size = args->values[OPT_IGNORE_SIZE] != NULL,
                                   .reads_ahead = threads > 1,
                                   .observer = cli_observer(args)};
    if (args->values[OPT_FORMAT])
        MLC_TRY(mlc_format_find(args->values[OPT_FORMAT], &options->format, error));
    if (options->columns)
        MLC_TRY(mlc_layout_check_option(options->columns, error));
    MLC_TRY(read_filters(args, options, error));
    MLC_TRY(read_replay(args, options, error));
    MLC_TRY(read_times(args, options, error));
    return read_block_size(args, options, error);
}
