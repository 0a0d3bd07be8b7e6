/* The misses of a key-value replay by cause, operation and namespace, for the terminal and as
 * JSON. The results of `run` and the figures of `stats` share these. */
#ifndef MLC_REPORT_BREAKDOWN_H
#define MLC_REPORT_BREAKDOWN_H

#include "base/json.h"
#include "sim/tallies.h"

const char *mlc_kv_op_name(mlc_kv_op op);

/* Each of these two ends a line of a table. */
void mlc_print_cause_headings(FILE *out);
void mlc_print_causes(FILE *out, const uint64_t misses_by_cause[MLC_CAUSES]);

typedef enum mlc_namespace_order { MLC_BUSIEST_FIRST, MLC_MOST_MISSES_FIRST } mlc_namespace_order;

/* A line for each of the first few namespaces, and one for all the rest. */
void mlc_print_namespaces(FILE *out, const mlc_tallies *tallies, mlc_namespace_order order);

/* These write members of the object that is open. */
void mlc_write_causes(mlc_json *json, const uint64_t misses_by_cause[MLC_CAUSES]);
void mlc_write_breakdown(mlc_json *json, const mlc_tallies *tallies);

#endif
