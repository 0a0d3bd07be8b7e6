/* Opening the sockets that the settings name. */
#ifndef MLC_SERVER_SOCKETS_H
#define MLC_SERVER_SOCKETS_H

#include "server/settings.h"

enum { SRV_MAX_SOCKETS = 64 };

/* All zero is none. */
typedef struct srv_sockets {
    struct {
        int fd;
        bool is_udp;
    } items[SRV_MAX_SOCKETS];
    size_t count;
    const char *bound_path;
    bool reaches_network; /* one of them is not on loopback */
} srv_sockets;

/* Close them afterwards, whatever the result. */
mlc_status srv_sockets_open(const srv_settings *settings, srv_sockets *sockets, mlc_error *error);
void srv_sockets_close(srv_sockets *sockets);

#endif
