/* What a worker does when the budget for buffers runs short.
 *
 * A value that is still arriving needs room for all of it, and a large one that goes out may have
 * to wait for its client. If there is no room, the connection waits in a line and reads nothing, so
 * clients that are merely many lose nothing, unless that takes ten seconds. While anyone waits,
 * those that have stalled give way. One that has stopped sending has its value refused, and stays
 * connected. One that has stopped reading is closed. */
#ifndef MLC_SERVER_PRESSURE_H
#define MLC_SERVER_PRESSURE_H

#include "server/budget.h"

#include <event2/event.h>
#include <sys/queue.h>

typedef struct srv_connection srv_connection;
typedef struct srv_worker srv_worker;

typedef enum srv_line_for { SRV_FOR_REQUEST, SRV_FOR_REPLY, SRV_LINES } srv_line_for;

typedef struct srv_waiters {
    TAILQ_HEAD(srv_connections, srv_connection) connections;
    bool serves_newest;
} srv_waiters;

/* A part of each connection. */
typedef struct srv_stall {
    unsigned still_ticks; /* since it last moved a byte */
    unsigned slow_ticks;  /* since it last got on well, or began to wait */
    size_t moved_bytes;   /* in those */
    size_t queued_bytes;  /* in its socket, at the last look */
    srv_waiters *line;    /* NULL unless it waits for room */
    TAILQ_ENTRY(srv_connection) in_line;
} srv_stall;

/* One for each worker. */
typedef struct srv_pressure {
    srv_worker *worker;
    struct event *tick, *retry;
    srv_waiters lines[SRV_LINES];
} srv_pressure;

/* Close it afterwards, whatever the result. */
bool srv_pressure_open(srv_pressure *pressure, srv_worker *worker);
void srv_pressure_close(srv_pressure *pressure);

srv_claim srv_claim_for(size_t value_bytes);
/* False if others have waited longer. */
bool srv_pressure_may_claim(const srv_pressure *pressure, size_t value_bytes);
/* Call whenever a connection is about to hold anything. */
void srv_pressure_note_holding(srv_pressure *pressure);
void srv_pressure_wait_for_room(srv_pressure *pressure, srv_connection *c, srv_line_for line);
/* It does nothing to a connection that is not waiting. */
void srv_pressure_stop_waiting(srv_pressure *pressure, srv_connection *c);

static inline void srv_stall_end(srv_stall *stall) {
    stall->still_ticks = stall->slow_ticks = 0;
    stall->moved_bytes = 0;
}

void srv_stall_note_progress(srv_stall *stall, size_t bytes);
/* A socket turns writable only once a good part of its buffer has drained, so a slow reader shows
 * sooner in how much is queued. Returns whether that has changed. */
bool srv_stall_look_at_socket(srv_stall *stall, size_t queued_bytes);

#endif
