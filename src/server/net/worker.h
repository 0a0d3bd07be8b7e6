/* A thread with an event loop of its own. A connection stays with one worker for life. */
#ifndef MLC_SERVER_WORKER_H
#define MLC_SERVER_WORKER_H

#include "server/net/parking.h"
#include "server/protocol/session.h"

#include <event2/event.h>

enum { SRV_READ_BYTES = 65536 };

typedef struct srv_connection srv_connection;

/* Requests pass through the worker's buffers, so a connection needs its own only for leftovers. */
typedef struct srv_worker {
    srv_thread *thread;
    struct event_base *events;
    /* A pipe that carries accepted descriptors. Closing its write end stops the worker. */
    int mailbox_read_fd, mailbox_write_fd;
    struct event *mail;
    pthread_t id;
    bool is_running;
    srv_connection *connections;
    srv_parking parking;
    srv_buffer out;
    char in[SRV_READ_BYTES];
} srv_worker;

/* `worker` must be zeroed. Stop and free it afterwards, whatever the result. */
mlc_status srv_worker_init(srv_worker *worker, srv_thread *thread, mlc_error *error);
mlc_status srv_worker_start(srv_worker *worker, mlc_error *error);
void srv_worker_stop(srv_worker *worker);
void srv_worker_free(srv_worker *worker);
/* Any thread may call this. False if the worker is too far behind to take it. */
bool srv_worker_give(srv_worker *worker, int fd);

/* On the worker's thread. It takes over `fd`. */
void srv_connection_open(srv_worker *worker, int fd);
void srv_connection_close(srv_connection *connection);
/* An event callback, with the worker as its argument. */
void srv_udp_receive(evutil_socket_t fd, short what, void *worker);

#endif
