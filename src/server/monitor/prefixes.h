/* The counts behind `stats detail`, for each prefix of the keys. They are under one lock, as in
 * memcached, and so are off unless someone asks for them. Any thread may call. */
#ifndef MLC_SERVER_PREFIXES_H
#define MLC_SERVER_PREFIXES_H

#include "mlclock/cache.h"
#include "server/buffer.h"

#include <pthread.h>
#include <stdatomic.h>

typedef enum srv_prefix_count {
    SRV_PREFIX_MISSES,
    SRV_PREFIX_HITS,
    SRV_PREFIX_SETS,
    SRV_PREFIX_DELETES,
    SRV_PREFIX_COUNTS
} srv_prefix_count;

typedef struct srv_prefixes {
    _Atomic bool is_on;
    char delimiter;
    pthread_mutex_t lock; /* for the rest */
    void *tree;
    struct srv_prefix *newest;
    size_t count;
} srv_prefixes;

/* The slow path of the next call. */
void srv_prefixes_add(srv_prefixes *prefixes, mlc_bytes key, srv_prefix_count what);

static inline void srv_prefixes_count(srv_prefixes *prefixes, mlc_bytes key,
                                      srv_prefix_count what) {
    if (MLC_UNLIKELY(atomic_load_explicit(&prefixes->is_on, memory_order_relaxed)))
        srv_prefixes_add(prefixes, key, what);
}

/* Returns false unless the word is on or off. */
bool srv_prefixes_switch(srv_prefixes *prefixes, mlc_text word);
void srv_prefixes_write(srv_prefixes *prefixes, srv_buffer *out);
void srv_prefixes_clear(srv_prefixes *prefixes);

#endif
