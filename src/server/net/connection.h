/* A TCP or Unix connection. Only its worker's thread may call. */
#ifndef MLC_SERVER_CONNECTION_H
#define MLC_SERVER_CONNECTION_H

#include "server/net/backlog.h"
#include "server/net/link.h"
#include "server/net/worker.h"

#include <event2/event_struct.h>

struct srv_connection {
    srv_client client; /* first, so that the thread's list of clients leads here */
    srv_worker *worker;
    srv_link link;
    short awaited; /* EV_READ or EV_WRITE; 0 at first, and while it waits for something else */
    struct event event;
    srv_session session;
    srv_unread unread;
    srv_unsent *unsent;
    srv_parked parked;
    srv_stall stall;
};

static inline srv_connection *srv_first_connection(const srv_worker *worker) {
    return (srv_connection *)worker->thread->clients.first;
}

/* It takes over the descriptor. */
void srv_connection_open(srv_worker *worker, const srv_arrival *arrival);
/* Watchers are told the reason. */
void srv_connection_close(srv_connection *c, const char *reason);

/* For a connection that waits for room. Returns false if there is still none. */
bool srv_connection_claim_room(srv_connection *c);
/* The next two may close it. This one goes on after a claim that succeeded. */
void srv_connection_use_room(srv_connection *c);
/* Goes on without room: a value that is still arriving is refused, which frees its buffer, and one
 * that is to be sent takes its chance. */
void srv_connection_do_without_room(srv_connection *c);

#endif
