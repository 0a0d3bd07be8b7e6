#include "base/json.h"
#include "report/breakdown.h"
#include "report/columns.h"
#include "report/report.h"
#include "train/train.h"

enum { FORMAT_VERSION = 1 };

static void write_trace(mlc_json *json, const mlc_trace_summary *trace) {
    mlc_json_open(json, NULL, '{');
    mlc_json_string(json, "name", trace->name);
    mlc_json_string(json, "format", trace->format);
    mlc_json_count(json, "requests", trace->requests);
    mlc_json_count(json, "objects", trace->objects);
    mlc_json_count(json, "working_set_bytes", trace->working_set_bytes);
    mlc_json_string(json, "replay", mlc_replay_name(trace->is_kv));
    mlc_json_close(json, '}');
}

static void write_timeline(mlc_json *json, const mlc_outcome *outcome) {
    mlc_json_open(json, "timeline", '[');
    for (size_t i = 0; i < outcome->point_count; i++) {
        mlc_point interval = mlc_interval_of(outcome, i);
        mlc_json_open(json, NULL, '{');
        mlc_json_count(json, "position", interval.position);
        mlc_json_count(json, "requests", interval.requests);
        mlc_json_count(json, "misses", interval.misses);
        mlc_json_count(json, "promotions", interval.promotions);
        mlc_json_real(json, "threshold", mlc_threshold_shown(interval.threshold));
        mlc_json_close(json, '}');
    }
    mlc_json_close(json, ']');
}

static void write_page_fields(mlc_json *json, const mlc_row *row) {
    static const char *const roles[] = {[MLC_ROLE_REQUESTED] = "requested",
                                        [MLC_ROLE_BASELINE] = "baseline",
                                        [MLC_ROLE_SWEEP] = "sweep"};
    mlc_json_string(json, "family", row->type ? row->type->name : row->policy);
    mlc_json_string(json, "role", roles[row->role]);
    mlc_json_bool(json, "is_clock", row->is_baseline_policy);
    mlc_json_bool(json, "is_oracle", mlc_row_sees_future(row));
    mlc_json_bool(json, "is_learned", mlc_row_is_learned(row));
}

static void write_row(mlc_json *json, const mlc_row *row, bool for_page) {
    mlc_cells cells = mlc_row_cells(row);
    mlc_json_open(json, NULL, '{');
    for (const mlc_cell *cell = cells.items; cell < cells.items + MLC_RESULT_COLUMNS; cell++) {
        if (cell->kind == MLC_CELL_TEXT)
            mlc_json_string(json, cell->column, cell->text);
        else if (cell->kind == MLC_CELL_COUNT)
            mlc_json_count(json, cell->column, cell->count);
        else if (cell->kind == MLC_CELL_REAL)
            mlc_json_real(json, cell->column, cell->real);
        else
            mlc_json_null(json, cell->column);
    }
    if (row->tallies.count && row->role != MLC_ROLE_SWEEP)
        mlc_write_breakdown(json, &row->tallies);
    if (for_page)
        write_page_fields(json, row);
    if (row->outcome.point_count && row->role != MLC_ROLE_SWEEP)
        write_timeline(json, &row->outcome);
    mlc_json_close(json, '}');
}

static void write_histogram(mlc_json *json, const mlc_histogram *histogram) {
    mlc_json_open(json, NULL, '{');
    mlc_json_string(json, "trace", histogram->trace);
    mlc_json_string(json, "name", mlc_feature_name_of(histogram->feature).text);
    mlc_json_open(json, "edges", '[');
    for (int i = 0; i <= MLC_HISTOGRAM_BINS; i++)
        mlc_json_real(json, NULL,
                      histogram->low + (histogram->high - histogram->low) * i / MLC_HISTOGRAM_BINS);
    mlc_json_close(json, ']');
    for (int wasted = 0; wasted < 2; wasted++) {
        mlc_json_open(json, wasted ? "wasted" : "useful", '[');
        for (int i = 0; i < MLC_HISTOGRAM_BINS; i++)
            mlc_json_count(json, NULL, histogram->counts[wasted][i]);
        mlc_json_close(json, ']');
    }
    mlc_json_close(json, '}');
}

static void write_training(mlc_json *json, const mlc_training *training) {
    mlc_json_open(json, "training", '{');
    mlc_json_count(json, "examples", training->examples);
    mlc_json_count(json, "held_out", training->quality.held_out);
    mlc_json_real(json, "wasted_share", training->wasted_share);
    mlc_json_real(json, "precision", training->quality.precision);
    mlc_json_real(json, "recall", training->quality.recall);
    mlc_json_real(json, "auc", training->quality.auc);
    mlc_json_real(json, "threshold", mlc_threshold_shown(training->quality.threshold));
    mlc_json_bool(json, "threshold_by_replay", training->tuned_count > 0);
    mlc_json_real(json, "intercept", training->linear.intercept);
    mlc_json_open(json, "weights", '[');
    for (size_t i = 0; i < training->features.count; i++) {
        mlc_json_open(json, NULL, '{');
        mlc_json_string(json, "feature", mlc_feature_name_of(training->features.items[i]).text);
        mlc_json_real(json, "weight", training->linear.weights[i]);
        mlc_json_close(json, '}');
    }
    mlc_json_close(json, ']');
    mlc_json_close(json, '}');
}

static void write_model_sections(mlc_json *json, const mlc_results *results) {
    mlc_json_open(json, "features", '[');
    for (size_t i = 0; i < results->histogram_count; i++)
        write_histogram(json, (const mlc_histogram *)results->histograms.data + i);
    mlc_json_close(json, ']');
    if (results->training)
        write_training(json, results->training);
    else
        mlc_json_null(json, "training");
}

static void open_document(mlc_json *json, const char *format, const char *command) {
    mlc_json_open(json, NULL, '{');
    mlc_json_string(json, "format", format);
    mlc_json_count(json, "version", FORMAT_VERSION);
    mlc_json_string(json, "mlclock", MLC_VERSION);
    mlc_json_string(json, "command", command);
}

static void write_results(FILE *out, const mlc_results *results, const char *command,
                          bool for_page) {
    mlc_json json = {.out = out};
    open_document(&json, "mlclock-results", command);
    mlc_json_open(&json, "traces", '[');
    for (size_t i = 0; i < results->trace_count; i++)
        write_trace(&json, (const mlc_trace_summary *)results->traces.data + i);
    mlc_json_close(&json, ']');
    mlc_json_open(&json, "rows", '[');
    for (size_t i = 0; i < results->row_count; i++)
        if (for_page || mlc_results_row(results, i)->role == MLC_ROLE_REQUESTED)
            write_row(&json, mlc_results_row(results, i), for_page);
    mlc_json_close(&json, ']');
    if (for_page)
        write_model_sections(&json, results);
    else if (results->training)
        write_training(&json, results->training);
    if (results->stats) {
        mlc_json_open(&json, "stats", '{');
        mlc_stats_write_members(&json, results->stats);
        mlc_json_close(&json, '}');
    }
    mlc_json_close(&json, '}');
}

void mlc_report_json(FILE *out, const mlc_results *results, const char *command) {
    write_results(out, results, command, false);
}

void mlc_report_page_data(FILE *out, const mlc_results *results, const char *command) {
    write_results(out, results, command, true);
}

void mlc_report_stats_json(FILE *out, const mlc_results *results, const char *command) {
    mlc_json json = {.out = out};
    open_document(&json, "mlclock-stats", command);
    mlc_stats_write_members(&json, results->stats);
    mlc_json_close(&json, '}');
}
