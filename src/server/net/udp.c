/* memcached over UDP. Each datagram starts with a frame, which lets the client put a long reply
 * back in order. A request must fit in one datagram, and gets a session of its own, since
 * nothing ties one datagram to the next. A reply that cannot be sent is dropped, and the client
 * must ask again. */
#include "server/net/worker.h"

#include <arpa/inet.h>
#include <sys/socket.h>

/* All are big-endian. */
typedef struct frame {
    uint16_t request_id; /* chosen by the client, and repeated in the reply */
    uint16_t index;      /* of this datagram in its message */
    uint16_t count;      /* of the datagrams in the message */
    uint16_t reserved;
} frame;

enum {
    FRAME_BYTES = sizeof(frame),
    DATAGRAM_BYTES = 1400, /* fits in one Ethernet packet */
    PAYLOAD_BYTES = DATAGRAM_BYTES - FRAME_BYTES,
    MAX_REPLY_BYTES = 2 << 20,
};

static void send_reply(srv_worker *worker, int fd, uint16_t id, struct sockaddr_storage *client,
                       socklen_t client_bytes) {
    const srv_buffer *out = &worker->reply.text;
    size_t count = (out->length + PAYLOAD_BYTES - 1) / PAYLOAD_BYTES;
    assert(count <= UINT16_MAX);
    for (size_t i = 0; i < count; i++) {
        frame header = {id, htons((uint16_t)i), htons((uint16_t)count), 0};
        struct iovec parts[] = {{&header, sizeof header},
                                {out->data + i * PAYLOAD_BYTES,
                                 MLC_MIN(out->length - i * PAYLOAD_BYTES, (size_t)PAYLOAD_BYTES)}};
        ssize_t bytes = sendmsg(
            fd,
            &(struct msghdr){
                .msg_name = client, .msg_namelen = client_bytes, .msg_iov = parts, .msg_iovlen = 2},
            0);
        if (bytes < 0)
            return;
        srv_count(worker->thread, SRV_bytes_written, (uint64_t)bytes);
    }
}

void srv_udp_receive(evutil_socket_t fd, short what, void *context) {
    (void)what;
    srv_worker *worker = context;
    srv_buffer *out = &worker->reply.text;
    struct sockaddr_storage client;
    socklen_t client_bytes = sizeof client;
    frame header;
    ssize_t bytes =
        recvfrom(fd, worker->in, sizeof worker->in, 0, (struct sockaddr *)&client, &client_bytes);
    if (bytes <= FRAME_BYTES)
        return;
    srv_count(worker->thread, SRV_bytes_read, (uint64_t)bytes);
    memcpy(&header, worker->in, sizeof header);
    if (ntohs(header.count) != 1)
        return;
    srv_session session =
        srv_session_start(worker->thread, worker->thread->server->settings.protocol);
    session.is_datagram = true;
    worker->thread->client_fd = fd;
    worker->reply.may_borrow = false;
    srv_session_run(&session, (mlc_text){worker->in + FRAME_BYTES, (size_t)bytes - FRAME_BYTES},
                    &worker->reply, MAX_REPLY_BYTES);
    srv_session_end(&session);
    /* There is no later turn in which to finish, and half an answer would pass for a whole one. */
    if (out->length >= MAX_REPLY_BYTES || out->has_failed || session.has_yielded) {
        out->length = 0;
        srv_add_string(out, "SERVER_ERROR reply too large for UDP\r\n");
    }
    /* What is not a command may be another server's reply, and answering would start an echo. */
    if (!mlc_has_magic((mlc_text){out->data, out->length}, "ERROR", strlen("ERROR")))
        send_reply(worker, fd, header.request_id, &client, client_bytes);
    srv_worker_end_turn(worker);
}
