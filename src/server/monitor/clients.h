/* The sockets that are open, for `stats conns`. Each thread lists its own, and any may read them.
 */
#ifndef MLC_SERVER_CLIENTS_H
#define MLC_SERVER_CLIENTS_H

#include "base/common.h"

#include <netinet/in.h>
#include <pthread.h>
#include <stdatomic.h>
#include <time.h>

/* Of a Unix socket, it has only the family. */
typedef union srv_address {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
} srv_address;

typedef struct srv_host {
    char text[INET6_ADDRSTRLEN];
    unsigned port;
} srv_host;

typedef struct srv_client {
    struct srv_client *next, **link; /* `link` is the pointer to this one */
    int fd;
    bool is_udp;
    srv_address address;
    const char *path;                  /* of a Unix listener */
    const struct srv_client *listener; /* NULL if it is one */
    const char *_Atomic state;         /* by memcached's name for it */
    _Atomic time_t active_at;
} srv_client;

typedef struct srv_clients {
    pthread_mutex_t lock;
    srv_client *first;
} srv_clients;

void srv_clients_add(srv_clients *clients, srv_client *client);
void srv_clients_remove(srv_clients *clients, srv_client *client);

srv_host srv_host_of(const srv_client *client);
/* As tcp:127.0.0.1:11211, or unix: and the path. */
void srv_spell_address(const srv_client *client, char *text, size_t capacity);

static inline void srv_client_set_state(srv_client *client, const char *state) {
    atomic_store_explicit(&client->state, state, memory_order_relaxed);
}

#endif
