/* What a line says beyond its request, and the events that are made of it. A replay of reads needs
 * none of this, and never runs it. */
#ifndef MLC_TRACE_DETAILS_H
#define MLC_TRACE_DETAILS_H

#include "trace/namespaces.h"
#include "trace/ops.h"
#include "trace/request.h"

struct mlc_reader;

/* A clock that follows a trace's times, but never runs backwards. */
typedef struct mlc_trace_clock {
    bool is_started;
    uint64_t elapsed_ms;
    uint64_t latest_ms; /* the trace's time when it read `elapsed_ms` */
    /* The lines in a row that were far behind it, and the time of the first. */
    uint32_t stray_lines;
    uint64_t first_stray_ms;
} mlc_trace_clock;

typedef struct mlc_details {
    /* A format sets those that its line has. */
    mlc_line_op op;        /* if unknown, the record's `op` decides */
    uint32_t milliseconds; /* to add to the request's seconds */
    bool has_ttl, is_fill;
    double ttl_seconds; /* as the line has it, however absurd */
    uint64_t key_bytes;
    mlc_line_namespace space;

    /* What mlc_details_settle makes of them. */
    mlc_kv_event event;
    mlc_kv_event sequel; /* follows each `event` if `has_sequel`, as an expire does a gat's get */
    bool has_sequel;

    /* These last from line to line. */
    mlc_trace_clock clock;
    bool owes_sequel;
    mlc_request last_request;
} mlc_details;

/* Forgets the last line. */
void mlc_details_clear(mlc_details *details);
/* Makes the events of the reader's current record, which it may change or mark as skipped. */
void mlc_details_settle(struct mlc_reader *reader);

#endif
