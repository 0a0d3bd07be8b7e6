#include "report/breakdown.h"

#include "report/columns.h"
#include "report/report.h"

enum { MOST_NAMESPACE_LINES = 10 };

const char *mlc_kv_op_name(mlc_kv_op op) {
    static const char *const names[MLC_KV_OPS] = {
        [MLC_KV_GET] = "get",       [MLC_KV_TOUCH] = "touch",   [MLC_KV_INCR] = "incr",
        [MLC_KV_SET] = "set",       [MLC_KV_ADD] = "add",       [MLC_KV_REPLACE] = "replace",
        [MLC_KV_APPEND] = "append", [MLC_KV_EXPIRE] = "expire", [MLC_KV_DELETE] = "delete",
        [MLC_KV_FLUSH] = "flush"};
    return names[op];
}

void mlc_print_cause_headings(FILE *out) {
    static const char *const headings[MLC_CAUSES] = {[MLC_CAUSE_NEVER_STORED] = "never stored",
                                                     [MLC_CAUSE_EVICTED] = "evicted",
                                                     [MLC_CAUSE_EXPIRED] = "expired",
                                                     [MLC_CAUSE_DELETED] = "deleted"};
    for (int cause = 0; cause < MLC_CAUSES; cause++)
        fprintf(out, " %12s", headings[cause]);
    putc('\n', out);
}

void mlc_print_causes(FILE *out, const uint64_t misses_by_cause[MLC_CAUSES]) {
    for (int cause = 0; cause < MLC_CAUSES; cause++)
        fprintf(out, " %12s", mlc_format_count(misses_by_cause[cause]).text);
    putc('\n', out);
}

/* By insertion, which leaves the busier of two with equal misses in front. */
static void sort_by_misses(mlc_named_tally *lines, size_t count) {
    for (size_t i = 1; i < count; i++) {
        mlc_named_tally line = lines[i];
        uint64_t misses = mlc_tally_sum(&line.tally).misses;
        size_t place = i;
        for (; place > 0 && mlc_tally_sum(&lines[place - 1].tally).misses < misses; place--)
            lines[place] = lines[place - 1];
        lines[place] = line;
    }
}

/* Returns the number of lines. */
static size_t choose_lines(const mlc_tallies *tallies, mlc_namespace_order order,
                           mlc_named_tally lines[MLC_NAMESPACE_ROWS]) {
    size_t count = 0;
    for (size_t i = 0; i < tallies->count; i++) {
        mlc_tally_sums sums = mlc_tally_sum(&tallies->items[i].tally);
        if (sums.requests || sums.writes)
            lines[count++] = tallies->items[i];
    }
    if (order == MLC_MOST_MISSES_FIRST)
        sort_by_misses(lines, count);
    if (count <= MOST_NAMESPACE_LINES)
        return count;
    mlc_named_tally *rest = &lines[MOST_NAMESPACE_LINES - 1];
    for (size_t i = MOST_NAMESPACE_LINES; i < count; i++)
        mlc_tally_add(&rest->tally, &lines[i].tally);
    strcpy(rest->name, "all the rest");
    return MOST_NAMESPACE_LINES;
}

static void print_namespace(FILE *out, const mlc_named_tally *line, int name_width) {
    mlc_tally_sums sums = mlc_tally_sum(&line->tally);
    mlc_label ratio = {"-"};
    if (sums.requests)
        snprintf(ratio.text, sizeof ratio.text, "%.4f", mlc_ratio(sums.misses, sums.requests));
    fputs("  ", out);
    int padding = name_width - mlc_print_text(out, line->name);
    fprintf(out, "%*s %11s %11s %10s", padding, "", mlc_format_count(sums.requests).text,
            mlc_format_count(sums.writes).text, ratio.text);
    mlc_print_causes(out, sums.misses_by_cause);
}

void mlc_print_namespaces(FILE *out, const mlc_tallies *tallies, mlc_namespace_order order) {
    mlc_named_tally lines[MLC_NAMESPACE_ROWS];
    size_t count = choose_lines(tallies, order, lines);
    int name_width = (int)strlen("namespace");
    for (size_t i = 0; i < count; i++)
        name_width = MLC_MAX(name_width, (int)strlen(lines[i].name));
    fprintf(out, "  %-*s %11s %11s %10s", name_width, "namespace", "requests", "writes",
            "miss ratio");
    mlc_print_cause_headings(out);
    for (size_t i = 0; i < count; i++)
        print_namespace(out, &lines[i], name_width);
}

void mlc_write_causes(mlc_json *json, const uint64_t misses_by_cause[MLC_CAUSES]) {
    for (mlc_cause cause = 0; cause < MLC_CAUSES; cause++)
        mlc_json_count(json, mlc_cause_column(cause), misses_by_cause[cause]);
}

static void write_operation(mlc_json *json, const mlc_tally *tally, mlc_kv_op op) {
    mlc_json_open(json, NULL, '{');
    mlc_json_string(json, "operation", mlc_kv_op_name(op));
    mlc_json_count(json, "events", tally->events[op]);
    if (mlc_kv_is_request(op)) {
        uint64_t misses = 0;
        for (int cause = 0; cause < MLC_CAUSES; cause++)
            misses += tally->misses[op][cause];
        mlc_json_count(json, "misses", misses);
        mlc_write_causes(json, tally->misses[op]);
    }
    mlc_json_close(json, '}');
}

static void write_operations(mlc_json *json, const mlc_tally *tally) {
    mlc_json_open(json, "operations", '[');
    for (mlc_kv_op op = 0; op < MLC_KV_OPS; op++)
        if (tally->events[op])
            write_operation(json, tally, op);
    mlc_json_close(json, ']');
}

static void write_namespace(mlc_json *json, const mlc_named_tally *named) {
    mlc_tally_sums sums = mlc_tally_sum(&named->tally);
    mlc_json_open(json, NULL, '{');
    mlc_json_string(json, "namespace", named->name);
    mlc_json_count(json, "requests", sums.requests);
    mlc_json_count(json, "writes", sums.writes);
    mlc_json_count(json, "misses", sums.misses);
    mlc_write_causes(json, sums.misses_by_cause);
    write_operations(json, &named->tally);
    mlc_json_close(json, '}');
}

void mlc_write_breakdown(mlc_json *json, const mlc_tallies *tallies) {
    mlc_tally total = mlc_tallies_total(tallies);
    write_operations(json, &total);
    mlc_json_open(json, "namespaces", '[');
    for (size_t i = 0; i < tallies->count; i++)
        write_namespace(json, &tallies->items[i]);
    mlc_json_close(json, ']');
}
