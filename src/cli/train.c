#include "train/train.h"

#include "cli/command.h"
#include "cli/outputs.h"

#include <stdlib.h>

typedef struct train_job {
    mlc_plan plan;
    cli_outputs outputs; /* the model comes first */
    mlc_results results;
    mlc_training training;
} train_job;

static mlc_status read_options(const cli_args *args, mlc_train_options *options, mlc_error *error) {
    *options = mlc_train_defaults();
    MLC_TRY(cli_label_iterations(args, &options->label_iterations, error));
    MLC_TRY(cli_real(args, OPT_WASTED_WEIGHT, 0.001, 1000, &options->wasted_weight, error));
    MLC_TRY(cli_real(args, OPT_THRESHOLD, 0, 1, &options->threshold, error));
    return mlc_features_parse(cli_text(args, OPT_FEATURES, MLC_DEFAULT_FEATURES),
                              &options->features, error);
}

static void notice_csv_only(const cli_args *args) {
    static const cli_option for_traces[] = {OPT_SIZES, OPT_ITERATIONS, OPT_WARMUP, OPT_IGNORE_SIZE};
    for (size_t i = 0; i < MLC_COUNT(for_traces); i++)
        if (args->values[for_traces[i]])
            mlc_observe_notice(cli_observer(args), "%s applies to traces, and none was given",
                               cli_option_name(for_traces[i]));
    if (!args->values[OPT_THRESHOLD])
        mlc_observe_notice(
            cli_observer(args),
            "The threshold is a default: give a trace beside the CSV to have it chosen by replay.");
}

static mlc_status train_and_save(train_job *s, const cli_args *args, mlc_error *error) {
    mlc_train_options options;
    MLC_TRY(cli_plan(args, CLI_DEFAULT_SIZES, &s->plan, error));
    MLC_TRY(cli_insist_on_reads(&s->plan.trace, "a model learns from a replay of reads", error));
    MLC_TRY(read_options(args, &options, error));
    MLC_TRY(cli_require(args, OPT_OUTPUT, error));
    MLC_TRY(cli_check_paths(args, error));
    MLC_TRY(cli_outputs_add(&s->outputs, args->values[OPT_OUTPUT], NULL, error));
    MLC_TRY(cli_outputs_add_reports(&s->outputs, args, error));

    MLC_TRY(mlc_train(args->operands, args->operand_count, &s->plan, &options, &s->training,
                      &s->results, error));
    s->results.training = &s->training;
    MLC_TRY(mlc_training_write_model(&s->training, s->outputs.files[0].stream, error));
    if (s->training.trace_count == 0)
        notice_csv_only(args);
    const char *summary = s->outputs.takes_standard_output ? "/dev/stderr" : "-";
    if (!args->is_embedded)
        MLC_TRY(cli_outputs_add(&s->outputs, summary, mlc_report_training, error));
    return cli_outputs_commit(&s->outputs, &s->results, args, error);
}

static mlc_status run_command(const cli_args *args, mlc_error *error) {
    train_job s = {0};
    mlc_status status = train_and_save(&s, args, error);
    mlc_results_free(&s.results);
    cli_outputs_discard(&s.outputs);
    free(s.plan.sizes.items);
    return status;
}

static void print_details(FILE *out) {
    fputs("\nThe default features are\n" MLC_DEFAULT_FEATURES "\n", out);
}

const cli_command cli_train = {
    .name = "train",
    .usage = "TRACE|DATA.csv... [-s SIZES] -o MODEL.onnx",
    .summary = "fit a model that predicts wasted promotions, and choose its threshold",
    .operand = "a trace or a CSV of labels",
    .max_operands = SIZE_MAX,
    .accepted = (const cli_accepted[]){{OPT_SIZES, NULL},
                                       {OPT_OUTPUT, "the model"},
                                       {OPT_FEATURES, "the model's inputs"},
                                       {OPT_ITERATIONS, NULL},
                                       {OPT_THRESHOLD, NULL},
                                       {OPT_WASTED_WEIGHT, NULL},
                                       {OPT_HTML, NULL},
                                       {OPT_JSON, "write the weights and quality as JSON"},
                                       CLI_READS_ONLY_OPTIONS,
                                       CLI_REPLAY_OPTIONS,
                                       CLI_LAST_OPTIONS},
    .print_details = print_details,
    .run = run_command,
};
