#include "report/columns.h"

#define TEXT(name, value) \
    { name, MLC_CELL_TEXT, .text = (value) }
#define COUNT(name, value) \
    { name, MLC_CELL_COUNT, .count = (value) }
#define REAL(name, value) \
    { name, MLC_CELL_REAL, .real = (value) }

const char *mlc_cause_column(mlc_cause cause) {
    static const char *const columns[MLC_CAUSES] = {[MLC_CAUSE_NEVER_STORED] =
                                                        "never_stored_misses",
                                                    [MLC_CAUSE_EVICTED] = "evicted_misses",
                                                    [MLC_CAUSE_EXPIRED] = "expired_misses",
                                                    [MLC_CAUSE_DELETED] = "deleted_misses"};
    return columns[cause];
}

static mlc_cell cause_cell(const mlc_row *row, mlc_cause cause) {
    return (mlc_cell){mlc_cause_column(cause), row->is_kv ? MLC_CELL_COUNT : MLC_CELL_EMPTY,
                      .count = row->misses_by_cause[cause]};
}

mlc_cells mlc_row_cells(const mlc_row *row) {
    const mlc_counts *counts = &row->outcome.counts;
    return (mlc_cells){{
        TEXT("trace", row->trace),
        TEXT("policy", row->policy),
        COUNT("iteration", row->iteration),
        COUNT("cache_size", row->cache_size),
        TEXT("size_unit", mlc_row_unit(row)),
        COUNT("requests", counts->requests),
        COUNT("misses", counts->misses),
        REAL("miss_ratio", mlc_ratio(counts->misses, counts->requests)),
        COUNT("requested_bytes", counts->requested_bytes),
        COUNT("missed_bytes", counts->missed_bytes),
        REAL("byte_miss_ratio", mlc_ratio(counts->missed_bytes, counts->requested_bytes)),
        COUNT("insertions", counts->insertions),
        COUNT("promotions", counts->promotions),
        COUNT("promoted_bytes", counts->promoted_bytes),
        TEXT("size_label", row->size_label),
        REAL("threshold", mlc_threshold_shown(row->outcome.threshold)),
        REAL("sample_rate", row->sample_rate),
        COUNT("writebacks", counts->writebacks),
        TEXT("replay", mlc_replay_name(row->is_kv)),
        cause_cell(row, MLC_CAUSE_NEVER_STORED),
        cause_cell(row, MLC_CAUSE_EVICTED),
        cause_cell(row, MLC_CAUSE_EXPIRED),
        cause_cell(row, MLC_CAUSE_DELETED),
    }};
}
