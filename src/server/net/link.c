#include "server/net/link.h"

#include "server/access/openssl.h"

#include <errno.h>
#include <linux/sockios.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

enum { MAX_PARTS = 64, TLS_RECORD_BYTES = 16384, MAX_RECORDS_PER_CALL = 16 };

static ssize_t plain_result(srv_link *link, ssize_t bytes, bool is_write) {
    link->wants_to_write = is_write;
    if (MLC_LIKELY(bytes > 0))
        return bytes;
    if (bytes < 0 && (errno == EAGAIN || errno == EINTR))
        return 0;
    link->has_failed = bytes < 0;
    return SRV_LINK_LOST;
}

static void report_tls_failure(const srv_link *link, bool was_shaking_hands) {
    srv_server *server = link->thread->server;
    const char *reason = srv_tls_take_reason();
    srv_count(link->thread, was_shaking_hands ? SRV_ssl_handshake_errors : SRV_ssl_proto_errors, 1);
    if (server->verbosity)
        fprintf(stderr, "mlclockd: closed connection %d, whose TLS failed: %s\n", link->fd, reason);
    if (srv_log_wants(&server->log, SRV_CONNEVENTS))
        srv_log_write(&server->log, SRV_CONNEVENTS, "type=conntlserr fd=%d msg=%s", link->fd,
                      reason);
}

/* A failure makes OpenSSL forget that the handshake was done, so that is noted at each success. */
static ssize_t tls_result(srv_link *link, int result) {
    int cause = openssl.SSL_get_error(link->tls, result);
    link->wants_to_write = cause == SSL_ERROR_WANT_WRITE;
    link->has_shaken_hands |= openssl.SSL_is_init_finished(link->tls);
    if (cause == SSL_ERROR_NONE)
        return result;
    if (cause == SSL_ERROR_WANT_READ || cause == SSL_ERROR_WANT_WRITE)
        return 0;
    link->has_failed = cause != SSL_ERROR_ZERO_RETURN;
    if (cause == SSL_ERROR_SSL)
        report_tls_failure(link, !link->has_shaken_hands);
    openssl.ERR_clear_error();
    return SRV_LINK_LOST;
}

ssize_t srv_link_read(srv_link *link, void *data, size_t capacity) {
    assert(capacity > 0);
    ssize_t bytes =
        link->tls ? tls_result(link, openssl.SSL_read(link->tls, data,
                                                      (int)MLC_MIN(capacity, (size_t)INT_MAX)))
                  : plain_result(link, recv(link->fd, data, capacity, 0), false);
    if (bytes > 0)
        srv_count(link->thread, SRV_bytes_read, (uint64_t)bytes);
    return bytes;
}

bool srv_link_has_more(const srv_link *link) {
    return link->tls && openssl.SSL_has_pending(link->tls);
}

static ssize_t write_plain(srv_link *link, const srv_reply *reply, size_t sent_bytes) {
    const srv_buffer *text = &reply->text;
    if (MLC_LIKELY(reply->loan_count == 0))
        return plain_result(
            link, send(link->fd, text->data + sent_bytes, text->length - sent_bytes, MSG_NOSIGNAL),
            true);
    struct iovec parts[MAX_PARTS];
    struct msghdr message = {.msg_iov = parts,
                             .msg_iovlen = srv_reply_gather(reply, sent_bytes, parts, MAX_PARTS)};
    return plain_result(link, sendmsg(link->fd, &message, MSG_NOSIGNAL), true);
}

/* Small parts are put together, since each record costs a header and a system call. A write that
 * could not finish must be repeated with the same bytes, and the same place gives those. */
static ssize_t write_record(srv_link *link, const srv_reply *reply, size_t sent_bytes) {
    struct iovec parts[MAX_PARTS];
    char record[TLS_RECORD_BYTES];
    size_t count = srv_reply_gather(reply, sent_bytes, parts, MAX_PARTS), length = 0;
    if (count == 1 || parts[0].iov_len >= sizeof record)
        return tls_result(link, openssl.SSL_write(link->tls, parts[0].iov_base,
                                                  (int)MLC_MIN(parts[0].iov_len, sizeof record)));
    for (size_t i = 0; i < count; i++) {
        size_t bytes = MLC_MIN(parts[i].iov_len, sizeof record - length);
        memcpy(record + length, parts[i].iov_base, bytes);
        length += bytes;
    }
    return tls_result(link, openssl.SSL_write(link->tls, record, (int)length));
}

static ssize_t write_records(srv_link *link, const srv_reply *reply, size_t sent_bytes) {
    size_t end = sent_bytes;
    for (int records = 0; records < MAX_RECORDS_PER_CALL && end < srv_reply_bytes(reply);
         records++) {
        ssize_t bytes = write_record(link, reply, end);
        if (bytes <= 0)
            return bytes < 0 ? bytes : (ssize_t)(end - sent_bytes);
        end += (size_t)bytes;
    }
    link->wants_to_write = true;
    return (ssize_t)(end - sent_bytes);
}

ssize_t srv_link_write(srv_link *link, const srv_reply *reply, size_t sent_bytes) {
    assert(sent_bytes < srv_reply_bytes(reply));
    ssize_t bytes =
        link->tls ? write_records(link, reply, sent_bytes) : write_plain(link, reply, sent_bytes);
    if (bytes > 0)
        srv_count(link->thread, SRV_bytes_written, (uint64_t)bytes);
    return bytes;
}

size_t srv_link_queued_bytes(const srv_link *link) {
    int bytes = 0;
    ioctl(link->fd, SIOCOUTQ, &bytes);
    return (size_t)bytes;
}

void srv_link_close(srv_link *link) {
    if (link->tls) {
        if (link->has_shaken_hands && !link->has_failed)
            openssl.SSL_shutdown(link->tls);
        openssl.SSL_free(link->tls);
        openssl.ERR_clear_error();
    }
    close(link->fd);
}
