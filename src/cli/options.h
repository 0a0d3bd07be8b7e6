/* The options of all subcommands, in one table, so that a spelling means the same everywhere. */
#ifndef MLC_CLI_OPTIONS_H
#define MLC_CLI_OPTIONS_H

#include "base/observer.h"

#include <stdio.h>

typedef enum cli_option {
    OPT_NONE,
    OPT_POLICIES,
    OPT_SIZES,
    OPT_MODEL,
    OPT_FEATURES,
    OPT_PLUGIN,
    OPT_BACKEND,
    OPT_ONNXRUNTIME,
    OPT_SCORE,
    OPT_SHARD,
    OPT_RESUME,
    OPT_KEEP_GOING,
    OPT_LAYOUT,
    OPT_OUTPUT,
    OPT_CSV,
    OPT_JSON,
    OPT_HTML,
    OPT_INTERVAL,
    OPT_TIMELINE,
    OPT_REPLAY,
    OPT_FORMAT,
    OPT_IGNORE_SIZE,
    OPT_LIMIT,
    OPT_COLUMNS,
    OPT_SAMPLE,
    OPT_BLOCK_SIZE,
    OPT_OPS,
    OPT_METHODS,
    OPT_STATUSES,
    OPT_KEEP_CUT_URLS,
    OPT_TIME_UNIT,
    OPT_DATE_ORDER,
    OPT_SKIP_BAD,
    OPT_TO,
    OPT_OVERHEAD,
    OPT_WARMUP,
    OPT_THREADS,
    OPT_SEED,
    OPT_QUIET,
    OPT_ITERATIONS,
    OPT_KEEP,
    OPT_THRESHOLD,
    OPT_WASTED_WEIGHT,
    OPT_OBJECTS,
    OPT_REQUESTS,
    OPT_ALPHA,
    OPT_PHASE,
    OPT_OBJECT_SIZE,
    OPT_KEYS,
    OPT_STREAM,
    OPT_RATE,
    OPT_COUNT,
} cli_option;

/* An option that a command takes. `help` replaces the table's text if it is not NULL. */
typedef struct cli_accepted {
    cli_option option;
    const char *help;
} cli_accepted;

typedef struct cli_args {
    char *values[OPT_COUNT]; /* NULL if absent, and empty for a flag that is present */
    const char **operands;
    size_t operand_count;
    bool wants_help;
    char *command_line; /* quoted so that a shell would run it again */
    const mlc_observer *observer;
    mlc_observer quiet_observer;
    bool is_embedded;
} cli_args;

/* `argv` starts with the subcommand, and `accepted` ends with OPT_NONE. Free the arguments
 * afterwards, whatever the result. */
mlc_status cli_args_parse(int argc, char **argv, const cli_accepted *accepted, cli_args *args,
                          mlc_error *error);
void cli_args_free(cli_args *args);
void cli_print_options(FILE *out, const cli_accepted *accepted);

/* The observer that `--quiet` leaves. */
const mlc_observer *cli_observer(const cli_args *args);
const char *cli_option_name(cli_option option);
const char *cli_text(const cli_args *args, cli_option option, const char *fallback);
/* For an option that may be given several times: copies its value number `index`, if there is one,
 * into PATH_MAX bytes. */
bool cli_path_at(const cli_args *args, cli_option option, size_t index, char *path);
mlc_status cli_require(const cli_args *args, cli_option option, mlc_error *error);
/* These leave `*value` as it is when the option is absent. */
mlc_status cli_count(const cli_args *args, cli_option option, uint64_t min, uint64_t max,
                     uint64_t *value, mlc_error *error);
mlc_status cli_real(const cli_args *args, cli_option option, double min, double max, double *value,
                    mlc_error *error);

#endif
