/* memcached's operations on the cache's public calls, shared by the three protocols. Those that
 * read before they write are loops around compare-and-swap. */
#ifndef MLC_SERVER_STORE_H
#define MLC_SERVER_STORE_H

#include "server/server.h"

enum { SRV_MAX_KEY_BYTES = 250 };

/* The meta commands' marks, above the client's 32 bits of flags. */
#define SRV_STALE ((uint64_t)1 << 32)
#define SRV_WON ((uint64_t)1 << 33)

/* Seconds to live; 0 for ever. */
typedef int64_t srv_ttl;
enum { SRV_EXPIRED = -1, SRV_SAME_TTL = -2 };

/* An exptime past 30 days is a Unix time, and a negative one has passed. */
srv_ttl srv_ttl_of(int64_t exptime);

typedef enum srv_result {
    SRV_DONE,
    SRV_NOT_STORED,
    SRV_EXISTS,
    SRV_NOT_FOUND,
    SRV_NOT_A_NUMBER,
    SRV_NO_MEMORY,
} srv_result;

typedef enum srv_mode { SRV_SET, SRV_ADD, SRV_REPLACE, SRV_APPEND, SRV_PREPEND } srv_mode;

/* Whether the new value is joined to the old one. */
static inline bool srv_mode_joins(srv_mode mode) {
    return mode == SRV_APPEND || mode == SRV_PREPEND;
}

/* The version that an item must have. */
typedef struct srv_guard {
    bool is_set;
    uint64_t version;
} srv_guard;

#define SRV_NO_GUARD ((srv_guard){0})

typedef struct srv_write {
    mlc_bytes key, value;
    srv_mode mode;
    uint32_t flags;
    srv_ttl ttl;
    srv_guard guard;
    bool takes_older; /* a guard that is out of date stores the value as stale */
    uint64_t version; /* the result's */
} srv_write;

srv_result srv_store(srv_thread *thread, srv_write *write);
/* False if the value is too large. A plain set then removes the value that it was to replace. */
bool srv_store_fits(srv_thread *thread, const srv_write *write, size_t value_bytes);

typedef enum srv_direction { SRV_INCREMENT, SRV_DECREMENT } srv_direction;

/* A change to a counter, which is an item whose value is a decimal number. */
typedef struct srv_arithmetic {
    mlc_bytes key;
    srv_direction direction;
    bool creates; /* a missing counter starts at `initial`, with `created_ttl` */
    uint64_t delta, initial;
    srv_ttl created_ttl, ttl;
    srv_guard guard;
    /* The result. */
    uint64_t value, version;
    srv_ttl ttl_before;
    bool was_created;
} srv_arithmetic;

srv_result srv_incr_decr(srv_thread *thread, srv_arithmetic *change);
srv_result srv_delete(srv_thread *thread, mlc_bytes key, srv_guard guard);
/* Marks the item stale, with a new version. */
srv_result srv_invalidate(srv_thread *thread, mlc_bytes key, srv_guard guard, srv_ttl ttl);
srv_result srv_touch(srv_thread *thread, mlc_bytes key, srv_ttl ttl);

/* Stores a value in place of `thread->item`, or of nothing if that was not found, and updates the
 * item's version. False if another write came first. */
bool srv_swap(srv_thread *thread, mlc_bytes key, bool was_found, mlc_bytes value, uint64_t flags,
              srv_ttl ttl);
/* Counts a lookup, and touches the hit in `thread->item` unless `ttl` is SRV_SAME_TTL. */
void srv_finish_get(srv_thread *thread, mlc_bytes key, bool is_hit, srv_ttl ttl);

/* Empties the cache, now or after `delay` seconds. It replaces any flush that is pending. */
void srv_flush(srv_thread *thread, srv_ttl delay);
void srv_flush_if_due(srv_server *server);

/* Numbers as memcached reads them: blanks and a sign may lead, and anything may follow a blank. */
bool srv_parse_unsigned(mlc_text text, uint64_t *number);
/* Keeps the low 32 bits. */
bool srv_parse_signed(mlc_text text, int64_t *number);

static inline mlc_bytes srv_bytes(mlc_text text) {
    return (mlc_bytes){text.data, text.length};
}

#endif
