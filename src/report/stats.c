/* A trace's statistics, for the terminal and as JSON. */
#include "analysis/stats.h"
#include "base/json.h"
#include "report/kv_stats.h"
#include "report/report.h"

#include <math.h>

static mlc_label amount(uint64_t value, bool in_bytes) {
    return in_bytes ? mlc_format_bytes(value) : mlc_format_count(value);
}

static mlc_label format_seconds(uint64_t seconds) {
    mlc_label label = mlc_format_count(seconds);
    size_t length = strlen(label.text);
    snprintf(label.text + length, sizeof label.text - length, " s");
    return label;
}

static void print_spread(FILE *out, const char *name, const mlc_spread *spread,
                         mlc_label (*format)(uint64_t)) {
    if (spread->total == 0)
        return;
    fprintf(out, "  %-18s from %s; half up to %s, 90%% up to %s, all up to %s\n", name,
            format(spread->min).text, format(mlc_spread_quantile(spread, 0.5)).text,
            format(mlc_spread_quantile(spread, 0.9)).text, format(spread->max).text);
}

static void print_curve(FILE *out, const mlc_trace_stats *stats, bool in_bytes) {
    enum { MOST_ROWS = 12 };
    mlc_curve_point points[MLC_SPREAD_BINS];
    size_t count = mlc_stats_lru_curve(stats, in_bytes, points);
    fprintf(out, "\n  LRU in %-11s %10s %13s\n", in_bytes ? "bytes" : "objects", "miss ratio",
            "misses");
    for (size_t i = 0; i < count; i++) {
        uint64_t size = points[i].cache_size;
        bool is_shown =
            (size & (size - 1)) == 0 && size >= points[count - 1].cache_size >> (MOST_ROWS - 1);
        if (is_shown || i + 1 == count)
            fprintf(out, "  %18s %10.4f %13s\n", amount(size, in_bytes).text,
                    mlc_ratio(points[i].misses, stats->trace.requests),
                    mlc_format_count(points[i].misses).text);
    }
}

static void print_totals(FILE *out, const mlc_trace_stats *stats) {
    const mlc_trace_summary *trace = &stats->trace;
    uint32_t span = stats->last_seconds - stats->first_seconds;
    fprintf(out, "  %-18s %s\n  %-18s %s\n", "requests", mlc_format_count(trace->requests).text,
            "objects", mlc_format_count(trace->objects).text);
    if (mlc_stats_has_sizes(stats))
        fprintf(out, "  %-18s %s requested, %s distinct\n", "bytes",
                mlc_format_bytes(trace->requested_bytes).text,
                mlc_format_bytes(trace->working_set_bytes).text);
    if (trace->fields & MLC_FIELD_TIME)
        fprintf(out, "  %-18s %s s (%u:%02u:%02u)\n", "time span", mlc_format_count(span).text,
                span / 3600, span / 60 % 60, span % 60);
    if (trace->is_kv)
        mlc_kv_stats_print_totals(out, stats);
    else if (trace->fields & MLC_FIELD_WRITE)
        fprintf(out, "  %-18s %.1f%% of requests\n", "writes",
                100 * mlc_ratio(stats->writes, trace->requests));
    fprintf(out, "  %-18s %.1f%% of objects\n", "requested once",
            100 * mlc_ratio(stats->one_hit_objects, trace->objects));
    if (!isnan(stats->zipf_alpha))
        fprintf(out, "  %-18s alpha %.2f, R^2 %.3f\n", "Zipf fit", stats->zipf_alpha,
                stats->zipf_r_squared);
}

static void print_curves(FILE *out, const mlc_trace_stats *stats) {
    print_curve(out, stats, false);
    if (mlc_stats_has_sizes(stats))
        print_curve(out, stats, true);
    if (stats->resized_requests)
        fprintf(out,
                "\n  %s requests change their object's size; the curve in bytes keeps the first.\n",
                mlc_format_count(stats->resized_requests).text);
}

void mlc_report_stats(FILE *out, const mlc_results *results, const char *command) {
    (void)command;
    const mlc_trace_stats *stats = results->stats;
    mlc_print_text(out, stats->trace.name);
    fprintf(out, "%s: %s\n", stats->trace.is_kv ? " (key-value replay)" : "", stats->trace.format);
    print_totals(out, stats);
    if (mlc_stats_has_sizes(stats))
        print_spread(out, "object size", &stats->sizes, mlc_format_bytes);
    print_spread(out, "reuse distance", &stats->reuse_objects, mlc_format_count);
    if (stats->trace.is_kv) {
        print_spread(out, "TTL", &stats->kv.ttls_seconds, format_seconds);
        mlc_kv_stats_print_tables(out, stats);
    } else {
        print_curves(out, stats);
    }
}

static void write_pair(mlc_json *json, const char *name, uint64_t value, const char *other_name,
                       uint64_t other) {
    mlc_json_open(json, NULL, '{');
    mlc_json_count(json, name, value);
    mlc_json_count(json, other_name, other);
    mlc_json_close(json, '}');
}

static void write_spread(mlc_json *json, const char *name, const mlc_spread *spread) {
    mlc_json_open(json, name, '[');
    for (size_t bin = 0; spread->total && bin < MLC_SPREAD_BINS; bin++)
        if (mlc_spread_limit(bin) >= spread->min &&
            (bin == 0 || mlc_spread_limit(bin - 1) < spread->max))
            write_pair(json, "up_to", mlc_spread_limit(bin), "count", spread->counts[bin]);
    mlc_json_close(json, ']');
}

static void write_curve(mlc_json *json, const char *name, const mlc_trace_stats *stats,
                        bool in_bytes) {
    mlc_curve_point points[MLC_SPREAD_BINS];
    size_t count =
        in_bytes && !mlc_stats_has_sizes(stats) ? 0 : mlc_stats_lru_curve(stats, in_bytes, points);
    mlc_json_open(json, name, '[');
    for (size_t i = 0; i < count; i++) {
        mlc_json_open(json, NULL, '{');
        mlc_json_count(json, "cache_size", points[i].cache_size);
        mlc_json_count(json, "misses", points[i].misses);
        mlc_json_real(json, "miss_ratio", mlc_ratio(points[i].misses, stats->trace.requests));
        mlc_json_close(json, '}');
    }
    mlc_json_close(json, ']');
}

static void write_count_if(mlc_json *json, bool is_known, const char *name, uint64_t value) {
    if (is_known)
        mlc_json_count(json, name, value);
    else
        mlc_json_null(json, name);
}

void mlc_stats_write_members(mlc_json *json, const mlc_trace_stats *stats) {
    const mlc_trace_summary *trace = &stats->trace;
    mlc_json_string(json, "trace", trace->name);
    mlc_json_string(json, "trace_format", trace->format);
    mlc_json_count(json, "requests", trace->requests);
    mlc_json_count(json, "objects", trace->objects);
    mlc_json_count(json, "requested_bytes", trace->requested_bytes);
    mlc_json_count(json, "working_set_bytes", trace->working_set_bytes);
    mlc_json_count(json, "resized_requests", stats->resized_requests);
    write_count_if(json, trace->fields & MLC_FIELD_TIME, "first_time", stats->first_seconds);
    write_count_if(json, trace->fields & MLC_FIELD_TIME, "time_span_seconds",
                   stats->last_seconds - stats->first_seconds);
    write_count_if(json, trace->fields & MLC_FIELD_WRITE, "writes", stats->writes);
    mlc_json_count(json, "one_hit_objects", stats->one_hit_objects);
    mlc_json_real(json, "one_hit_share", mlc_ratio(stats->one_hit_objects, trace->objects));
    mlc_json_real(json, "zipf_alpha", stats->zipf_alpha);
    mlc_json_real(json, "zipf_r_squared", stats->zipf_r_squared);
    mlc_json_open(json, "popularity", '[');
    for (size_t i = 0; i < stats->rank_count; i++)
        write_pair(json, "rank", mlc_spread_limit(i), "requests", stats->rank_requests[i]);
    mlc_json_close(json, ']');
    write_spread(json, "object_sizes", &stats->sizes);
    write_spread(json, "reuse_distances", &stats->reuse_objects);
    if (trace->is_kv) {
        write_spread(json, "ttls", &stats->kv.ttls_seconds);
        mlc_kv_stats_write_members(json, stats);
    } else {
        write_curve(json, "lru_curve", stats, false);
        write_curve(json, "lru_curve_bytes", stats, true);
    }
}
