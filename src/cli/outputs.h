/* A command's result files: opened before the work, and published together after it. */
#ifndef MLC_CLI_OUTPUTS_H
#define MLC_CLI_OUTPUTS_H

#include "base/output.h"
#include "cli/options.h"
#include "report/report.h"

enum { CLI_OUTPUTS_MAX = 5 };

/* All zero is an empty set. */
typedef struct cli_outputs {
    mlc_output files[CLI_OUTPUTS_MAX];
    mlc_report_writer *writers[CLI_OUTPUTS_MAX];
    size_t count;
    bool takes_standard_output;
} cli_outputs;

/* Does nothing if `path` is NULL. Without a `writer`, the caller writes to the stream. */
mlc_status cli_outputs_add(cli_outputs *outputs, const char *path, mlc_report_writer *writer,
                           mlc_error *error);
/* Adds those of --csv, --json, --html and --timeline that were given. */
mlc_status cli_outputs_add_reports(cli_outputs *outputs, const cli_args *args, mlc_error *error);

mlc_status cli_outputs_commit(cli_outputs *outputs, const mlc_results *results,
                              const cli_args *args, mlc_error *error);
void cli_outputs_discard(cli_outputs *outputs);

#endif
