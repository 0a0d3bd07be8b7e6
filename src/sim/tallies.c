#include "sim/tallies.h"

#include <stdlib.h>

mlc_tally_sums mlc_tally_sum(const mlc_tally *tally) {
    mlc_tally_sums sums = {0};
    for (mlc_kv_op op = 0; op < MLC_KV_OPS; op++) {
        sums.events += tally->events[op];
        sums.requests += mlc_kv_is_request(op) ? tally->events[op] : 0;
        sums.writes += mlc_kv_is_write(op) ? tally->events[op] : 0;
    }
    for (int op = 0; op < MLC_KV_REQUEST_OPS; op++) {
        for (int cause = 0; cause < MLC_CAUSES; cause++) {
            sums.misses += tally->misses[op][cause];
            sums.misses_by_cause[cause] += tally->misses[op][cause];
        }
    }
    return sums;
}

void mlc_tally_add(mlc_tally *sum, const mlc_tally *more) {
    for (int op = 0; op < MLC_KV_OPS; op++)
        sum->events[op] += more->events[op];
    for (int op = 0; op < MLC_KV_REQUEST_OPS; op++)
        for (int cause = 0; cause < MLC_CAUSES; cause++)
            sum->misses[op][cause] += more->misses[op][cause];
}

mlc_tally mlc_tallies_total(const mlc_tallies *tallies) {
    mlc_tally total = {0};
    for (size_t i = 0; i < tallies->count; i++)
        mlc_tally_add(&total, &tallies->items[i].tally);
    return total;
}

static int compare_busiest_first(const void *left, const void *right) {
    const mlc_named_tally *a = left, *b = right;
    uint64_t a_events = mlc_tally_sum(&a->tally).events, b_events = mlc_tally_sum(&b->tally).events;
    if (a_events != b_events)
        return a_events > b_events ? -1 : 1;
    return strcmp(a->name, b->name);
}

mlc_status mlc_tallies_make(const mlc_breakdown *breakdown, const mlc_trace_summary *trace,
                            mlc_tallies *tallies, mlc_error *error) {
    mlc_named_tally used[MLC_NAMESPACE_ROWS];
    size_t count = 0;
    for (size_t row = 0; row < MLC_NAMESPACE_ROWS; row++) {
        if (mlc_tally_sum(&breakdown->by_namespace[row]).events == 0)
            continue;
        assert(trace->namespace_names[row][0]);
        memcpy(used[count].name, trace->namespace_names[row], sizeof used->name);
        used[count++].tally = breakdown->by_namespace[row];
    }
    qsort(used, count, sizeof *used, compare_busiest_first);
    return mlc_tallies_copy(used, count, tallies, error);
}

mlc_status mlc_tallies_copy(const mlc_named_tally *items, size_t count, mlc_tallies *tallies,
                            mlc_error *error) {
    assert(count <= MLC_NAMESPACE_ROWS);
    *tallies = (mlc_tallies){0};
    if (count == 0)
        return MLC_OK;
    tallies->items = malloc(count * sizeof *items);
    if (!tallies->items)
        return mlc_fail_memory(error);
    memcpy(tallies->items, items, count * sizeof *items);
    tallies->count = count;
    return MLC_OK;
}

void mlc_tallies_free(mlc_tallies *tallies) {
    free(tallies->items);
    *tallies = (mlc_tallies){0};
}
