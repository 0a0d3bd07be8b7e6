/* A breakdown in the form that results keep: only the namespaces that had events, each with its
 * name, so that it can outlive its trace. */
#ifndef MLC_SIM_TALLIES_H
#define MLC_SIM_TALLIES_H

#include "sim/breakdown.h"
#include "trace/trace.h"

typedef struct mlc_named_tally {
    char name[MLC_NAMESPACE_TEXT_BYTES];
    mlc_tally tally;
} mlc_named_tally;

/* The namespace with the most events comes first. All zero is empty. */
typedef struct mlc_tallies {
    mlc_named_tally *items;
    size_t count; /* at most MLC_NAMESPACE_ROWS */
} mlc_tallies;

/* The trace must have ended, since its namespaces have no names before that. */
mlc_status mlc_tallies_make(const mlc_breakdown *breakdown, const mlc_trace_summary *trace,
                            mlc_tallies *tallies, mlc_error *error);
mlc_status mlc_tallies_copy(const mlc_named_tally *items, size_t count, mlc_tallies *tallies,
                            mlc_error *error);
void mlc_tallies_free(mlc_tallies *tallies);

mlc_tally mlc_tallies_total(const mlc_tallies *tallies);
void mlc_tally_add(mlc_tally *sum, const mlc_tally *more);

/* A tally, added up over its operations. */
typedef struct mlc_tally_sums {
    uint64_t events, requests, writes, misses;
    uint64_t misses_by_cause[MLC_CAUSES];
} mlc_tally_sums;

mlc_tally_sums mlc_tally_sum(const mlc_tally *tally);

static inline bool mlc_kv_is_write(mlc_kv_op op) {
    return op == MLC_KV_SET || op == MLC_KV_ADD || op == MLC_KV_REPLACE || op == MLC_KV_APPEND;
}

#endif
