/* What all threads share, and what each has to itself. */
#ifndef MLC_SERVER_SERVER_H
#define MLC_SERVER_SERVER_H

#include "server/buffer.h"
#include "server/namespaces.h"
#include "server/settings.h"

#include <pthread.h>
#include <stdatomic.h>
#include <time.h>

/* Clients choose features by this number, so it is that of the memcached whose protocol is
 * spoken. */
#define SRV_VERSION "1.6.18-mlclock"

/* clang-format off */
#define SRV_COUNTERS(X) \
    X(total_connections) X(rejected_connections) X(conn_yields) X(idle_kicks) \
    X(cmd_get) X(cmd_set) X(cmd_flush) X(cmd_touch) X(cmd_meta) \
    X(get_hits) X(get_misses) X(delete_hits) X(delete_misses) X(touch_hits) X(touch_misses) \
    X(incr_hits) X(incr_misses) X(decr_hits) X(decr_misses) \
    X(cas_hits) X(cas_misses) X(cas_badval) X(store_too_large) X(store_no_memory) \
    X(bytes_read) X(bytes_written)
/* clang-format on */

#define SRV_ENUMERATE(name) SRV_##name,
typedef enum srv_counter { SRV_COUNTERS(SRV_ENUMERATE) SRV_COUNTER_COUNT } srv_counter;

typedef struct srv_server srv_server;

/* The alignment keeps one thread's counts off the cache lines of the next. */
typedef struct srv_thread {
    _Alignas(128) srv_server *server;
    mlc_item item;     /* a copy of the item last looked up; its memory is reused */
    srv_buffer joined; /* a value being appended to */
    _Atomic uint64_t counts[SRV_COUNTER_COUNT];
    srv_namespaces namespaces;
} srv_thread;

struct srv_server {
    srv_settings settings;
    mlc_cache *cache;
    time_t started_at;
    const char *flash_reader_name; /* NULL without an SSD tier */
    srv_thread *threads;           /* the workers', then the acceptor's */
    _Atomic unsigned connections, verbosity;
    _Atomic time_t flush_at; /* 0 if no flush is pending */

    pthread_mutex_t lock; /* for flushing, and for the counts at the last `stats reset` */
    uint64_t counts_at_reset[SRV_COUNTER_COUNT];
    mlc_cache_stats cache_at_reset;
};

/* Only the thread itself adds to its counts, so a load and a store will do in place of a locked
 * addition. They are atomic so that `stats` may read them from another thread. */
static inline void srv_count(srv_thread *thread, srv_counter counter, uint64_t amount) {
    uint64_t count = atomic_load_explicit(&thread->counts[counter], memory_order_relaxed);
    atomic_store_explicit(&thread->counts[counter], count + amount, memory_order_relaxed);
}

#endif
