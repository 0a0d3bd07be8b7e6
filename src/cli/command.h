/* What a subcommand provides, and the steps that several of them share. */
#ifndef MLC_CLI_COMMAND_H
#define MLC_CLI_COMMAND_H

#include "cli/console.h"
#include "cli/options.h"
#include "policy/spec.h"
#include "sim/input.h"

typedef struct cli_command {
    const char *name;
    const char *usage;   /* what follows the name */
    const char *summary; /* one line */
    const char *operand; /* what its operands are, if it needs at least one */
    size_t max_operands;
    const cli_accepted *accepted;
    void (*print_details)(FILE *out); /* more for --help; may be NULL */
    mlc_status (*run)(const cli_args *args, mlc_error *error);
} cli_command;

#define CLI_DEFAULT_SIZES "1%,10%,20%,40%"

// clang-format off
#define CLI_READING_OPTIONS \
    {OPT_FORMAT, NULL}, {OPT_COLUMNS, NULL}, {OPT_IGNORE_SIZE, NULL}, {OPT_LIMIT, NULL}, \
    {OPT_SAMPLE, NULL}, {OPT_BLOCK_SIZE, NULL}, {OPT_OPS, NULL}, {OPT_METHODS, NULL}, \
    {OPT_STATUSES, NULL}, {OPT_KEEP_CUT_URLS, NULL}, {OPT_TIME_UNIT, NULL}, \
    {OPT_DATE_ORDER, NULL}, {OPT_SKIP_BAD, NULL}
#define CLI_TRACE_OPTIONS {OPT_REPLAY, NULL}, CLI_READING_OPTIONS
#define CLI_READS_ONLY_OPTIONS \
    {OPT_REPLAY, "only reads; it spares a recording the notice"}, CLI_READING_OPTIONS
#define CLI_BACKEND_OPTIONS {OPT_BACKEND, NULL}, {OPT_ONNXRUNTIME, NULL}
#define CLI_POLICY_OPTIONS \
    {OPT_MODEL, NULL}, {OPT_FEATURES, NULL}, CLI_BACKEND_OPTIONS, {OPT_PLUGIN, NULL}
#define CLI_REPLAY_OPTIONS {OPT_WARMUP, NULL}, {OPT_THREADS, NULL}, {OPT_SEED, NULL}
#define CLI_LAST_OPTIONS {OPT_QUIET, NULL}, {OPT_NONE, NULL}
// clang-format on

mlc_status cli_trace_options(const cli_args *args, mlc_trace_options *options, mlc_error *error);
/* For a command that has no key-value replay. `reason` says so, to follow "since". */
mlc_status cli_insist_on_reads(mlc_trace_options *options, const char *reason, mlc_error *error);
/* Fills a plan from the options above. Free `plan->sizes.items` afterwards, whatever the result. */
mlc_status cli_plan(const cli_args *args, const char *default_sizes, mlc_plan *plan,
                    mlc_error *error);

mlc_status cli_label_iterations(const cli_args *args, unsigned *iterations, mlc_error *error);

/* Refuses outputs that would replace an input or each other. */
mlc_status cli_check_outputs(const cli_args *args, mlc_error *error);
/* As above, and refuses missing inputs. */
mlc_status cli_check_paths(const cli_args *args, mlc_error *error);

/* All zero is an empty set. */
typedef struct cli_policy_set {
    mlc_spec_list specs;
    mlc_trained *models;
    size_t model_count;
} cli_policy_set;

mlc_status cli_model_options(const cli_args *args, mlc_model_options *options, mlc_error *error);
mlc_status cli_load_plugins(const cli_args *args, mlc_error *error);
/* Free the set afterwards, whatever the result. */
mlc_status cli_policies_load(const cli_args *args, const char *defaults, cli_policy_set *set,
                             mlc_error *error);
void cli_policies_free(cli_policy_set *set);

#endif
