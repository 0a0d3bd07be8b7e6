#include "server/net/network.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

enum { ACCEPT_PAUSE_NANOSECONDS = 10 * 1000 * 1000 };

static void refuse(srv_server *server, int fd) {
    static const char reply[] = "ERROR Too many open connections\r\n";
    srv_count(srv_acceptor_of(server), SRV_rejected_connections, 1);
    send(fd, reply, sizeof reply - 1, MSG_NOSIGNAL);
    close(fd);
    if (server->verbosity)
        fputs("mlclockd: refused a connection: too many are open\n", stderr);
}

/* Left in the queue, the connection would wake the loop for ever. So the spare descriptor is
 * given up for long enough to accept and refuse it. If even that fails, a pause keeps the loop
 * from spinning. */
static void refuse_without_descriptors(srv_network *network, int listener) {
    close(network->spare_fd);
    int fd = accept4(listener, NULL, NULL, SOCK_NONBLOCK);
    if (fd >= 0)
        refuse(network->server, fd);
    else
        nanosleep(&(struct timespec){.tv_nsec = ACCEPT_PAUSE_NANOSECONDS}, NULL);
    network->spare_fd = open("/dev/null", O_RDONLY | O_CLOEXEC);
}

/* The connection is counted before a worker has it, since the worker may close it at once. */
static bool hand_to_worker(srv_network *network, const srv_arrival *arrival) {
    srv_server *server = network->server;
    unsigned open_before = atomic_fetch_add(&server->connections, 1);
    if (open_before < server->settings.max_connections) {
        srv_worker *worker = &network->workers[network->turn % server->settings.threads];
        network->turn++;
        if (srv_worker_give(worker, arrival))
            return true;
    }
    server->connections--;
    return false;
}

static void accept_one(evutil_socket_t listening_fd, short what, void *context) {
    (void)what;
    srv_arrival arrival = {.listener = context};
    srv_network *network = arrival.listener->network;
    socklen_t address_bytes = sizeof arrival.address;
    arrival.fd =
        accept4(listening_fd, &arrival.address.any, &address_bytes, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (arrival.fd < 0) {
        if (errno == EMFILE || errno == ENFILE)
            refuse_without_descriptors(network, listening_fd);
        return;
    }
    if (hand_to_worker(network, &arrival))
        srv_count(srv_acceptor_of(network->server), SRV_total_connections, 1);
    else
        refuse(network->server, arrival.fd);
}

static void reload(evutil_socket_t number, short what, void *context) {
    (void)number, (void)what;
    const srv_server *server = context;
    mlc_error error;
    if (server->passwords && srv_passwords_reload(server->passwords, &error) != MLC_OK)
        fprintf(stderr, "mlclockd: %s; the old passwords stay\n", error.message);
    if (server->tls && srv_tls_reload(server->tls, &error) != MLC_OK)
        fprintf(stderr, "mlclockd: %s; the old certificates stay\n", error.message);
}

static void stop_loop(evutil_socket_t number, short what, void *events) {
    (void)number, (void)what;
    event_base_loopbreak(events);
}

/* Takes over `event`, which is NULL if it could not be made. */
static mlc_status watch(srv_network *network, struct event *event, mlc_error *error) {
    assert(network->watch_count < MLC_COUNT(network->watches));
    if (event)
        network->watches[network->watch_count++] = event;
    if (!event || event_add(event, NULL) != 0)
        return mlc_fail_errno(error, "the event loop", "start");
    return MLC_OK;
}

/* A UDP socket has no connections to deal out, so one worker reads it directly. */
static mlc_status watch_listener(srv_network *network, srv_listener *listener, srv_worker *worker,
                                 mlc_error *error) {
    int fd = listener->client.fd;
    listener->network = network;
    srv_clients_add(&srv_acceptor_of(network->server)->clients, &listener->client);
    return watch(network,
                 listener->client.is_udp
                     ? event_new(worker->events, fd, EV_READ | EV_PERSIST, srv_udp_receive, worker)
                     : event_new(network->events, fd, EV_READ | EV_PERSIST, accept_one, listener),
                 error);
}

/* SIGUSR1 is how memcached is told to stop and keep its memory file. */
static mlc_status watch_signals(srv_network *network, mlc_error *error) {
    static const int stops[] = {SIGTERM, SIGINT, SIGUSR1};
    struct event_base *events = network->events;
    for (size_t i = 0; i < MLC_COUNT(stops); i++)
        MLC_TRY(watch(network, evsignal_new(events, stops[i], stop_loop, events), error));
    return watch(network, evsignal_new(events, SIGHUP, reload, network->server), error);
}

mlc_status srv_network_start(srv_network *network, srv_server *server, srv_sockets *sockets,
                             mlc_error *error) {
    unsigned threads = server->settings.threads;
    *network = (srv_network){server, calloc(threads, sizeof(srv_worker)),
                             .spare_fd = open("/dev/null", O_RDONLY | O_CLOEXEC),
                             .events = event_base_new()};
    if (!network->workers || !network->events)
        return mlc_fail_errno(error, "the event loop", "start");
    for (unsigned i = 0; i < threads; i++)
        MLC_TRY(srv_worker_init(&network->workers[i], &server->threads[i], error));
    for (size_t i = 0; i < sockets->count; i++)
        MLC_TRY(watch_listener(network, &sockets->items[i], &network->workers[i % threads], error));
    MLC_TRY(watch_signals(network, error));
    /* Workers start last, because libevent's locking is off and a running loop is its own thread's
     * alone. */
    for (unsigned i = 0; i < threads; i++)
        MLC_TRY(srv_worker_start(&network->workers[i], error));
    return MLC_OK;
}

void srv_network_run(srv_network *network) {
    event_base_dispatch(network->events);
}

/* The workers end first, since some of the watches are in their loops. */
void srv_network_stop(srv_network *network) {
    if (!network->server)
        return;
    unsigned threads = network->workers ? network->server->settings.threads : 0;
    for (unsigned i = 0; i < threads; i++)
        srv_worker_stop(&network->workers[i]);
    for (size_t i = 0; i < network->watch_count; i++)
        event_free(network->watches[i]);
    for (unsigned i = 0; i < threads; i++)
        srv_worker_free(&network->workers[i]);
    if (network->events)
        event_base_free(network->events);
    close(network->spare_fd);
    free(network->workers);
}
