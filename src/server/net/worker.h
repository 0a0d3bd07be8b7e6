/* A thread with an event loop of its own. A connection stays with one worker for life. */
#ifndef MLC_SERVER_WORKER_H
#define MLC_SERVER_WORKER_H

#include "server/net/blocks.h"
#include "server/net/parking.h"
#include "server/net/pressure.h"
#include "server/net/sockets.h"
#include "server/protocol/session.h"

#include <event2/event.h>

enum { SRV_READ_BYTES = 131072 };

/* A connection that has been accepted. */
typedef struct srv_arrival {
    int fd;
    srv_address address;
    const srv_listener *listener;
} srv_arrival;

/* Requests pass through the worker's buffers, so a connection needs its own only for leftovers. */
struct srv_worker {
    srv_thread *thread;
    struct event_base *events;
    /* A pipe that carries arrivals. Closing its write end stops the worker. */
    int mailbox_read_fd, mailbox_write_fd;
    struct event *mail;
    pthread_t id;
    bool is_running;
    srv_parking parking;
    srv_blocks blocks;
    srv_pressure pressure;
    srv_reply reply;
    char in[SRV_READ_BYTES];
};

/* `worker` must be zeroed. Stop and free it afterwards, whatever the result. */
mlc_status srv_worker_init(srv_worker *worker, srv_thread *thread, mlc_error *error);
mlc_status srv_worker_start(srv_worker *worker, mlc_error *error);
void srv_worker_stop(srv_worker *worker);
void srv_worker_free(srv_worker *worker);
/* Any thread may call this. False if the worker is too far behind to take it. */
bool srv_worker_give(srv_worker *worker, const srv_arrival *arrival);

/* The rest is for the worker's own thread. */

/* Empties `reply`, and gives back what the turn's large values have taken. */
void srv_worker_end_turn(srv_worker *worker);
/* An event callback, with the worker as its argument. */
void srv_udp_receive(evutil_socket_t fd, short what, void *worker);

#endif
