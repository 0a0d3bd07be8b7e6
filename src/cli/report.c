#include "cli/command.h"
#include "cli/outputs.h"

static mlc_report_writer *writer_for(const char *path) {
    if (mlc_ends_with(path, ".csv"))
        return mlc_report_csv;
    return mlc_ends_with(path, ".json") ? mlc_report_json : mlc_report_html;
}

static mlc_status merge_and_write(const cli_args *args, cli_outputs *outputs, mlc_results *results,
                                  mlc_error *error) {
    MLC_TRY(cli_check_paths(args, error));
    MLC_TRY(cli_outputs_add(outputs, args->values[OPT_OUTPUT],
                            writer_for(cli_text(args, OPT_OUTPUT, "")), error));
    MLC_TRY(cli_outputs_add_reports(outputs, args, error));
    MLC_TRY(
        mlc_report_merge(args->operands, args->operand_count, results, cli_observer(args), error));
    if (outputs->count == 0)
        mlc_report_table(stdout, results, NULL);
    return cli_outputs_commit(outputs, results, args, error);
}

static mlc_status run_command(const cli_args *args, mlc_error *error) {
    cli_outputs outputs = {0};
    mlc_results results = {0};
    mlc_status status = merge_and_write(args, &outputs, &results, error);
    mlc_results_free(&results);
    cli_outputs_discard(&outputs);
    return status;
}

const cli_command cli_report = {
    .name = "report",
    .usage = "RESULTS.csv... [-o FILE.html]",
    .summary = "merge the CSVs of several runs into one report",
    .operand = "a CSV of results",
    .max_operands = SIZE_MAX,
    .accepted = (const cli_accepted[]){{OPT_OUTPUT,
                                        "the report: HTML, unless the name ends in .csv or .json"},
                                       {OPT_HTML, NULL},
                                       {OPT_CSV, NULL},
                                       {OPT_JSON, NULL},
                                       CLI_LAST_OPTIONS},
    .run = run_command,
};
