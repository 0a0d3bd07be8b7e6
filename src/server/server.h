/* What all threads share, and what each has to itself. */
#ifndef MLC_SERVER_SERVER_H
#define MLC_SERVER_SERVER_H

#include "server/access/passwords.h"
#include "server/access/tls.h"
#include "server/item.h"
#include "server/monitor/clients.h"
#include "server/monitor/log.h"
#include "server/monitor/namespaces.h"
#include "server/monitor/prefixes.h"
#include "server/sizing/sizing.h"

/* Clients choose features by this number, so it is that of the memcached whose protocol is
 * spoken. */
#define SRV_VERSION "1.6.45-mlclock"

/* clang-format off */
#define SRV_COUNTERS(X) \
    X(auth_cmds) X(auth_errors) X(total_connections) X(rejected_connections) X(conn_yields) \
    X(idle_kicks) X(read_buf_oom) X(ssl_handshake_errors) X(ssl_proto_errors) \
    X(cmd_get) X(cmd_set) X(cmd_flush) X(cmd_touch) X(cmd_meta) \
    X(get_hits) X(get_misses) X(get_expired) X(get_flushed) \
    X(delete_hits) X(delete_misses) X(touch_hits) X(touch_misses) \
    X(incr_hits) X(incr_misses) X(decr_hits) X(decr_misses) \
    X(cas_hits) X(cas_misses) X(cas_badval) X(store_too_large) X(store_no_memory) \
    X(evicted_unfetched) X(expired_unfetched) X(bytes_read) X(bytes_written)
/* clang-format on */

#define SRV_ENUMERATE(name) SRV_##name,
typedef enum srv_counter { SRV_COUNTERS(SRV_ENUMERATE) SRV_COUNTER_COUNT } srv_counter;

typedef struct srv_server srv_server;

/* The alignment keeps one thread's counts off the cache lines of the next. */
typedef struct srv_thread {
    _Alignas(128) srv_server *server;
    int client_fd; /* that it is answering */
    srv_item item;
    srv_buffer joined; /* a value that is put together from parts */
    _Atomic uint64_t counts[SRV_COUNTER_COUNT];
    srv_clients clients;
    srv_namespaces namespaces;
} srv_thread;

struct srv_server {
    srv_settings settings;
    srv_passwords *passwords; /* these two are NULL if they are off */
    srv_tls *tls;
    time_t started_at;
    const char *flash_reader_name; /* NULL without an SSD tier */

    /* Every request reads these, and they seldom change. */
    _Alignas(128) mlc_cache *cache;
    srv_thread *threads;     /* the workers', then the acceptor's */
    _Atomic time_t flush_at; /* 0 if no flush is pending */
    srv_sizing sizing;
    srv_prefixes prefixes;
    srv_log log;

    _Alignas(128) srv_budget budget;
    _Atomic unsigned connections, verbosity;
    _Atomic uint32_t evicted_idle_seconds; /* of the last item */

    pthread_mutex_t lock; /* for flushing, and the counts at the last `stats reset` */
    uint64_t counts_at_reset[SRV_COUNTER_COUNT];
    mlc_cache_stats cache_at_reset;
};

/* Makes the cache and the threads' state, by the settings. All else but the passwords and TLS must
 * be zero. Stop it afterwards, whatever the result. */
mlc_status srv_server_start(srv_server *server, mlc_error *error);
/* It fails if the state could not be saved. */
mlc_status srv_server_stop(srv_server *server, mlc_error *error);

/* Over all the threads, since the start. */
uint64_t srv_total(const srv_server *server, size_t counter);

static inline srv_thread *srv_acceptor_of(const srv_server *server) {
    return &server->threads[server->settings.threads];
}

/* Only the thread itself adds to its counts, so a load and a store will do in place of a locked
 * addition. They are atomic so that `stats` may read them from another thread. */
static inline void srv_count(srv_thread *thread, srv_counter counter, uint64_t amount) {
    uint64_t count = atomic_load_explicit(&thread->counts[counter], memory_order_relaxed);
    atomic_store_explicit(&thread->counts[counter], count + amount, memory_order_relaxed);
}

/* For a counter that any thread adds to, even one of the cache's, and only in this way. */
static inline void srv_count_shared(srv_server *server, srv_counter counter) {
    atomic_fetch_add_explicit(&srv_acceptor_of(server)->counts[counter], 1, memory_order_relaxed);
}

#endif
