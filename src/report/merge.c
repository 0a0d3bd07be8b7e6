#include "base/csv.h"
#include "base/random.h"
#include "policy/spec.h"
#include "report/columns.h"
#include "report/report.h"
#include "trace/ids.h"
#include "trace/text/csv_reader.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>

typedef struct merger {
    mlc_results *results;
    const mlc_observer *observer;
    mlc_ids rows; /* numbers each distinct run, which makes the number its index in the results */
    mlc_ids traces;
    mlc_array trace_requests; /* by the number that `traces` gives a name */
} merger;

static mlc_status need_column(const mlc_csv_reader *csv, const char *name, int *column,
                              mlc_error *error) {
    *column = mlc_csv_reader_column(csv, name);
    if (*column == MLC_NO_COLUMN)
        return mlc_fail(error, MLC_BAD_INPUT,
                        "%s: the header has no column %s; expected a file from `mlclock run --csv`",
                        csv->lines.source->name, name);
    return MLC_OK;
}

static mlc_status read_text(const mlc_csv_reader *csv, const char *name, mlc_text *text,
                            mlc_error *error) {
    int column;
    MLC_TRY(need_column(csv, name, &column, error));
    *text = mlc_csv_unguard(csv->cells[column]);
    return MLC_OK;
}

static mlc_status read_counts(const mlc_csv_reader *csv, mlc_row *row, mlc_error *error) {
    mlc_counts *counts = &row->outcome.counts;
    uint64_t iteration = 0;
    const struct {
        const char *name;
        uint64_t *value;
        const uint64_t *limit; /* a count that was read before it */
    } fields[] = {
        {"iteration", &iteration, &(uint64_t){UINT32_MAX}},
        {"cache_size", &row->cache_size, NULL},
        {"requests", &counts->requests, NULL},
        {"misses", &counts->misses, &counts->requests},
        {"requested_bytes", &counts->requested_bytes, NULL},
        {"missed_bytes", &counts->missed_bytes, &counts->requested_bytes},
        {"insertions", &counts->insertions, NULL},
        {"promotions", &counts->promotions, NULL},
        {"promoted_bytes", &counts->promoted_bytes, NULL},
    };
    for (size_t i = 0; i < MLC_COUNT(fields); i++) {
        int column;
        MLC_TRY(need_column(csv, fields[i].name, &column, error));
        MLC_TRY(mlc_csv_reader_count(csv, column, fields[i].value, error));
        if (fields[i].limit && *fields[i].value > *fields[i].limit)
            return mlc_csv_reader_reject(csv, column, "no more than the row's total", error);
    }
    row->iteration = (unsigned)iteration;
    return MLC_OK;
}

static mlc_status read_details(const mlc_csv_reader *csv, mlc_row *row, mlc_error *error) {
    int unit, label = mlc_csv_reader_column(csv, "size_label");
    int threshold = mlc_csv_reader_column(csv, "threshold");
    size_t unit_index;
    double value = NAN;
    MLC_TRY(need_column(csv, "size_unit", &unit, error));
    if (!mlc_name_in(csv->cells[unit], "objects|bytes", &unit_index))
        return mlc_csv_reader_reject(csv, unit, "objects or bytes", error);
    row->in_bytes = unit_index == 1;
    if (label != MLC_NO_COLUMN)
        snprintf(row->size_label, sizeof row->size_label, "%.*s", MLC_QUOTE(csv->cells[label]));
    if (threshold != MLC_NO_COLUMN && csv->cells[threshold].length)
        MLC_TRY(mlc_csv_reader_real(csv, threshold, &value, error));
    if (value < 0 || value > 1)
        return mlc_csv_reader_reject(csv, threshold, "a number from 0 to 1", error);
    row->outcome.threshold = (float)value;
    int rate = mlc_csv_reader_column(csv, "sample_rate");
    int writebacks = mlc_csv_reader_column(csv, "writebacks");
    if (writebacks != MLC_NO_COLUMN && csv->cells[writebacks].length)
        MLC_TRY(mlc_csv_reader_count(csv, writebacks, &row->outcome.counts.writebacks, error));
    row->sample_rate = 1;
    if (rate != MLC_NO_COLUMN && csv->cells[rate].length)
        MLC_TRY(mlc_csv_reader_real(csv, rate, &row->sample_rate, error));
    return MLC_OK;
}

static mlc_status read_causes(const mlc_csv_reader *csv, mlc_row *row, mlc_error *error) {
    static const char expected[] = "causes that add up to the row's misses";
    uint64_t unexplained = row->outcome.counts.misses;
    int column = MLC_NO_COLUMN;
    for (mlc_cause cause = 0; cause < MLC_CAUSES; cause++) {
        MLC_TRY(need_column(csv, mlc_cause_column(cause), &column, error));
        MLC_TRY(mlc_csv_reader_count(csv, column, &row->misses_by_cause[cause], error));
        if (row->misses_by_cause[cause] > unexplained)
            return mlc_csv_reader_reject(csv, column, expected, error);
        unexplained -= row->misses_by_cause[cause];
    }
    return unexplained ? mlc_csv_reader_reject(csv, column, expected, error) : MLC_OK;
}

/* A row that does not name its replay is from a release that replayed only reads. */
static mlc_status read_replay(const mlc_csv_reader *csv, mlc_row *row, mlc_error *error) {
    int column = mlc_csv_reader_column(csv, "replay");
    size_t index;
    if (column == MLC_NO_COLUMN || csv->cells[column].length == 0)
        return MLC_OK;
    if (!mlc_name_in(csv->cells[column], "reads|kv", &index))
        return mlc_csv_reader_reject(csv, column, "reads or kv", error);
    row->is_kv = index == 1;
    return row->is_kv ? read_causes(csv, row, error) : MLC_OK;
}

/* A policy from a later version, or one that the user has renamed, is shown under its text. */
static void identify_policy(mlc_row *row, mlc_text policy) {
    char text[256];
    mlc_policy_spec spec;
    mlc_error ignored;
    snprintf(text, sizeof text, "%.*s", (int)policy.length, policy.data);
    bool is_known = mlc_spec_parse(text, &spec, &ignored) == MLC_OK;
    row->type = is_known ? spec.type : NULL;
    row->is_baseline_policy = is_known && mlc_spec_is_baseline(&spec);
}

static mlc_key fold(mlc_key key, uint64_t more) {
    return (mlc_key){mlc_mix64(key.value) ^ more, key.check};
}

/* The two replays of one file count different things, so they are two traces. */
static mlc_key trace_key(mlc_text trace, const mlc_row *row) {
    return fold(mlc_key_hash(trace), row->is_kv);
}

static mlc_key block_key(mlc_text trace, const mlc_row *row) {
    return fold(trace_key(trace, row), row->cache_size * 2 + row->in_bytes);
}

static mlc_status number_key(mlc_ids *table, mlc_key key, uint32_t *number, mlc_error *error) {
    return mlc_ids_assign_one(table, key, number) ? MLC_OK : mlc_fail_memory(error);
}

static bool same_counts(const mlc_row *a, const mlc_row *b) {
    return memcmp(&a->outcome.counts, &b->outcome.counts, sizeof(mlc_counts)) == 0 &&
           memcmp(a->misses_by_cause, b->misses_by_cause, sizeof a->misses_by_cause) == 0;
}

/* Says whether the row needs no further place: it is new and now added, or an exact repeat. */
static mlc_status try_add(merger *m, mlc_row *row, mlc_text trace, mlc_text policy, bool *is_placed,
                          mlc_error *error) {
    mlc_key key = fold(fold(block_key(trace, row), mlc_key_hash(policy).value), row->iteration);
    uint32_t index;
    MLC_TRY(number_key(&m->rows, key, &index, error));
    *is_placed = true;
    if (index == m->results->row_count)
        return mlc_results_add_row(m->results, row, trace, policy, error);
    *is_placed = same_counts(mlc_results_row(m->results, index), row);
    return MLC_OK;
}

/* Runs with different numbers of requests cannot be compared, even under one name such as stdin. */
static mlc_status settle_trace_name(merger *m, const mlc_row *row, mlc_text *trace, char *spare,
                                    size_t spare_bytes, mlc_error *error) {
    uint64_t requests = row->outcome.counts.requests;
    uint32_t known = m->traces.count, number;
    MLC_TRY(number_key(&m->traces, trace_key(*trace, row), &number, error));
    if (!mlc_array_reserve(&m->trace_requests, m->traces.count, sizeof requests))
        return mlc_fail_memory(error);
    uint64_t *first = (uint64_t *)m->trace_requests.data + number;
    *first = number == known ? requests : *first;
    if (*first != requests) {
        snprintf(spare, spare_bytes, "%.*s (%s requests)", (int)trace->length, trace->data,
                 mlc_format_count(requests).text);
        *trace = mlc_text_of(spare);
    }
    return MLC_OK;
}

/* The same run with other counts (another model or seed) is kept under a longer name. */
static mlc_status add_row(merger *m, const mlc_csv_reader *csv, mlc_error *error) {
    mlc_row row = {0};
    mlc_text trace, policy;
    bool is_placed;
    MLC_TRY(read_text(csv, "trace", &trace, error));
    MLC_TRY(read_text(csv, "policy", &policy, error));
    MLC_TRY(read_counts(csv, &row, error));
    MLC_TRY(read_details(csv, &row, error));
    MLC_TRY(read_replay(csv, &row, error));
    char longer_name[PATH_MAX];
    MLC_TRY(settle_trace_name(m, &row, &trace, longer_name, sizeof longer_name, error));
    identify_policy(&row, policy);
    MLC_TRY(try_add(m, &row, trace, policy, &is_placed, error));
    for (unsigned copy = 2; !is_placed; copy++) {
        char name[128];
        snprintf(name, sizeof name, "%.*s (%u)", MLC_QUOTE(policy), copy);
        row.is_baseline_policy = false;
        MLC_TRY(try_add(m, &row, trace, mlc_text_of(name), &is_placed, error));
        if (is_placed)
            mlc_observe_notice(m->observer,
                               "%s: line %llu: an earlier row has other counts for this trace, "
                               "policy and size; this one is shown as %s",
                               csv->lines.source->name, (unsigned long long)csv->lines.number,
                               name);
    }
    return MLC_OK;
}

static mlc_status add_rows(merger *m, mlc_csv_reader *csv, mlc_error *error) {
    int column;
    MLC_TRY(need_column(csv, "policy", &column, error));
    for (;;) {
        bool has_row;
        MLC_TRY(mlc_csv_reader_next(csv, &has_row, error));
        if (!has_row)
            return MLC_OK;
        MLC_TRY(add_row(m, csv, error));
        const mlc_source *source = csv->lines.source;
        if (source->cursor == source->end && source->at_end && source->end[-1] != csv->lines.ending)
            mlc_observe_notice(m->observer,
                               "%s: the last line has no ending, so it may be cut short",
                               source->name);
    }
}

static mlc_status add_file(merger *m, const char *path, mlc_error *error) {
    mlc_source *source;
    mlc_csv_reader csv;
    MLC_TRY(mlc_source_open(path, &source, error));
    mlc_status status = mlc_csv_reader_open(&csv, source, error);
    if (status == MLC_OK)
        status = add_rows(m, &csv, error);
    mlc_csv_reader_close(&csv);
    return status;
}

typedef struct ordered_row {
    uint32_t trace, block, index; /* each numbered by first appearance */
    mlc_row row;
} ordered_row;

static int compare_places(const void *left, const void *right) {
    const ordered_row *a = left, *b = right;
    if (a->trace != b->trace)
        return a->trace < b->trace ? -1 : 1;
    if (a->block != b->block)
        return a->block < b->block ? -1 : 1;
    return a->index < b->index ? -1 : 1;
}

static mlc_status group_rows(mlc_results *results, ordered_row *order, mlc_ids *groups,
                             mlc_error *error) {
    for (uint32_t i = 0; i < results->row_count; i++) {
        order[i] = (ordered_row){.index = i, .row = *mlc_results_row(results, i)};
        mlc_text trace = mlc_text_of(order[i].row.trace);
        MLC_TRY(number_key(groups, trace_key(trace, &order[i].row), &order[i].trace, error));
        MLC_TRY(number_key(groups, block_key(trace, &order[i].row), &order[i].block, error));
    }
    qsort(order, results->row_count, sizeof *order, compare_places);
    for (size_t i = 0; i < results->row_count; i++)
        *mlc_results_row(results, i) = order[i].row;
    return MLC_OK;
}

mlc_status mlc_report_merge(const char *const *paths, size_t path_count, mlc_results *results,
                            const mlc_observer *observer, mlc_error *error) {
    merger m = {.results = results, .observer = observer};
    mlc_status status = MLC_OK;
    for (size_t i = 0; status == MLC_OK && i < path_count; i++)
        status = add_file(&m, paths[i], error);
    mlc_ids_free(&m.rows);
    mlc_ids_free(&m.traces);
    mlc_array_free(&m.trace_requests);
    MLC_TRY(status);
    if (results->row_count == 0)
        return mlc_fail(error, MLC_BAD_INPUT, "%s: no result rows", paths[0]);

    mlc_ids groups = {0};
    ordered_row *order = calloc(results->row_count, sizeof *order);
    status = order ? group_rows(results, order, &groups, error) : mlc_fail_memory(error);
    mlc_ids_free(&groups);
    free(order);
    return status;
}
