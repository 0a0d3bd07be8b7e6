#include "cli/command.h"
#include "train/label_csv.h"

#include <stdlib.h>

static mlc_status label(const cli_args *args, const mlc_plan *plan, mlc_error *error) {
    mlc_features features;
    mlc_label_options options = {.sample_rate = 1};
    mlc_label_totals totals;
    MLC_TRY(cli_require(args, OPT_OUTPUT, error));
    MLC_TRY(cli_check_paths(args, error));
    MLC_TRY(cli_label_iterations(args, &options.iterations, error));
    MLC_TRY(cli_real(args, OPT_KEEP, 1e-9, 1, &options.sample_rate, error));
    if (args->values[OPT_FEATURES]) {
        MLC_TRY(mlc_features_parse(args->values[OPT_FEATURES], &features, error));
        options.features = &features;
    }
    MLC_TRY(mlc_labels_write(args->operands, args->operand_count, plan, &options,
                             args->values[OPT_OUTPUT], &totals, error));
    mlc_observe_notice(cli_observer(args), "Labelled %s promotions, %.1f%% of them wasted.",
                       mlc_format_count(totals.rows).text,
                       100 * mlc_ratio(totals.wasted_rows, totals.rows));
    if (totals.rows == 0)
        mlc_observe_notice(cli_observer(args),
                           "CLOCK promotes only once the cache is full: try a smaller -s.");
    return MLC_OK;
}

static mlc_status run_command(const cli_args *args, mlc_error *error) {
    mlc_plan plan;
    mlc_status status = cli_plan(args, "10%", &plan, error);
    if (status == MLC_OK)
        status = cli_insist_on_reads(&plan.trace, "labels come from a replay of reads", error);
    if (status == MLC_OK)
        status = label(args, &plan, error);
    free(plan.sizes.items);
    return status;
}

const cli_command cli_label = {
    .name = "label",
    .usage = "TRACE... [-s SIZE] -o DATA.csv",
    .summary = "write each of CLOCK's promotions, with its features and whether it was wasted",
    .operand = "a trace",
    .max_operands = SIZE_MAX,
    .accepted =
        (const cli_accepted[]){
            {OPT_SIZES, "cache sizes, as in 1%,4897,128MiB (10%)"},
            {OPT_OUTPUT, "the CSV; a name that ends in .zst, .gz, .xz or .bz2 compresses it"},
            {OPT_FEATURES, "the feature columns (all, without their logarithms)"},
            {OPT_ITERATIONS, NULL},
            {OPT_KEEP, NULL},
            CLI_READS_ONLY_OPTIONS,
            CLI_REPLAY_OPTIONS,
            CLI_LAST_OPTIONS},
    .run = run_command,
};
