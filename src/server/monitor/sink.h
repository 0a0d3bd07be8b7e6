/* Where the figures of `stats` go, and the groups of them that have files of their own. */
#ifndef MLC_SERVER_SINK_H
#define MLC_SERVER_SINK_H

#include "server/monitor/stats.h"

typedef struct srv_sink {
    srv_stat_writer *write;
    void *context;
    char prefix[24]; /* of each name */
} srv_sink;

void srv_put(srv_sink to, const char *name, const char *value);
void srv_put_count(srv_sink to, const char *name, uint64_t count);
void srv_put_real(srv_sink to, const char *name, double value);
/* The same sink, for a numbered row of a group. */
srv_sink srv_sink_for_row(srv_sink to, size_t row);

/* The counts since the last `stats reset`. */
typedef struct srv_totals {
    uint64_t counts[SRV_COUNTER_COUNT];
    mlc_cache_stats cache;
} srv_totals;

typedef void srv_stats_group(srv_server *server, const srv_totals *totals, srv_sink to);

/* In groups.c. */
srv_stats_group srv_put_settings, srv_put_namespaces, srv_put_sizing, srv_put_connections,
    srv_put_items, srv_put_slabs, srv_put_sizes;

#endif
