#include "report/kv_stats.h"

#include "report/breakdown.h"
#include "sim/results.h"

static mlc_label amount(const mlc_trace_stats *stats, uint64_t value) {
    return mlc_format_capacity(value, mlc_stats_has_sizes(stats));
}

void mlc_kv_stats_print_totals(FILE *out, const mlc_trace_stats *stats) {
    const mlc_kv_stats *kv = &stats->kv;
    fprintf(out, "  %-18s about %s at its peak\n", "live data",
            amount(stats, mlc_stats_kv_curve(stats)->unlimited.peak_used).text);
    fprintf(out, "  %-18s %s: %s fills, %s blind\n", "writes", mlc_format_count(stats->writes).text,
            mlc_format_count(kv->fills).text, mlc_format_count(stats->writes - kv->fills).text);
    if (kv->ttls_seconds.total || kv->ttls_without_expiry)
        fprintf(out, "  %-18s %s with an expiry, %s without\n", "TTLs given",
                mlc_format_count(kv->ttls_seconds.total).text,
                mlc_format_count(kv->ttls_without_expiry).text);
    fprintf(out, "  %-18s %.1f%% of objects\n", "never requested",
            100 * mlc_ratio(kv->unrequested_objects, stats->trace.objects));
}

static void print_operations(FILE *out, const mlc_trace_stats *stats) {
    mlc_tally total = mlc_tallies_total(&mlc_stats_kv_curve(stats)->unlimited.tallies);
    fprintf(out, "\n  Operations, and their misses with unlimited room\n  %-14s %13s %7s",
            "operation", "events", "share");
    mlc_print_cause_headings(out);
    for (mlc_kv_op op = 0; op < MLC_KV_OPS; op++) {
        if (total.events[op] == 0)
            continue;
        fprintf(out, "  %-14s %13s %6.1f%%", mlc_kv_op_name(op),
                mlc_format_count(total.events[op]).text,
                100 * mlc_ratio(total.events[op], stats->trace.events));
        if (mlc_kv_is_request(op))
            mlc_print_causes(out, total.misses[op]);
        else
            putc('\n', out);
    }
}

static mlc_tally_sums sums_of(const mlc_kv_point *point) {
    mlc_tally total = mlc_tallies_total(&point->tallies);
    return mlc_tally_sum(&total);
}

static void print_point(FILE *out, const char *size, const mlc_kv_point *point) {
    mlc_tally_sums sums = sums_of(point);
    fprintf(out, "  %25s %10.4f", size, mlc_ratio(sums.misses, sums.requests));
    mlc_print_causes(out, sums.misses_by_cause);
}

static void print_curve(FILE *out, const mlc_trace_stats *stats) {
    const mlc_kv_curve *curve = mlc_stats_kv_curve(stats);
    fprintf(out, "\n  LRU's misses by cause; more memory can remove only those of evicted keys\n");
    fprintf(out, "  %25s %10s", "cache size", "miss ratio");
    mlc_print_cause_headings(out);
    for (const mlc_kv_point *point = curve->points; point < curve->points + curve->point_count;
         point++)
        print_point(out, amount(stats, point->cache_size).text, point);
    print_point(out, "unlimited", &curve->unlimited);
}

/* The largest cache that holds no more than half of the live data; NULL if there is none. */
static const mlc_kv_point *crowded_point(const mlc_kv_curve *curve) {
    for (size_t i = curve->point_count; i-- > 0;)
        if (curve->points[i].cache_size <= curve->unlimited.peak_used / 2)
            return &curve->points[i];
    return NULL;
}

void mlc_kv_stats_print_tables(FILE *out, const mlc_trace_stats *stats) {
    const mlc_kv_curve *curve = mlc_stats_kv_curve(stats);
    const mlc_kv_point *crowded = crowded_point(curve);
    print_operations(out, stats);
    print_curve(out, stats);
    fputs("\n  The busiest namespaces, with unlimited room\n", out);
    mlc_print_namespaces(out, &curve->unlimited.tallies, MLC_BUSIEST_FIRST);
    if (crowded && crowded->tallies.count > 1) {
        fprintf(out, "\n  The same, under LRU in %s\n", amount(stats, crowded->cache_size).text);
        mlc_print_namespaces(out, &crowded->tallies, MLC_BUSIEST_FIRST);
    }
}

static void write_misses(mlc_json *json, const mlc_kv_point *point) {
    mlc_tally_sums sums = sums_of(point);
    mlc_json_count(json, "misses", sums.misses);
    mlc_json_real(json, "miss_ratio", mlc_ratio(sums.misses, sums.requests));
    mlc_write_causes(json, sums.misses_by_cause);
    mlc_write_breakdown(json, &point->tallies);
}

static void write_curve(mlc_json *json, const char *name, const mlc_kv_curve *curve) {
    mlc_json_open(json, name, '[');
    for (size_t i = 0; i < curve->point_count; i++) {
        mlc_json_open(json, NULL, '{');
        mlc_json_count(json, "cache_size", curve->points[i].cache_size);
        write_misses(json, &curve->points[i]);
        mlc_json_close(json, '}');
    }
    mlc_json_close(json, ']');
}

void mlc_kv_stats_write_members(mlc_json *json, const mlc_trace_stats *stats) {
    const mlc_kv_stats *kv = &stats->kv;
    const mlc_kv_point *unlimited = &mlc_stats_kv_curve(stats)->unlimited;
    mlc_json_count(json, "ttls_without_expiry", kv->ttls_without_expiry);
    mlc_json_string(json, "replay", mlc_replay_name(stats->trace.is_kv));
    mlc_json_count(json, "events", stats->trace.events);
    mlc_json_count(json, "fills", kv->fills);
    mlc_json_count(json, "blind_writes", stats->writes - kv->fills);
    mlc_json_count(json, "unrequested_objects", kv->unrequested_objects);
    mlc_json_count(json, "peak_live_objects", kv->in_objects.unlimited.peak_used);
    mlc_json_count(json, "peak_live_bytes", unlimited->peak_used);
    mlc_json_open(json, "unlimited", '{');
    write_misses(json, unlimited);
    mlc_json_close(json, '}');
    write_curve(json, "lru_curve", &kv->in_objects);
    write_curve(json, "lru_curve_bytes", &kv->in_bytes);
}
