/* The lines that `watch` shows. Each watcher has a buffer of its own. A line that does not fit is
 * lost to that watcher alone, so a slow one delays no request. Any thread may call. */
#ifndef MLC_SERVER_LOG_H
#define MLC_SERVER_LOG_H

#include "server/budget.h"
#include "server/buffer.h"

typedef enum srv_topic {
    SRV_FETCHERS = 1,
    SRV_MUTATIONS = 2,
    SRV_EVICTIONS = 4,
    SRV_CONNEVENTS = 8,
    SRV_DELETIONS = 16,
} srv_topic;

typedef struct srv_watcher srv_watcher;

typedef struct srv_log {
    _Atomic unsigned topics; /* that anyone watches */
    _Atomic uint64_t line_count, sent_count, skipped_count;
    _Atomic unsigned watcher_count;
    pthread_mutex_t lock; /* for the watchers and their buffers; nothing else is locked under it */
    srv_watcher *watchers;
} srv_log;

static inline bool srv_log_wants(const srv_log *log, srv_topic topic) {
    return atomic_load_explicit(&log->topics, memory_order_relaxed) & topic;
}

/* Puts the time and a serial number before the text, and a newline after it. */
MLC_PRINTF(3) void srv_log_write(srv_log *log, srv_topic topic, const char *format, ...);

/* NULL if there are too many, or no room for its buffer. */
srv_watcher *srv_watcher_open(srv_log *log, unsigned topics, srv_budget *budget, size_t bytes);
/* Moves up to `max_bytes` of its lines to `out`. Returns true if more are waiting. */
bool srv_watcher_take(srv_watcher *watcher, srv_buffer *out, size_t max_bytes);
void srv_watcher_close(srv_watcher *watcher);

#endif
