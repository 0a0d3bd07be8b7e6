/* The terminal's view: one block for each trace and size, with the change against CLOCK. */
#include "report/breakdown.h"
#include "report/report.h"
#include "train/train.h"

#include <math.h>

typedef struct table {
    FILE *out;
    int name_width;
    bool has_oracle, has_loss, has_causes;
} table;

int mlc_print_text(FILE *out, const char *text) {
    int length = 0;
    for (; text[length]; length++)
        putc((unsigned char)text[length] < ' ' ? '?' : text[length], out);
    return length;
}

static mlc_label change_of(uint64_t count, const uint64_t *baseline, int decimals) {
    mlc_label label = {""};
    if (baseline && *baseline)
        snprintf(label.text, sizeof label.text, "%+.*f%%", decimals,
                 100 * (mlc_ratio(count, *baseline) - 1));
    return label;
}

static mlc_label suffix_of(const mlc_row *row) {
    mlc_label label = {""};
    if (row->type && (row->type->needs & MLC_NEEDS_REPLAYS))
        snprintf(label.text, sizeof label.text, " #%u *", row->iteration);
    else if (mlc_row_sees_future(row))
        strcpy(label.text, " *");
    return label;
}

static void print_row(table *t, const mlc_row *row, const mlc_row *clock) {
    const mlc_counts *own = &row->outcome.counts;
    const mlc_counts *base = clock && clock != row ? &clock->outcome.counts : NULL;
    bool is_loss = base && mlc_row_is_learned(row) && own->misses > base->misses;
    fputs("  ", t->out);
    int width = mlc_print_text(t->out, row->policy);
    fprintf(t->out, "%-*s %10.4f", t->name_width - width, suffix_of(row).text,
            mlc_ratio(own->misses, own->requests));
    if (row->in_bytes)
        fprintf(t->out, " %9.4f", mlc_ratio(own->missed_bytes, own->requested_bytes));
    fprintf(t->out, " %13s %9s%c%13s", mlc_format_count(own->misses).text,
            change_of(own->misses, base ? &base->misses : NULL, 2).text, is_loss ? '!' : ' ',
            mlc_format_count(own->promotions).text);
    if (base && base->promotions)
        fprintf(t->out, " %9s", change_of(own->promotions, &base->promotions, 1).text);
    if (row->type && (row->type->needs & MLC_NEEDS_WRITES))
        fprintf(t->out, "   %s write-backs", mlc_format_count(own->writebacks).text);
    putc('\n', t->out);
    t->has_oracle |= mlc_row_sees_future(row);
    t->has_loss |= is_loss;
}

static void print_timeline(const table *t, const mlc_row *row) {
    for (size_t i = 0; i < row->outcome.point_count; i++) {
        mlc_point interval = mlc_interval_of(&row->outcome, i);
        fprintf(t->out, "    to %-*s %10.4f%s %13s %23s", t->name_width - 5,
                mlc_format_count(interval.position).text,
                mlc_ratio(interval.misses, interval.requests), row->in_bytes ? "          " : "",
                mlc_format_count(interval.misses).text, mlc_format_count(interval.promotions).text);
        if (!isnan(interval.threshold))
            fprintf(t->out, "   threshold %.2f", (double)interval.threshold);
        putc('\n', t->out);
    }
}

static void print_causes(table *t, const mlc_row *rows, size_t count) {
    fprintf(t->out, "\n  Misses by cause\n  %-*s", t->name_width, "policy");
    mlc_print_cause_headings(t->out);
    for (const mlc_row *row = rows; row < rows + count; row++) {
        if (row->role == MLC_ROLE_SWEEP)
            continue;
        fputs("  ", t->out);
        int padding = t->name_width - mlc_print_text(t->out, row->policy);
        fprintf(t->out, "%*s", padding, "");
        mlc_print_causes(t->out, row->misses_by_cause);
    }
    t->has_causes = true;
}

/* A table for every policy would bury the comparison, so only the best of those asked for has one.
 */
static void print_namespaces(FILE *out, const mlc_row *rows, size_t count) {
    const mlc_row *best = NULL;
    for (const mlc_row *row = rows; row < rows + count; row++)
        if (row->role == MLC_ROLE_REQUESTED &&
            (!best || row->outcome.counts.misses < best->outcome.counts.misses))
            best = row;
    if (!best || best->tallies.count < 2)
        return;
    fputs("\n  Misses by namespace, under ", out);
    mlc_print_text(out, best->policy);
    putc('\n', out);
    mlc_print_namespaces(out, &best->tallies, MLC_MOST_MISSES_FIRST);
}

static void print_block(table *t, const mlc_row *rows, size_t count, bool with_timelines) {
    const mlc_row *clock = NULL;
    for (size_t i = 0; i < count && !clock; i++)
        clock = rows[i].is_baseline_policy ? &rows[i] : NULL;
    fprintf(t->out, "\nSize %s", mlc_format_capacity(rows->cache_size, rows->in_bytes).text);
    mlc_size size;
    mlc_error ignored;
    if (mlc_size_parse(mlc_text_of(rows->size_label), &size, &ignored) == MLC_OK &&
        size.kind == MLC_SIZE_SHARE)
        fprintf(t->out, " (%s of the working set)", size.label);
    fprintf(t->out, "\n  %-*s %10s%s %13s %9s %13s %9s\n", t->name_width, "policy", "miss ratio",
            rows->in_bytes ? "  by bytes" : "", "misses", "vs clock", "promotions", "vs clock");
    for (size_t i = 0; i < count; i++) {
        if (rows[i].role == MLC_ROLE_SWEEP)
            continue;
        print_row(t, &rows[i], clock);
        if (with_timelines)
            print_timeline(t, &rows[i]);
    }
    if (rows->is_kv) {
        print_causes(t, rows, count);
        print_namespaces(t->out, rows, count);
    }
}

static void print_trace(FILE *out, const mlc_results *results, const mlc_row *row) {
    const char *name = row->trace;
    const mlc_trace_summary *traces = results->traces.data;
    mlc_print_text(out, name);
    fputs(row->is_kv ? " (key-value replay)" : "", out);
    for (const mlc_trace_summary *trace = traces; trace < traces + results->trace_count; trace++) {
        if (strcmp(trace->name, name) != 0)
            continue;
        fprintf(out, ": %s, %s requests, %s", trace->format, mlc_format_count(trace->requests).text,
                mlc_format_capacity(trace->objects, false).text);
        if (trace->weighs_bytes && trace->working_set_bytes != trace->objects)
            fprintf(out, " of %s in all", mlc_format_bytes(trace->working_set_bytes).text);
        break;
    }
    putc('\n', out);
}

static bool same_trace(const mlc_row *a, const mlc_row *b) {
    return a->is_kv == b->is_kv && strcmp(a->trace, b->trace) == 0;
}

static bool same_block(const mlc_row *a, const mlc_row *b) {
    return a->cache_size == b->cache_size && a->in_bytes == b->in_bytes && same_trace(a, b);
}

static void print_table(FILE *out, const mlc_results *results, bool with_timelines) {
    const mlc_row *rows = results->rows.data;
    table t = {.out = out, .name_width = with_timelines ? 18 : 8};
    for (size_t i = 0; i < results->row_count; i++) {
        size_t width = strlen(rows[i].policy) + strlen(suffix_of(&rows[i]).text);
        if (rows[i].role != MLC_ROLE_SWEEP)
            t.name_width = MLC_MAX(t.name_width, (int)width);
    }
    for (size_t start = 0, end = 0; start < results->row_count; start = end) {
        while (end < results->row_count && same_block(&rows[start], &rows[end]))
            end++;
        if (start == 0 || !same_trace(&rows[start], &rows[start - 1])) {
            fputs(start ? "\n" : "", out);
            print_trace(out, results, &rows[start]);
        }
        print_block(&t, &rows[start], end - start, with_timelines);
    }
    fputs(t.has_oracle || t.has_loss || t.has_causes ? "\n" : "", out);
    fputs(t.has_oracle ? "* an oracle: it sees the future\n" : "", out);
    fputs(t.has_loss ? "! a loss: the learned policy misses more than clock\n" : "", out);
    fputs(t.has_causes ? "More memory can remove only the misses of evicted keys.\n" : "", out);
}

void mlc_report_table(FILE *out, const mlc_results *results, const char *command) {
    (void)command;
    print_table(out, results, false);
}

void mlc_report_timeline_table(FILE *out, const mlc_results *results, const char *command) {
    (void)command;
    print_table(out, results, true);
}

static mlc_label figure_of(double value) {
    mlc_label label = {"n/a"};
    if (!isnan(value))
        snprintf(label.text, sizeof label.text, "%.3f", value);
    return label;
}

static void print_tuned_thresholds(FILE *out, const mlc_training *training) {
    if (training->tuned_count == 0)
        return;
    fprintf(out,
            "\nThresholds chosen by replay, with the change against clock\n  %-12s %9s %11s %9s\n",
            "size", "threshold", "promotions", "misses");
    for (size_t i = 0; i < training->tuned_count; i++) {
        const mlc_tuned_threshold *tuned = &training->tuned[i];
        fprintf(out, "  %-12s %9.2f %+10.1f%% %+8.2f%%%s\n", tuned->size_label,
                (double)tuned->threshold, 100 * tuned->promotion_change, 100 * tuned->miss_change,
                tuned->threshold < 1 ? "" : "  acts as clock: no lower threshold was safe");
    }
}

void mlc_report_training(FILE *out, const mlc_results *results, const char *command) {
    (void)command;
    const mlc_training *training = results->training;
    const mlc_quality *quality = &training->quality;
    fprintf(out, "Sampled %s promotions, %.1f%% of them wasted, and held out %s.\n",
            mlc_format_count(training->examples).text, 100 * training->wasted_share,
            mlc_format_count(quality->held_out).text);
    fputs("\nWeights on scaled features (positive: more likely wasted)\n", out);
    for (size_t i = 0; i < training->features.count; i++)
        fprintf(out, "  %-24s %+8.4f\n", mlc_feature_name_of(training->features.items[i]).text,
                (double)training->linear.weights[i]);
    fprintf(out, "  %-24s %+8.4f\n", "intercept", (double)training->linear.intercept);

    fprintf(out, "\nOn held-out data, at threshold %g: precision %s, recall %s, AUC %s\n",
            (double)quality->threshold, figure_of(quality->precision).text,
            figure_of(quality->recall).text, figure_of(quality->auc).text);
    print_tuned_thresholds(out, training);
}
