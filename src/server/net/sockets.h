/* Opening the sockets that the settings name. */
#ifndef MLC_SERVER_SOCKETS_H
#define MLC_SERVER_SOCKETS_H

#include "server/monitor/clients.h"
#include "server/settings/settings.h"

enum { SRV_MAX_SOCKETS = 64 };

/* What a listener asks of its clients. */
typedef struct srv_rules {
    srv_protocol protocol;
    bool has_tls;
    srv_verification verification;
} srv_rules;

typedef struct srv_listener {
    srv_client client;
    srv_rules rules;
    struct srv_network *network; /* that accepts on it */
} srv_listener;

/* All zero is none. */
typedef struct srv_sockets {
    srv_listener items[SRV_MAX_SOCKETS];
    size_t count;
    const char *bound_path;
    /* One of them is not on loopback, and takes any client or has no TLS. */
    bool is_open_to_all, is_in_the_clear;
} srv_sockets;

/* Close them afterwards, whatever the result. */
mlc_status srv_sockets_open(const srv_settings *settings, srv_sockets *sockets, mlc_error *error);
void srv_sockets_close(srv_sockets *sockets);

#endif
