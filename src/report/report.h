/* Results in each form that people and programs read. The writers leave errors on the stream, where
 * committing the output finds them. */
#ifndef MLC_REPORT_REPORT_H
#define MLC_REPORT_REPORT_H

#include "base/json.h"
#include "sim/results.h"

#include <stdio.h>

/* `command` is the command line that made the results. */
typedef void mlc_report_writer(FILE *out, const mlc_results *results, const char *command);

/* For people: these show the added baseline too. */
mlc_report_writer mlc_report_table, mlc_report_timeline_table, mlc_report_html;
/* For programs: only the rows that were asked for. */
mlc_report_writer mlc_report_csv, mlc_report_timeline_csv, mlc_report_json;
/* The JSON that the HTML page draws from. */
mlc_report_writer mlc_report_page_data;

/* The model's weights and quality; `results->training` must be set. */
mlc_report_writer mlc_report_training;

/* `results->stats` must be set. */
mlc_report_writer mlc_report_stats, mlc_report_stats_json;

/* Shared by the writers above. */
void mlc_stats_write_members(mlc_json *json, const struct mlc_trace_stats *stats);
/* Keeps a file name from steering the terminal. Returns the bytes written. */
int mlc_print_text(FILE *out, const char *text);

/* Reads result CSVs into one set. A row that repeats exactly is kept once. */
mlc_status mlc_report_merge(const char *const *paths, size_t path_count, mlc_results *results,
                            const mlc_observer *observer, mlc_error *error);

/* The counts of interval `index` alone, at the position where it ends. */
static inline mlc_point mlc_interval_of(const mlc_outcome *outcome, size_t index) {
    const mlc_point *points = outcome->timeline.data;
    mlc_point own = points[index], before = index ? points[index - 1] : (mlc_point){0};
    own.requests -= before.requests;
    own.misses -= before.misses;
    own.promotions -= before.promotions;
    return own;
}

static inline bool mlc_row_sees_future(const mlc_row *row) {
    return row->type && (row->type->needs & MLC_NEEDS_FUTURE);
}

/* Only a learned policy has a threshold. */
static inline bool mlc_row_is_learned(const mlc_row *row) {
    return row->outcome.threshold >= 0;
}

#endif
