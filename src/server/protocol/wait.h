/* A request that needs the SSD, or room for a large reply, must not hold up its worker. So before
 * it does anything, it asks whether it may go on. If not, it uses no input and the session is
 * *parked*. Whoever runs the session does the waiting, and then offers the same input again. */
#ifndef MLC_SERVER_PROTOCOL_WAIT_H
#define MLC_SERVER_PROTOCOL_WAIT_H

#include "server/protocol/dump.h"
#include "server/store.h"

enum { SRV_MAX_BATCH_KEYS = 32 };

/* What a request does with its keys. */
typedef struct srv_need {
    bool reads;       /* their items */
    bool changes;     /* so an item that it reads from the SSD must come into memory */
    size_t new_bytes; /* that it stores */
    bool sends;       /* their values */
} srv_need;

#define SRV_TO_READ ((srv_need){.reads = true})
#define SRV_TO_CHANGE ((srv_need){.reads = true, .changes = true})
/* For a request that may store a small item, such as a counter. */
#define SRV_TO_CREATE ((srv_need){true, true, SRV_MAX_KEY_BYTES})

typedef enum srv_cause {
    SRV_NOT_PARKED,
    SRV_FOR_READS,
    SRV_FOR_WRITES,
    SRV_FOR_KEYS,
    SRV_FOR_ROOM
} srv_cause;

/* For a batch of keys. */
typedef struct srv_fetches {
    size_t key_count, count, read_count, read_bytes;
    mlc_fetch *each[SRV_MAX_BATCH_KEYS];
    mlc_file_read *reads;
} srv_fetches;

/* All zero is for a session that never parks, and lets the cache do the waiting. */
typedef struct srv_wait {
    bool may_park;  /* for the SSD */
    bool may_queue; /* for room */
    srv_cause cause;
    srv_fetches *fetches; /* under SRV_FOR_READS, their reads are to be done */
    srv_dump *dump;       /* under SRV_FOR_KEYS, it is to be advanced */
} srv_wait;

/* Whether a large value might find no room to wait for its client. One from the SSD may have to be
 * copied. */
static inline bool srv_lacks_room_for_replies(const srv_server *server) {
    return srv_budget_lends_too_much(&server->budget) ||
           (server->settings.cache.flash_path &&
            srv_budget_exceeds(&server->budget, SRV_HALF_FULL));
}

/* The slow paths of the next call. */
size_t srv_wait_for_room(srv_wait *wait, srv_thread *thread, const mlc_bytes *keys, size_t count);
size_t srv_wait_prepare(srv_wait *wait, mlc_cache *cache, const mlc_bytes *keys, size_t count,
                        srv_need need);

/* How many of the keys the request may go on with, from the first. If that is none of them, the
 * session is parked. */
static inline size_t srv_wait_check(srv_wait *wait, srv_thread *thread, const mlc_bytes *keys,
                                    size_t count, srv_need need) {
    if (need.sends && MLC_UNLIKELY(srv_lacks_room_for_replies(thread->server)))
        count = srv_wait_for_room(wait, thread, keys, count);
    if (MLC_LIKELY(!wait->may_park) || count == 0)
        return count;
    return srv_wait_prepare(wait, thread->server->cache, keys, count, need);
}

/* The wait is over, and any reads have been done. */
void srv_wait_end(srv_wait *wait);
/* Call after each request, or to give a wait up before its reads have started. */
void srv_wait_release(srv_wait *wait);

static inline srv_need srv_need_of_write(const srv_thread *thread, const srv_write *write) {
    bool reads = !srv_is_unconditional(write) || write->ttl == SRV_EXPIRED ||
                 srv_log_wants(&thread->server->log, SRV_FETCHERS);
    return (srv_need){reads, true, write->key.length + write->value.length};
}

/* A delete may first peek, which brings the item into memory. */
static inline srv_need srv_need_of_delete(const srv_thread *thread, srv_guard guard) {
    return (srv_need){true, guard.is_set || srv_log_wants(&thread->server->log, SRV_DELETIONS)};
}

#endif
