#include "analysis/experiment.h"
#include "cli/command.h"
#include "cli/outputs.h"

#include <limits.h>
#include <stdlib.h>

#define ONLINE_POLICIES "fifo,lru,clock,adaptive-clock"
#define ORACLES "offline-clock,belady"

typedef struct run {
    mlc_experiment experiment;
    cli_policy_set policies;
    cli_outputs outputs;
    mlc_results results;
    char reason_for_reads[200];
    bool keeps_going;
    size_t failed_traces;
} run;

/* Counting from 0 and from 1 both work, since shard N is shard 0. */
static mlc_status read_shard(const cli_args *args, mlc_experiment *experiment, mlc_error *error) {
    mlc_text count_text = mlc_text_of(cli_text(args, OPT_SHARD, "0/1")), index_text = count_text;
    uint64_t index, count;
    mlc_text_split(&count_text, '/', &index_text);
    if (!mlc_parse_digits(index_text, &index) || !mlc_parse_digits(count_text, &count) ||
        count < 1 || count > 1000000 || index > count)
        return mlc_fail(error, MLC_BAD_ARGUMENT,
                        "--shard takes I/N, with I from 0 to N-1 or from 1 to N");
    experiment->shard = (size_t)(index % count);
    experiment->shard_count = (size_t)count;
    return MLC_OK;
}

/* 0 if a model is one that cannot be told from another, such as a pipe. The kind of replay is left
 * to the experiment, since it can differ from trace to trace. */
static uint64_t hash_settings(const cli_args *args) {
    static const cli_accepted deciding[] = {
        CLI_READING_OPTIONS, {OPT_WARMUP}, {OPT_SEED}, {OPT_FEATURES}, {OPT_BACKEND}};
    char path[PATH_MAX];
    uint64_t hash = mlc_journal_stir(0, MLC_VERSION);
    for (size_t i = 0; i < MLC_COUNT(deciding); i++)
        hash = mlc_journal_stir(hash, cli_text(args, deciding[i].option, "\n"));
    /* Only if it is given, so that journals from before this option are still found. */
    if (args->values[OPT_OVERHEAD])
        hash = mlc_journal_stir(hash, args->values[OPT_OVERHEAD]);
    for (size_t i = 0; hash && cli_path_at(args, OPT_MODEL, i, path); i++)
        hash = mlc_journal_stir_file(hash, path);
    for (size_t i = 0; hash && cli_path_at(args, OPT_PLUGIN, i, path); i++)
        hash = mlc_journal_stir_file(hash, path);
    return hash;
}

/* A sweep keeps a journal unasked, since nobody plans on being killed. */
static mlc_status open_journal(run *r, const cli_args *args, mlc_error *error) {
    char *const *given = args->values;
    bool resumes = given[OPT_RESUME] != NULL;
    r->experiment.settings_hash = hash_settings(args);
    bool can_journal =
        given[OPT_CSV] && r->outputs.files[0].final_path && r->experiment.settings_hash;
    if (resumes && !can_journal)
        return mlc_fail(error, MLC_BAD_ARGUMENT,
                        "--resume needs --csv FILE, and models that are plain files");
    if (resumes &&
        (given[OPT_HTML] || given[OPT_JSON] || given[OPT_INTERVAL] || given[OPT_TIMELINE]))
        return mlc_fail(
            error, MLC_BAD_ARGUMENT,
            "--resume keeps only the rows of --csv; `mlclock report` makes JSON or HTML of them");
    if (!can_journal || (!r->keeps_going && args->operand_count == 1))
        return MLC_OK;
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s.journal", given[OPT_CSV]);
    return mlc_journal_open(path, resumes, &r->experiment.journal, error);
}

static mlc_status prepare_outputs(run *r, const cli_args *args, mlc_error *error) {
    mlc_experiment *experiment = &r->experiment;
    bool has_page = args->values[OPT_HTML] != NULL;
    bool file_has_timeline = has_page || args->values[OPT_JSON] || args->values[OPT_TIMELINE];
    MLC_TRY(cli_outputs_add_reports(&r->outputs, args, error));
    bool has_table = !r->outputs.takes_standard_output && !args->is_embedded;
    if (has_table)
        MLC_TRY(cli_outputs_add(&r->outputs, "-",
                                file_has_timeline ? mlc_report_table : mlc_report_timeline_table,
                                error));
    else if (args->values[OPT_INTERVAL] && !file_has_timeline)
        mlc_observe_notice(cli_observer(args),
                           "--csv holds totals; --timeline gives the intervals");
    experiment->explores_model = has_page;
    experiment->adds_baseline = has_page || (has_table && !args->values[OPT_SHARD]);
    if (!args->values[OPT_INTERVAL] && (has_page || args->values[OPT_TIMELINE]))
        experiment->plan.replay.interval_requests = MLC_AUTO_INTERVAL;
    return open_journal(r, args, error);
}

/* A policy that needs the future has no key-value replay. One that the user has named decides the
 * kind of replay, and any other gives way. */
static mlc_status settle_replay(run *r, mlc_error *error) {
    mlc_trace_options *options = &r->experiment.plan.trace;
    const mlc_spec_list *policies = &r->experiment.policies;
    for (size_t i = 0; !r->experiment.policies_are_defaults && i < policies->count; i++) {
        const mlc_policy_spec *spec = &policies->items[i];
        if (!(spec->needs & MLC_NEEDS_FUTURE) || spec->is_optional)
            continue;
        snprintf(r->reason_for_reads, sizeof r->reason_for_reads, "%.150s needs the future",
                 spec->text);
        if (options->replay == MLC_REPLAY_KV)
            return mlc_fail(error, MLC_BAD_ARGUMENT, "%s, so it cannot run under --replay kv",
                            r->reason_for_reads);
        if (options->replay == MLC_REPLAY_BY_FORMAT)
            options->reason_for_reads = r->reason_for_reads;
        break;
    }
    return MLC_OK;
}

/* Everything that can be found wrong without replaying is found here. */
static mlc_status prepare(run *r, const cli_args *args, mlc_error *error) {
    mlc_experiment *experiment = &r->experiment;
    const char *defaults = args->values[OPT_MODEL] ? ONLINE_POLICIES ",ml-clock," ORACLES
                                                   : ONLINE_POLICIES "," ORACLES;
    r->keeps_going =
        args->values[OPT_KEEP_GOING] || args->values[OPT_SHARD] || args->values[OPT_RESUME];
    experiment->traces = args->operands;
    experiment->trace_count = args->operand_count;
    MLC_TRY(cli_plan(args, CLI_DEFAULT_SIZES, &experiment->plan, error));
    MLC_TRY(read_shard(args, experiment, error));
    MLC_TRY(cli_policies_load(args, defaults, &r->policies, error));
    experiment->policies = r->policies.specs;
    experiment->policies_are_defaults = !args->values[OPT_POLICIES];
    MLC_TRY(settle_replay(r, error));
    MLC_TRY(r->keeps_going ? cli_check_outputs(args, error) : cli_check_paths(args, error));
    for (size_t i = 0; !r->keeps_going && i < experiment->trace_count; i++)
        MLC_TRY(mlc_experiment_check(experiment, i, error));
    return prepare_outputs(r, args, error);
}

static mlc_status execute(run *r, const cli_args *args, mlc_error *error) {
    MLC_TRY(prepare(r, args, error));
    for (size_t i = 0; i < r->experiment.trace_count; i++) {
        mlc_status status = mlc_experiment_run(&r->experiment, i, &r->results, error);
        if (status == MLC_OK)
            continue;
        if (!r->keeps_going || status == MLC_CANCELLED)
            return status;
        if (!strstr(error->message, r->experiment.traces[i]))
            mlc_error_locate(error, "%s", r->experiment.traces[i]);
        /* Said even under --quiet. */
        mlc_observe_notice(args->observer, "failed: %s", error->message);
        r->failed_traces++;
    }
    if (r->results.resumed_runs)
        mlc_observe_notice(cli_observer(args), "Took %zu finished runs from the journal.",
                           r->results.resumed_runs);
    if (r->failed_traces && r->results.row_count == 0)
        return mlc_fail(error, MLC_BAD_INPUT, "no trace could be replayed");
    MLC_TRY(cli_outputs_commit(&r->outputs, &r->results, args, error));
    if (r->failed_traces)
        return mlc_fail(error, MLC_BAD_INPUT,
                        "%zu of %zu traces failed; the results of the others were written",
                        r->failed_traces, r->experiment.trace_count);
    return MLC_OK;
}

static mlc_status run_command(const cli_args *args, mlc_error *error) {
    run r = {0};
    mlc_status status = execute(&r, args, error);
    /* A job array is submitted again as a whole, finished shards and all. */
    mlc_journal_close(r.experiment.journal,
                      status != MLC_OK || args->values[OPT_RESUME] || args->values[OPT_SHARD]);
    mlc_results_free(&r.results);
    cli_outputs_discard(&r.outputs);
    cli_policies_free(&r.policies);
    free(r.experiment.plan.sizes.items);
    return status;
}

static void print_details(FILE *out) {
    fputs("\nA TRACE of - is standard input. The default policies are\n" ONLINE_POLICIES "," ORACLES
          ", and ml-clock if there is a model.\n"
          "\nA key-value replay leaves out the policies that need the future. If -p names one,\n"
          "a recording is replayed as reads.\n",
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
                                       {OPT_OVERHEAD, NULL},
                                       CLI_POLICY_OPTIONS,
                                       {OPT_CSV, NULL},
                                       {OPT_JSON, NULL},
                                       {OPT_HTML, NULL},
                                       {OPT_INTERVAL, NULL},
                                       {OPT_TIMELINE, NULL},
                                       CLI_TRACE_OPTIONS,
                                       CLI_REPLAY_OPTIONS,
                                       {OPT_SHARD, NULL},
                                       {OPT_RESUME, NULL},
                                       {OPT_KEEP_GOING, NULL},
                                       CLI_LAST_OPTIONS},
    .print_details = print_details,
    .run = run_command,
};
