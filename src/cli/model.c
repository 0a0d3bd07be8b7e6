#include "base/json.h"
#include "base/monotonic.h"
#include "base/random.h"
#include "cli/command.h"
#include "cli/outputs.h"
#include "report/columns.h"
#include "trace/text/encoding.h"

#include <float.h>
#include <inttypes.h>
#include <stdlib.h>

/* The best of several rounds, over rows that vary so that branches cannot be learnt. */
static double nanoseconds_per_decision(const mlc_model *model) {
    enum { ROWS = 2048, MIN_ROUNDS = 3 };
    static _Thread_local float inputs[ROWS + MLC_MODEL_MAX_INPUTS];
    mlc_random random = mlc_random_seeded(1);
    for (size_t i = 0; i < MLC_COUNT(inputs); i++)
        inputs[i] = (float)(expm1(2.5 * mlc_random_unit(&random)));
    double best = INFINITY, end = mlc_monotonic_seconds() + 0.2;
    for (int round = 0; round < MIN_ROUNDS || mlc_monotonic_seconds() < end; round++) {
        double start = mlc_monotonic_seconds();
        for (size_t row = 0; row < ROWS; row++)
            mlc_model_score(model, inputs + row);
        best = fmin(best, mlc_monotonic_seconds() - start);
    }
    return best * 1e9 / ROWS;
}

static void describe(FILE *out, const char *path, const mlc_model *model, bool as_json) {
    char general[MLC_THRESHOLDS_TEXT_BYTES], by_size[MLC_THRESHOLDS_TEXT_BYTES];
    double nanoseconds = nanoseconds_per_decision(model);
    mlc_thresholds_spell(&model->thresholds, general, by_size);
    if (as_json) {
        mlc_json json = {.out = out};
        mlc_json_open(&json, NULL, '{');
        mlc_json_string(&json, "model", path);
        mlc_json_count(&json, "inputs", model->input_count);
        mlc_json_string(&json, "input_type", model->input_type);
        mlc_json_string(&json, "features", model->features ? model->features : "");
        mlc_json_real(&json, "threshold", mlc_threshold_shown(model->thresholds.general));
        mlc_json_string(&json, "thresholds_by_size", by_size);
        mlc_json_string(&json, "operators", model->operators);
        mlc_json_string(&json, "backend", model->backend);
        mlc_json_real(&json, "nanoseconds_per_decision", nanoseconds);
        mlc_json_close(&json, '}');
        return;
    }
    mlc_print_text(out, path);
    fprintf(out, "\n  inputs     %zu of %s\n  features   ", model->input_count, model->input_type);
    mlc_print_text(out, model->features ? model->features : "not named: give them with --features");
    fprintf(out, "\n  threshold  %s%s%s\n  operators  ", general, *by_size ? "; by size " : "",
            by_size);
    mlc_print_text(out, model->operators);
    fprintf(out, "\n  back end   %s\n  decision   %.0f ns\n", model->backend, nanoseconds);
}

static mlc_status score_line(const mlc_model *model, const mlc_lines *lines, mlc_line line,
                             FILE *out, mlc_error *error) {
    mlc_text cells[MLC_MODEL_MAX_INPUTS];
    float inputs[MLC_MODEL_MAX_INPUTS];
    bool is_sound =
        mlc_split_cells(line.data, line.length, ',', cells, MLC_COUNT(cells)) == model->input_count;
    for (size_t i = 0; is_sound && i < model->input_count; i++) {
        double value = 0;
        is_sound = mlc_parse_real(cells[i], &value) && fabs(value) <= FLT_MAX;
        inputs[i] = is_sound ? (float)value : 0;
    }
    if (!is_sound)
        return mlc_fail(error, MLC_BAD_INPUT,
                        "%s: line %" PRIu64 ": expected %zu numbers parted by commas",
                        lines->source->name, lines->number, model->input_count);
    float score = mlc_model_score(model, inputs);
    if (!mlc_is_probability(score))
        return mlc_fail(error, MLC_BAD_INPUT,
                        "%s: line %" PRIu64 ": the model's score is %g, not a probability",
                        lines->source->name, lines->number, (double)score);
    fprintf(out, "%.9g\n", (double)score);
    return MLC_OK;
}

static mlc_status score_lines(const mlc_model *model, mlc_source **source, FILE *out,
                              mlc_error *error) {
    MLC_TRY(mlc_source_as_text(source, error));
    mlc_lines lines = mlc_lines_start(*source);
    for (mlc_line line;;) {
        MLC_TRY(mlc_lines_next(&lines, &line, error));
        if (!line.data)
            return MLC_OK;
        if (line.length)
            MLC_TRY(score_line(model, &lines, line, out, error));
    }
}

static mlc_status inspect(const cli_args *args, mlc_model *model, cli_outputs *outputs,
                          mlc_error *error) {
    mlc_model_options options;
    const char *json = args->values[OPT_JSON], *rows = args->values[OPT_SCORE];
    if (json && (rows || args->values[OPT_OUTPUT]))
        return mlc_fail(error, MLC_BAD_ARGUMENT, "--json goes with neither --score nor -o");
    MLC_TRY(cli_model_options(args, &options, error));
    MLC_TRY(cli_check_paths(args, error));
    MLC_TRY(mlc_model_load(args->operands[0], &options, model, error));
    MLC_TRY(cli_outputs_add(outputs, json ? json : cli_text(args, OPT_OUTPUT, "-"), NULL, error));
    if (rows) {
        mlc_source *source;
        MLC_TRY(mlc_source_open(rows, &source, error));
        mlc_status status = score_lines(model, &source, outputs->files[0].stream, error);
        mlc_source_close(source);
        MLC_TRY(status);
    } else {
        describe(outputs->files[0].stream, args->operands[0], model, json != NULL);
    }
    return cli_outputs_commit(outputs, NULL, args, error);
}

static mlc_status run_command(const cli_args *args, mlc_error *error) {
    mlc_model model = {0};
    cli_outputs outputs = {0};
    mlc_status status = inspect(args, &model, &outputs, error);
    cli_outputs_discard(&outputs);
    mlc_model_free(&model);
    return status;
}

const cli_command cli_model = {
    .name = "model",
    .usage = "MODEL.onnx",
    .summary = "describe a model and time it, or score rows with it",
    .operand = "a model",
    .max_operands = 1,
    .accepted = (const cli_accepted[]){{OPT_SCORE, NULL},
                                       {OPT_OUTPUT, NULL},
                                       {OPT_JSON, "write the description as JSON"},
                                       CLI_BACKEND_OPTIONS,
                                       CLI_LAST_OPTIONS},
    .run = run_command,
};
