/* What a worker does when the budget for buffers runs short.
 *
 * A value that is still arriving needs room for all of it. If there is none, its connection waits
 * and reads nothing, so clients that are merely many lose nothing, unless that takes ten seconds.
 * While anyone waits, those that have stalled give way. One that has stopped sending has its value
 * refused, and stays connected. One that has stopped reading is closed, as it is if such clients
 * pin half of the cache. */
#ifndef MLC_SERVER_PRESSURE_H
#define MLC_SERVER_PRESSURE_H

#include "server/budget.h"

#include <event2/event.h>
#include <sys/queue.h>

typedef struct srv_connection srv_connection;
typedef struct srv_worker srv_worker;

/* A part of each connection. */
typedef struct srv_stall {
    unsigned ticks;     /* since it last got on */
    size_t moved_bytes; /* in those */
    bool is_waiting;    /* for room */
    TAILQ_ENTRY(srv_connection) in_line;
} srv_stall;

/* One for each worker. */
typedef struct srv_pressure {
    srv_worker *worker;
    struct event *tick, *retry;
    TAILQ_HEAD(srv_waiters, srv_connection) waiters;
    bool serves_newest;
} srv_pressure;

/* Close it afterwards, whatever the result. */
bool srv_pressure_open(srv_pressure *pressure, srv_worker *worker);
void srv_pressure_close(srv_pressure *pressure);

srv_claim srv_claim_for(size_t value_bytes);
/* False if others have waited longer. */
bool srv_pressure_may_claim(const srv_pressure *pressure, size_t value_bytes);
/* Call whenever a connection is about to hold anything. */
void srv_pressure_note_holding(srv_pressure *pressure);
void srv_pressure_wait_for_room(srv_pressure *pressure, srv_connection *c);
/* It does nothing to a connection that is not waiting. */
void srv_pressure_stop_waiting(srv_pressure *pressure, srv_connection *c);

static inline void srv_stall_end(srv_stall *stall) {
    stall->ticks = 0;
    stall->moved_bytes = 0;
}

/* A trickle does not count, or it could hold its memory for ever. */
static inline void srv_stall_note_progress(srv_stall *stall, size_t bytes) {
    enum { MIN_PROGRESS_BYTES = 16384 };
    stall->moved_bytes += bytes;
    if (stall->moved_bytes >= MIN_PROGRESS_BYTES)
        srv_stall_end(stall);
}

#endif
