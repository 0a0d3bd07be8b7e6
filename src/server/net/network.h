/* The main thread's loop, which accepts connections and deals them to the workers in turn. */
#ifndef MLC_SERVER_NETWORK_H
#define MLC_SERVER_NETWORK_H

#include "server/net/sockets.h"
#include "server/net/worker.h"

/* All zero is not started. */
typedef struct srv_network {
    srv_server *server;
    srv_worker *workers;
    unsigned turn;
    int spare_fd; /* given up when descriptors run out, so that a client can be told */
    struct event_base *events;
    struct event *watches[SRV_MAX_SOCKETS + 4]; /* each socket, and the signals */
    size_t watch_count;
} srv_network;

/* Stop it afterwards, whatever the result. */
mlc_status srv_network_start(srv_network *network, srv_server *server, srv_sockets *sockets,
                             mlc_error *error);
/* Until SIGTERM, SIGINT or SIGUSR1. */
void srv_network_run(srv_network *network);
void srv_network_stop(srv_network *network);

#endif
