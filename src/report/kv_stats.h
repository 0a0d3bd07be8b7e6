/* The parts of a trace's statistics that only key-value traffic has. */
#ifndef MLC_REPORT_KV_STATS_H
#define MLC_REPORT_KV_STATS_H

#include "analysis/stats.h"
#include "base/json.h"

/* Lines for the list of totals. */
void mlc_kv_stats_print_totals(FILE *out, const mlc_trace_stats *stats);
/* The operations, LRU's misses, and the namespaces. */
void mlc_kv_stats_print_tables(FILE *out, const mlc_trace_stats *stats);
void mlc_kv_stats_write_members(mlc_json *json, const mlc_trace_stats *stats);

#endif
