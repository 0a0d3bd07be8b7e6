/* The life of a TCP or Unix connection. At any time it waits for one of three things:
 *
 * - To read. What arrives goes to the session, and the replies are sent at once. Half a request
 *   is kept in `unread` until the rest comes.
 * - To write. Either the socket did not take all the replies, and the rest is in `unsent`, or
 *   the session ended its turn with whole requests left in `unread`.
 * - For the SSD. It is then parked, with its request in `unread`, and has no event of its own.
 *
 * Nothing is read in the last two. That is the back-pressure: a client that never reads
 * holds one batch of replies and no more, and then the kernel's buffers fill and stop its
 * sending.
 *
 * It is also how turns are kept fair. A socket with room is writable at once, so a connection
 * that asks to write runs again on the loop's next pass, after the others that were ready.
 *
 * It closes when the client leaves or stays idle too long, when memory runs out, or when the
 * session is over and its replies are sent. The functions that return a bool give false to ask
 * for that. */
#include "server/net/worker.h"

#include <errno.h>
#include <event2/event_struct.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

enum { REPLY_BATCH_BYTES = 65536 };

struct srv_connection {
    srv_connection *next, **link; /* in the worker's list; `link` is the pointer to this one */
    srv_worker *worker;
    int fd;
    short awaited; /* EV_READ or EV_WRITE; 0 at first, and while it is parked */
    struct event event;
    srv_session session;
    srv_parked parked;
    srv_buffer unread, unsent;
    size_t sent_bytes; /* of `unsent` */
};

static void on_event(evutil_socket_t fd, short what, void *context);
static void on_unparked(void *context);

static bool await(srv_connection *c, short what) {
    if (c->awaited == what)
        return true;
    struct timeval idle = {.tv_sec = c->worker->thread->server->settings.idle_seconds};
    if (c->awaited)
        event_del(&c->event);
    c->awaited = what;
    event_assign(&c->event, c->worker->events, c->fd, (short)(what | EV_PERSIST), on_event, c);
    return event_add(&c->event, idle.tv_sec ? &idle : NULL) == 0;
}

void srv_connection_open(srv_worker *worker, int fd) {
    srv_server *server = worker->thread->server;
    srv_connection *c = malloc(sizeof *c);
    if (!c) {
        close(fd);
        server->connections--;
        return;
    }
    *c = (srv_connection){worker->connections,
                          &worker->connections,
                          worker,
                          fd,
                          .session = {worker->thread, server->settings.protocol},
                          .parked = {on_unparked, c}};
    c->session.wait.may_park = worker->parking.is_open;
    if (c->next)
        c->next->link = &c->next;
    worker->connections = c;
    if (!await(c, EV_READ))
        srv_connection_close(c);
}

void srv_connection_close(srv_connection *c) {
    srv_server *server = c->worker->thread->server;
    if (c->session.is_rejected && server->verbosity)
        fprintf(stderr,
                "mlclockd: closed connection %d, which sent something other than the protocol\n",
                c->fd);
    assert(*c->link == c && server->connections > 0);
    *c->link = c->next;
    if (c->next)
        c->next->link = c->link;
    event_del(&c->event);
    server->connections--;
    close(c->fd);
    srv_wait_release(&c->session.wait);
    srv_buffer_free(&c->unread);
    srv_buffer_free(&c->unsent);
    free(c);
}

static bool is_transient(void) {
    return errno == EAGAIN || errno == EINTR;
}

/* Adds to `*sent_bytes`. False if the connection is lost. */
static bool send_some(srv_connection *c, const srv_buffer *buffer, size_t *sent_bytes) {
    assert(*sent_bytes <= buffer->length);
    if (*sent_bytes == buffer->length)
        return true;
    ssize_t more =
        send(c->fd, buffer->data + *sent_bytes, buffer->length - *sent_bytes, MSG_NOSIGNAL);
    if (more < 0)
        return is_transient();
    *sent_bytes += (size_t)more;
    srv_count(c->worker->thread, SRV_bytes_written, (uint64_t)more);
    return true;
}

/* `input` lies either in the worker's buffer, which the next connection will overwrite, or in
 * `unread`. There the rest moves to a fresh buffer, so that the room for one large value is not
 * held for the connection's life. */
static void keep_leftovers(srv_connection *c, mlc_text input, size_t used) {
    assert(used <= input.length);
    size_t left = input.length - used;
    if (input.data != c->unread.data) {
        srv_add(&c->unread, input.data + used, left);
    } else if (left == 0) {
        srv_buffer_free(&c->unread);
    } else if (used) {
        srv_buffer rest = {0};
        srv_add(&rest, input.data + used, left);
        srv_buffer_free(&c->unread);
        c->unread = rest;
    }
}

/* A client that does not take its replies is not worth reading for, so its request starts afresh
 * once they are sent. */
static bool park(srv_connection *c) {
    if (c->unsent.length) {
        srv_wait_release(&c->session.wait);
        c->session.has_yielded = true;
        return await(c, EV_WRITE);
    }
    event_del(&c->event);
    c->awaited = 0;
    return srv_park(&c->worker->parking, &c->parked, &c->session.wait);
}

/* Answers one batch. If there is more to do it waits its turn, by asking to write. */
static bool answer(srv_connection *c, mlc_text input) {
    srv_buffer *out = &c->worker->out;
    size_t sent_bytes = 0;
    assert(c->unsent.length == 0 && !c->session.is_over);
    srv_buffer_reset(out);
    size_t used = srv_session_run(&c->session, input, out, REPLY_BATCH_BYTES);
    if (c->session.has_yielded)
        srv_count(c->worker->thread, SRV_conn_yields, 1);
    keep_leftovers(c, input, used);
    if (out->has_failed || c->unread.has_failed || !send_some(c, out, &sent_bytes))
        return false;
    if (sent_bytes < out->length)
        srv_add(&c->unsent, out->data + sent_bytes, out->length - sent_bytes);
    if (c->unsent.has_failed || (c->session.is_over && !c->unsent.length))
        return false;
    if (c->session.wait.cause != SRV_NOT_PARKED)
        return park(c);
    return await(c, c->unsent.length || c->session.has_yielded ? EV_WRITE : EV_READ);
}

static bool receive(srv_connection *c) {
    ssize_t bytes = recv(c->fd, c->worker->in, sizeof c->worker->in, 0);
    if (bytes <= 0)
        return bytes < 0 && is_transient();
    srv_count(c->worker->thread, SRV_bytes_read, (uint64_t)bytes);
    if (!c->unread.length)
        return answer(c, (mlc_text){c->worker->in, (size_t)bytes});
    srv_add(&c->unread, c->worker->in, (size_t)bytes);
    return !c->unread.has_failed && answer(c, (mlc_text){c->unread.data, c->unread.length});
}

/* Sends what is waiting, and only then goes on to the requests that were left. */
static bool resume(srv_connection *c) {
    if (!send_some(c, &c->unsent, &c->sent_bytes))
        return false;
    if (c->sent_bytes < c->unsent.length)
        return true;
    srv_buffer_free(&c->unsent);
    c->sent_bytes = 0;
    if (c->session.is_over)
        return false;
    return c->session.has_yielded ? answer(c, (mlc_text){c->unread.data, c->unread.length})
                                  : await(c, EV_READ);
}

static void on_unparked(void *context) {
    srv_connection *c = context;
    srv_wait_end(&c->session.wait);
    if (!answer(c, (mlc_text){c->unread.data, c->unread.length}))
        srv_connection_close(c);
}

static void on_event(evutil_socket_t fd, short what, void *context) {
    (void)fd;
    srv_connection *c = context;
    bool stays_open = false;
    if (what == EV_TIMEOUT)
        srv_count(c->worker->thread, SRV_idle_kicks, 1);
    else if (what & EV_READ)
        stays_open = receive(c);
    else
        stays_open = resume(c);
    if (!stays_open)
        srv_connection_close(c);
}
