/* A connection's socket, with TLS or without. No call waits. */
#ifndef MLC_SERVER_LINK_H
#define MLC_SERVER_LINK_H

#include "server/reply.h"
#include "server/server.h"

typedef struct srv_link {
    srv_thread *thread;
    int fd;
    struct ssl_st *tls;
    /* After a call that moved nothing, whether it is to be tried again when the socket is writable
     * or when it is readable. TLS can need either, for either call. */
    bool wants_to_write;
    bool has_shaken_hands;
    bool has_failed; /* and was not just closed by the client */
} srv_link;

enum { SRV_LINK_LOST = -1 };

/* Both return the bytes that they moved, which may be none, or SRV_LINK_LOST. */
ssize_t srv_link_read(srv_link *link, void *data, size_t capacity);
ssize_t srv_link_write(srv_link *link, const srv_reply *reply, size_t sent_bytes);
/* After a read that gave something: whether TLS holds more, which the socket would not announce. */
bool srv_link_has_more(const srv_link *link);
/* What the kernel has yet to deliver. */
size_t srv_link_queued_bytes(const srv_link *link);
void srv_link_close(srv_link *link);

#endif
