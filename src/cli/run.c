#include "cli/command.h"
#include "cli/outputs.h"
#include "sim/study.h"

#include <stdlib.h>

#define ONLINE_POLICIES "fifo,lru,clock,adaptive-clock"
#define ORACLES "offline-clock,belady"

typedef struct run {
    mlc_study study;
    cli_policy_set policies;
    cli_outputs outputs;
    mlc_results results;
} run;

/* Everything that can be found wrong without replaying is found here. */
static mlc_status prepare(run *r, const cli_args *args, mlc_error *error) {
    mlc_study *study = &r->study;
    MLC_TRY(cli_plan(args, CLI_DEFAULT_SIZES, &study->plan, error));
    const char *defaults = args->values[OPT_MODEL] ? ONLINE_POLICIES ",ml-clock," ORACLES
                                                   : ONLINE_POLICIES "," ORACLES;
    MLC_TRY(cli_policies_load(args, defaults, &r->policies, error));
    study->policies = r->policies.specs;
    MLC_TRY(cli_check_paths(args, error));
    for (size_t i = 0; i < args->operand_count; i++)
        MLC_TRY(mlc_study_check(study, args->operands[i], error));
    MLC_TRY(cli_outputs_add_reports(&r->outputs, args, error));

    study->explores_model = args->values[OPT_HTML] != NULL;
    study->adds_baseline = args->values[OPT_HTML] || !r->outputs.takes_standard_output;
    if (!args->values[OPT_INTERVAL] && (args->values[OPT_HTML] || args->values[OPT_TIMELINE]))
        study->plan.replay.interval_requests = MLC_AUTO_INTERVAL;
    return MLC_OK;
}

static mlc_status execute(run *r, const cli_args *args, mlc_error *error) {
    MLC_TRY(prepare(r, args, error));
    for (size_t i = 0; i < args->operand_count; i++)
        MLC_TRY(mlc_study_run(&r->study, args->operands[i], &r->results, error));
    bool file_has_timeline =
        args->values[OPT_JSON] || args->values[OPT_HTML] || args->values[OPT_TIMELINE];
    if (!r->outputs.takes_standard_output)
        MLC_TRY(cli_outputs_add(&r->outputs, "-",
                                file_has_timeline ? mlc_report_table : mlc_report_timeline_table,
                                error));
    else if (args->values[OPT_INTERVAL] && !file_has_timeline)
        mlc_observe_notice(cli_observer(args),
                           "--csv holds totals; --timeline gives the intervals");
    return cli_outputs_commit(&r->outputs, &r->results, args, error);
}

static mlc_status run_command(const cli_args *args, mlc_error *error) {
    run r = {0};
    mlc_status status = execute(&r, args, error);
    mlc_results_free(&r.results);
    cli_outputs_discard(&r.outputs);
    cli_policies_free(&r.policies);
    free(r.study.plan.sizes.items);
    return status;
}

static void print_details(FILE *out) {
    fputs("\nA TRACE of - is standard input. The default policies are\n" ONLINE_POLICIES "," ORACLES
          ", and ml-clock if there is a model.\n",
          out);
}

const cli_command cli_run = {
    .name = "run",
    .usage = "TRACE... [-p POLICIES] [-s SIZES]",
    .summary = "replay traces, and compare policies",
    .operand = "a trace",
    .max_operands = SIZE_MAX,
    .accepted = (const cli_accepted[]){{OPT_POLICIES, NULL},
                                       {OPT_SIZES, NULL},
                                       CLI_POLICY_OPTIONS,
                                       {OPT_CSV, NULL},
                                       {OPT_JSON, NULL},
                                       {OPT_HTML, NULL},
                                       {OPT_INTERVAL, NULL},
                                       {OPT_TIMELINE, NULL},
                                       CLI_TRACE_OPTIONS,
                                       CLI_REPLAY_OPTIONS,
                                       CLI_LAST_OPTIONS},
    .print_details = print_details,
    .run = run_command,
};
