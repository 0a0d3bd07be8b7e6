/* The whole pipeline on a generated workload, through the same calls as the other commands. */
#include "analysis/experiment.h"
#include "cli/command.h"
#include "cli/outputs.h"
#include "trace/workload.h"
#include "train/train.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/stat.h>

enum { OBJECTS = 100000, REQUESTS = 4000000 };
#define POLICIES "fifo,lru,clock,adaptive-clock,ml-clock,offline-clock,popularity-clock,belady"

enum { TRAINING_TRACE, TEST_TRACE, MODEL, RESULTS, REPORT, FILE_COUNT };

typedef struct demo {
    const cli_args *args;
    char paths[FILE_COUNT][PATH_MAX];
    mlc_experiment experiment;
    mlc_training training;
    mlc_trained model;
    mlc_results results;
    cli_outputs outputs;
} demo;

static mlc_status make_folder(demo *d, mlc_error *error) {
    static const char *const names[FILE_COUNT] = {"train.oracleGeneral.zst",
                                                  "test.oracleGeneral.zst", "model.onnx",
                                                  "results.csv", "report.html"};
    const char *folder = cli_text(d->args, OPT_OUTPUT, "mlclock-demo");
    char partial[PATH_MAX];
    if (strlen(folder) > PATH_MAX / 2 || strcmp(folder, "-") == 0)
        return mlc_fail(error, MLC_BAD_ARGUMENT, "-o must name a folder");
    for (size_t end = 1; end <= strlen(folder); end++) {
        snprintf(partial, sizeof partial, "%.*s", (int)end, folder);
        if ((folder[end] == '/' || !folder[end]) && mkdir(partial, 0777) != 0 && errno != EEXIST)
            return mlc_fail_errno(error, partial, "make the folder");
    }
    for (size_t i = 0; i < FILE_COUNT; i++)
        snprintf(d->paths[i], PATH_MAX, "%s%s%s", folder, mlc_ends_with(folder, "/") ? "" : "/",
                 names[i]);
    return MLC_OK;
}

static mlc_status generate_traces(demo *d, mlc_error *error) {
    const mlc_replay_options *options = &d->experiment.plan.replay;
    mlc_workload workload = {.objects = OBJECTS,
                             .requests = REQUESTS,
                             .alpha = 1,
                             .min_size_bytes = 1,
                             .max_size_bytes = 1};
    const mlc_format *format;
    mlc_observe_notice(options->observer, "1. Generating two Zipf traces of %s requests",
                       mlc_format_count(REQUESTS).text);
    MLC_TRY(mlc_workload_find("zipf", &workload.type, error));
    MLC_TRY(mlc_format_find("oracleGeneral", &format, error));
    for (unsigned trace = TRAINING_TRACE; trace <= TEST_TRACE; trace++) {
        workload.seed = options->seed + trace;
        MLC_TRY(mlc_workload_write(&workload, format, d->paths[trace], options->observer, error));
    }
    return MLC_OK;
}

static mlc_status train_model(demo *d, mlc_error *error) {
    mlc_train_options options = mlc_train_defaults();
    const char *trace = d->paths[TRAINING_TRACE];
    mlc_observe_notice(d->experiment.plan.replay.observer,
                       "2. Labelling the first, and training on it");
    MLC_TRY(mlc_train(&trace, 1, &d->experiment.plan, &options, &d->training, &d->results, error));
    /* The report is about the test trace. */
    mlc_results_free(&d->results);
    d->results.training = &d->training;

    MLC_TRY(cli_outputs_add(&d->outputs, d->paths[MODEL], NULL, error));
    MLC_TRY(mlc_training_write_model(&d->training, d->outputs.files[0].stream, error));
    return cli_outputs_commit(&d->outputs, &d->results, d->args, error);
}

static mlc_status compare_policies(demo *d, mlc_error *error) {
    mlc_experiment *experiment = &d->experiment;
    mlc_observe_notice(experiment->plan.replay.observer, "3. Replaying the second");
    MLC_TRY(
        mlc_trained_load(d->paths[MODEL], &(mlc_model_options){0}, NULL, true, &d->model, error));
    MLC_TRY(mlc_spec_list_parse(POLICIES, &experiment->policies, error));
    for (size_t i = 0; i < experiment->policies.count; i++)
        MLC_TRY(mlc_spec_bind(&experiment->policies.items[i], &d->model, error));
    experiment->explores_model = true;
    experiment->plan.replay.interval_requests = MLC_AUTO_INTERVAL;
    const char *trace = d->paths[TEST_TRACE];
    mlc_experiment on_test = *experiment;
    on_test.traces = &trace;
    on_test.trace_count = 1;
    MLC_TRY(mlc_experiment_run(&on_test, 0, &d->results, error));

    MLC_TRY(cli_outputs_add(&d->outputs, d->paths[RESULTS], mlc_report_csv, error));
    MLC_TRY(cli_outputs_add(&d->outputs, d->paths[REPORT], mlc_report_html, error));
    return cli_outputs_commit(&d->outputs, &d->results, d->args, error);
}

static mlc_status run_pipeline(demo *d, mlc_error *error) {
    MLC_TRY(cli_plan(d->args, CLI_DEFAULT_SIZES, &d->experiment.plan, error));
    MLC_TRY(make_folder(d, error));
    MLC_TRY(generate_traces(d, error));
    MLC_TRY(train_model(d, error));
    MLC_TRY(compare_policies(d, error));
    putchar('\n');
    mlc_report_training(stdout, &d->results, NULL);
    putchar('\n');
    mlc_report_table(stdout, &d->results, NULL);
    printf("\nModel:  %s\nReport: %s\n", d->paths[MODEL], d->paths[REPORT]);
    return MLC_OK;
}

static mlc_status run_command(const cli_args *args, mlc_error *error) {
    demo d = {.args = args};
    mlc_status status = run_pipeline(&d, error);
    cli_outputs_discard(&d.outputs);
    mlc_results_free(&d.results);
    mlc_trained_free(&d.model);
    mlc_spec_list_free(&d.experiment.policies);
    free(d.experiment.plan.sizes.items);
    return status;
}

const cli_command cli_demo = {
    .name = "demo",
    .usage = "[-o DIR]",
    .summary = "generate, train, compare and report, in a few seconds",
    .accepted = (const cli_accepted[]){{OPT_OUTPUT, "the folder to write to (mlclock-demo)"},
                                       {OPT_THREADS, NULL},
                                       {OPT_SEED, NULL},
                                       CLI_LAST_OPTIONS},
    .run = run_command,
};
