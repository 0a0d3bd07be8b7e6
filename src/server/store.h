/* memcached's operations on the cache's public calls, shared by the three protocols. Those that
 * read before they write are loops around compare-and-swap. */
#ifndef MLC_SERVER_STORE_H
#define MLC_SERVER_STORE_H

#include "server/server.h"

enum { SRV_MAX_KEY_BYTES = 250 };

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
    SRV_TOO_LARGE,
} srv_result;

typedef enum srv_mode { SRV_SET, SRV_ADD, SRV_REPLACE, SRV_APPEND, SRV_PREPEND } srv_mode;

/* Whether the new value is joined to the old one. */
static inline bool srv_mode_joins(srv_mode mode) {
    return mode == SRV_APPEND || mode == SRV_PREPEND;
}

/* The CAS value that an item must have. */
typedef struct srv_guard {
    bool is_set;
    uint64_t cas;
} srv_guard;

#define SRV_NO_GUARD ((srv_guard){0})

/* In each of the next three structs, `new_cas` is 0 unless the client has chosen one. After a
 * write, the item's is in `thread->item`. */
typedef struct srv_write {
    mlc_bytes key, value;
    srv_mode mode;
    uint32_t flags;
    srv_ttl ttl;
    srv_guard guard;
    uint64_t new_cas;
    bool takes_older;    /* a guard that is out of date stores the value as stale */
    bool creates;        /* a value with nothing to join is stored by itself, with `ttl` */
    size_t stored_bytes; /* the result's */
} srv_write;

static inline bool srv_is_compare_and_swap(const srv_write *write) {
    return write->guard.is_set && (write->mode == SRV_SET || write->mode == SRV_REPLACE);
}

/* Whether it stores its value whatever the cache holds. */
static inline bool srv_is_unconditional(const srv_write *write) {
    return write->mode == SRV_SET && !write->guard.is_set;
}

srv_result srv_store(srv_thread *thread, srv_write *write);
/* Call before the value has arrived, and give `is_unwelcome` if there is no room to wait for it.
 * Unless the result is SRV_DONE, the write has failed, and its value is to be skipped. */
srv_result srv_store_expect(srv_thread *thread, srv_write *write, size_t value_bytes,
                            bool is_unwelcome);

typedef enum srv_direction { SRV_INCREMENT, SRV_DECREMENT } srv_direction;

/* A change to a counter, which is an item whose value is a decimal number. */
typedef struct srv_arithmetic {
    mlc_bytes key;
    srv_direction direction;
    bool creates; /* a missing counter starts at `initial`, with `created_ttl` */
    uint64_t delta, initial;
    srv_ttl created_ttl, ttl;
    srv_guard guard;
    uint64_t new_cas;
    /* The result. */
    uint64_t value;
    srv_ttl ttl_before;
    bool was_created;
} srv_arithmetic;

srv_result srv_incr_decr(srv_thread *thread, srv_arithmetic *change);

/* A delete that leaves the item, with a new CAS value. */
typedef struct srv_invalidation {
    mlc_bytes key;
    srv_guard guard;
    uint64_t new_cas;
    srv_ttl ttl;
    bool marks_stale, drops_value;
} srv_invalidation;

srv_result srv_invalidate(srv_thread *thread, const srv_invalidation *change);
/* Watchers are told the name of the `command`. */
srv_result srv_delete(srv_thread *thread, mlc_bytes key, srv_guard guard, const char *command);
srv_result srv_touch(srv_thread *thread, mlc_bytes key, srv_ttl ttl);

/* These two read into `thread->item`. Only the first is a use of the item. */
srv_result srv_get(srv_thread *thread, mlc_bytes key);
srv_result srv_peek(srv_thread *thread, mlc_bytes key);
/* Counts a lookup, and touches the hit in `thread->item` unless `ttl` is SRV_SAME_TTL. */
void srv_finish_get(srv_thread *thread, mlc_bytes key, bool is_hit, srv_ttl ttl);

/* An item to be stored. Its value is the two parts together. */
typedef struct srv_version {
    mlc_bytes front, back;
    uint64_t flags;
    srv_ttl ttl;
    uint64_t cas; /* 0 for a new one */
} srv_version;

/* Stores it in place of `thread->item`, or of nothing if that was not found. Gives SRV_EXISTS if
 * another write came first. */
srv_result srv_swap(srv_thread *thread, mlc_bytes key, bool was_found, srv_version version);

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
