#include "cli/outputs.h"

#include "cli/console.h"

mlc_status cli_outputs_add(cli_outputs *outputs, const char *path, mlc_report_writer *writer,
                           mlc_error *error) {
    if (!path)
        return MLC_OK;
    if (mlc_codec_for_path(path))
        return mlc_fail(error, MLC_BAD_ARGUMENT,
                        "%s: results and models are written uncompressed; choose another name",
                        path);
    outputs->takes_standard_output |= mlc_is_standard_output(path);
    outputs->writers[outputs->count] = writer;
    return mlc_output_open(&outputs->files[outputs->count++], path, error);
}

mlc_status cli_outputs_add_reports(cli_outputs *outputs, const cli_args *args, mlc_error *error) {
    MLC_TRY(cli_outputs_add(outputs, args->values[OPT_CSV], mlc_report_csv, error));
    MLC_TRY(cli_outputs_add(outputs, args->values[OPT_JSON], mlc_report_json, error));
    MLC_TRY(cli_outputs_add(outputs, args->values[OPT_HTML], mlc_report_html, error));
    return cli_outputs_add(outputs, args->values[OPT_TIMELINE], mlc_report_timeline_csv, error);
}

mlc_status cli_outputs_commit(cli_outputs *outputs, const mlc_results *results,
                              const cli_args *args, mlc_error *error) {
    cli_console_clear();
    for (size_t i = 0; i < outputs->count; i++) {
        if (outputs->writers[i])
            outputs->writers[i](outputs->files[i].stream, results, args->command_line);
        MLC_TRY(mlc_output_finish(&outputs->files[i], error));
    }
    return mlc_output_commit(outputs->files, outputs->count, error);
}

void cli_outputs_discard(cli_outputs *outputs) {
    while (outputs->count > 0)
        mlc_output_discard(&outputs->files[--outputs->count]);
}
