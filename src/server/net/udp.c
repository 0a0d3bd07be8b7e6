/* memcached over UDP. Each datagram starts with four 16-bit numbers: the request's id, its place in
 * the message, the number of datagrams, and 0. A request must fit in one. */
#include "server/net/worker.h"

#include <arpa/inet.h>
#include <sys/socket.h>

enum { FRAME_BYTES = 8, PAYLOAD_BYTES = 1400 - FRAME_BYTES, MAX_REPLY_BYTES = 2 << 20 };

static void send_reply(srv_worker *worker, int fd, uint16_t id, struct sockaddr_storage *client,
                       socklen_t client_bytes) {
    const srv_buffer *out = &worker->out;
    size_t count = (out->length + PAYLOAD_BYTES - 1) / PAYLOAD_BYTES;
    for (size_t i = 0; i < count; i++) {
        uint16_t frame[] = {id, htons((uint16_t)i), htons((uint16_t)count), 0};
        struct iovec parts[] = {{frame, sizeof frame},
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
    srv_buffer *out = &worker->out;
    struct sockaddr_storage client;
    socklen_t client_bytes = sizeof client;
    uint16_t frame[4];
    ssize_t bytes =
        recvfrom(fd, worker->in, sizeof worker->in, 0, (struct sockaddr *)&client, &client_bytes);
    if (bytes <= FRAME_BYTES)
        return;
    srv_count(worker->thread, SRV_bytes_read, (uint64_t)bytes);
    memcpy(frame, worker->in, sizeof frame);
    if (ntohs(frame[2]) != 1)
        return;
    out->length = 0;
    out->has_failed = false;
    srv_session session = {worker->thread, worker->thread->server->settings.protocol};
    srv_session_run(&session, (mlc_text){worker->in + FRAME_BYTES, (size_t)bytes - FRAME_BYTES},
                    out, MAX_REPLY_BYTES);
    if (out->length >= MAX_REPLY_BYTES || out->has_failed || session.has_yielded) {
        out->length = 0;
        srv_add_string(out, "SERVER_ERROR reply too large for UDP\r\n");
    }
    /* What is not a command may be another server's reply, and answering would start an echo. */
    if (!mlc_has_magic((mlc_text){out->data, out->length}, "ERROR", 5))
        send_reply(worker, fd, frame[0], &client, client_bytes);
}
