/* The counts behind `stats namespaces`.
 *
 * Each thread counts in a table of its own, so a request waits for no lock. The table has rows for
 * the busiest namespaces, and a rare one is counted with its family, or else with all the others. A
 * report adds up the threads' rows by name. */
#ifndef MLC_SERVER_NAMESPACES_H
#define MLC_SERVER_NAMESPACES_H

#include "base/busiest.h"
#include "base/namespace.h"
#include "mlclock/cache.h"

#include <pthread.h>
#include <stdatomic.h>

/* The first three are requests, which hit or miss. */
typedef enum srv_op { SRV_OP_GET, SRV_OP_TOUCH, SRV_OP_INCR, SRV_OP_SET, SRV_OP_DELETE } srv_op;

enum {
    SRV_OPS = SRV_OP_DELETE + 1,
    SRV_REQUEST_OPS = SRV_OP_INCR + 1,
    SRV_ABSENCES = MLC_WAS_DELETED + 1, /* a flush counts as a delete */

    /* A row's counts: of each operation, of each request's misses, and of the misses' causes, which
     * come from a sample. */
    SRV_FIRST_MISS_COUNT = SRV_OPS,
    SRV_FIRST_CAUSE_COUNT = SRV_FIRST_MISS_COUNT + SRV_REQUEST_OPS,
    SRV_NAMESPACE_COUNTS = SRV_FIRST_CAUSE_COUNT + SRV_ABSENCES,

    SRV_ROW_OF_NO_NAMESPACE = MLC_BUSIEST_MAX_ROWS,
    SRV_ROW_OF_OTHERS,
    SRV_NAMESPACE_ROWS,
};

typedef struct srv_namespace_name {
    char text[MLC_NAMESPACE_TEXT_BYTES];
    uint32_t recorded_id;
} srv_namespace_name;

typedef struct srv_namespaces {
    mlc_busiest busiest;
    _Atomic uint64_t counts[SRV_NAMESPACE_ROWS][SRV_NAMESPACE_COUNTS];
    /* The thread holds this to hand a row on or to clear the counts, and a report to read them. */
    pthread_mutex_t lock;
    srv_namespace_name names[MLC_BUSIEST_MAX_ROWS];
    _Atomic bool must_clear; /* since `stats reset`; only the thread itself may write its counts */
} srv_namespaces;

#define SRV_NAMESPACES_INITIALIZER                                                             \
    {                                                                                          \
        .busiest = {.max_rows = MLC_BUSIEST_MAX_ROWS, .eager_rows = MLC_BUSIEST_MAX_ROWS / 2}, \
        .lock = PTHREAD_MUTEX_INITIALIZER                                                      \
    }

/* Only the table's own thread may call these two. The second takes the results of
 * mlc_cache_why_absent. */
void srv_namespaces_count(srv_namespaces *table, const mlc_cache *cache, mlc_bytes key, srv_op op);
void srv_namespaces_count_miss(srv_namespaces *table, const mlc_cache *cache, mlc_bytes key,
                               srv_op op, mlc_absence absence, uint32_t weight);

typedef struct srv_namespace_total {
    srv_namespace_name name;
    uint64_t counts[SRV_NAMESPACE_COUNTS];
} srv_namespace_total;

enum { SRV_REPORTED_NAMESPACES = 16 };

/* Start it zeroed. */
typedef struct srv_namespace_report {
    srv_namespace_total named[4 * MLC_BUSIEST_MAX_ROWS], unnamed, others;
    size_t named_count;
} srv_namespace_report;

/* Any thread may add any table. */
void srv_namespace_report_add(srv_namespace_report *report, srv_namespaces *table);
/* Keeps the busiest few, in order, and scales the causes so that they add up to the misses. */
void srv_namespace_report_finish(srv_namespace_report *report);

/* The sum of `count` counts, from `first`. */
uint64_t srv_namespace_sum(const srv_namespace_total *total, size_t first, size_t count);

#endif
