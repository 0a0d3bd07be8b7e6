/* The life of a connection. At any time it waits for one of four things:
 *
 * - To read. What arrives goes to the session, and the replies are sent at once. Half a request is
 *   kept in `unread` until the rest comes, and a value is read straight into its place there.
 * - To write. Either the socket did not take all the replies, and the rest is in `unsent`, or the
 *   session ended its turn with more to do.
 * - For room to hold a value that comes in or goes out; see pressure.h.
 * - For the SSD; see parking.h.
 *
 * Nothing is read in the last three. That is the back-pressure: a client that never reads holds one
 * batch of replies and no more, and then the kernel's buffers fill and stop its sending.
 *
 * It is also how turns are kept fair. A socket with room is writable at once, so a connection that
 * asks to write runs again on the loop's next pass, after the others that were ready.
 *
 * It closes when the client leaves or stays idle too long, when memory runs out, or when the
 * session is over and its replies are sent. The functions that return a bool give false to ask for
 * that. */
#include "server/net/connection.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { REPLY_BATCH_BYTES = 65536, SMALL_TURN_BYTES = 4096, WATCH_MICROSECONDS = 10000 };

static void on_event(evutil_socket_t fd, short what, void *context);
static void on_unparked(void *context);

static srv_server *server_of(const srv_connection *c) {
    return c->worker->thread->server;
}

static bool is_mid_value(const srv_connection *c) {
    return c->unread.length < c->session.wanted_bytes;
}

static void stop_awaiting(srv_connection *c, const char *state) {
    if (c->awaited)
        event_del(&c->event);
    c->awaited = 0;
    srv_client_set_state(&c->client, state);
}

static const char *state_of(const srv_connection *c) {
    if (c->session.watcher)
        return "conn_watch";
    if (c->unsent || c->session.has_yielded)
        return "conn_mwrite";
    if (c->session.skipped_bytes)
        return "conn_swallow";
    return is_mid_value(c) ? "conn_nread" : "conn_waiting";
}

/* A watcher that has nothing to send looks for new lines every so often, and is never idle. */
static bool await(srv_connection *c, short what) {
    srv_client_set_state(&c->client, state_of(c));
    if (c->awaited == what && !c->session.watcher)
        return true;
    struct timeval timeout = {.tv_sec = server_of(c)->settings.idle_seconds};
    if (c->session.watcher)
        timeout = (struct timeval){.tv_usec = c->unsent ? 0 : WATCH_MICROSECONDS};
    stop_awaiting(c, state_of(c));
    c->awaited = what;
    event_assign(&c->event, c->worker->events, c->link.fd, (short)(what | EV_PERSIST), on_event, c);
    return event_add(&c->event, timeout.tv_sec || timeout.tv_usec ? &timeout : NULL) == 0;
}

static bool await_link(srv_connection *c) {
    return await(c, c->link.wants_to_write ? EV_WRITE : EV_READ);
}

static bool await_requests(srv_connection *c) {
    return await(c, srv_link_has_more(&c->link) ? EV_WRITE : EV_READ);
}

static void tell_watchers(const srv_connection *c, const char *closing_reason) {
    srv_log *log = &server_of(c)->log;
    if (!srv_log_wants(log, SRV_CONNEVENTS))
        return;
    srv_host host = srv_host_of(&c->client);
    srv_log_write(log, SRV_CONNEVENTS, "type=%s rip=%s rport=%u transport=%s%s%s cfd=%d",
                  closing_reason ? "conn_close" : "conn_new", host.text, host.port,
                  c->client.listener->path ? "local" : "tcp", closing_reason ? " reason=" : "",
                  closing_reason ? closing_reason : "", c->link.fd);
}

void srv_connection_open(srv_worker *worker, const srv_arrival *arrival) {
    srv_thread *thread = worker->thread;
    const srv_listener *listener = arrival->listener;
    srv_connection *c = malloc(sizeof *c);
    if (!c) {
        close(arrival->fd);
        thread->server->connections--;
        return;
    }
    *c = (srv_connection){{.fd = arrival->fd,
                           .address = arrival->address,
                           .listener = &listener->client,
                           .state = "conn_new_cmd"},
                          worker,
                          {thread, arrival->fd},
                          .session = srv_session_start(thread, listener->rules.protocol),
                          .parked = {on_unparked, c}};
    c->session.wait.may_queue = true;
    c->session.wait.may_park = worker->parking.is_open;
    srv_clients_add(&thread->clients, &c->client);
    tell_watchers(c, NULL);
    if (listener->rules.has_tls)
        c->link.tls =
            srv_tls_accept(thread->server->tls, arrival->fd, listener->rules.verification);
    if ((listener->rules.has_tls && !c->link.tls) || !await(c, EV_READ))
        srv_connection_close(c, "error");
}

void srv_connection_close(srv_connection *c, const char *reason) {
    srv_server *server = server_of(c);
    if (c->session.is_rejected && server->verbosity)
        fprintf(stderr, "mlclockd: closed connection %d, which %s\n", c->link.fd,
                c->session.is_trusted ? "sent something other than the protocol"
                                      : "did not log in");
    srv_session_end(&c->session);
    tell_watchers(c, reason);
    stop_awaiting(c, "conn_closing");
    srv_pressure_stop_waiting(&c->worker->pressure, c);
    srv_clients_remove(&c->worker->thread->clients, &c->client);
    srv_unread_free(&c->unread, &c->worker->blocks);
    srv_unsent_free(c->unsent, &c->worker->blocks);
    assert(server->connections > 0);
    server->connections--;
    srv_link_close(&c->link);
    free(c);
}

static void close_unless(bool stays_open, srv_connection *c) {
    if (!stays_open)
        srv_connection_close(c, c->session.is_rejected || c->link.has_failed ? "error" : "normal");
}

static bool lack_memory(srv_connection *c) {
    srv_count(c->worker->thread, SRV_read_buf_oom, 1);
    c->link.has_failed = true;
    return false;
}

/* ---- Answering ---- */

/* A value that must wait for its room keeps only what has come. */
static bool keep_unread(srv_connection *c, mlc_text rest) {
    srv_worker *worker = c->worker;
    size_t wanted_bytes = c->session.wanted_bytes;
    if (rest.length == 0) {
        if (c->unread.length)
            srv_unread_free(&c->unread, &worker->blocks);
        return true;
    }
    srv_pressure_note_holding(&worker->pressure);
    if (wanted_bytes && srv_pressure_may_claim(&worker->pressure, wanted_bytes) &&
        srv_unread_keep(&c->unread, &worker->blocks, rest, wanted_bytes,
                        srv_claim_for(wanted_bytes)))
        return true;
    return srv_unread_keep(&c->unread, &worker->blocks, rest, rest.length, SRV_LEFTOVERS) ||
           lack_memory(c);
}

static bool send_reply(srv_connection *c, srv_reply *reply) {
    if (srv_reply_bytes(reply) == 0)
        return true;
    ssize_t bytes = srv_link_write(&c->link, reply, 0);
    if (MLC_LIKELY((size_t)bytes == srv_reply_bytes(reply)) || bytes < 0)
        return bytes >= 0;
    srv_pressure_note_holding(&c->worker->pressure);
    c->unsent = srv_unsent_keep(&c->worker->blocks, reply, (size_t)bytes);
    return c->unsent || lack_memory(c);
}

static bool wait_for_room(srv_connection *c, srv_line_for line) {
    stop_awaiting(c, line == SRV_FOR_REQUEST ? "conn_nread" : "conn_mwrite");
    srv_pressure_wait_for_room(&c->worker->pressure, c, line);
    return true;
}

/* Waits for whatever comes next, once all the replies are sent. */
static bool go_on(srv_connection *c) {
    if (c->session.is_over)
        return false;
    if (c->session.wait.cause == SRV_FOR_ROOM)
        return wait_for_room(c, SRV_FOR_REPLY);
    if (c->session.wait.cause != SRV_NOT_PARKED) {
        stop_awaiting(c, "conn_io_queue");
        return srv_park(&c->worker->parking, &c->parked, &c->session.wait);
    }
    if (c->session.has_yielded)
        return await(c, EV_WRITE);
    if (MLC_LIKELY(srv_unread_has_room_for(&c->unread, c->session.wanted_bytes)))
        return await_requests(c);
    return wait_for_room(c, SRV_FOR_REQUEST);
}

/* A client that does not take its replies is not worth reading the SSD for, so its request starts
 * afresh once they are sent. */
static bool await_reader(srv_connection *c) {
    if (c->session.wait.cause != SRV_NOT_PARKED) {
        srv_wait_release(&c->session.wait);
        c->session.has_yielded = true;
    }
    return await_link(c);
}

/* Answers one batch. */
static bool answer(srv_connection *c, mlc_text input) {
    srv_worker *worker = c->worker;
    srv_reply *reply = &worker->reply;
    assert(!c->unsent && !c->session.is_over);
    worker->thread->client_fd = c->link.fd;
    srv_client_set_state(&c->client, "conn_parse_cmd");
    reply->may_borrow = true;
    bool is_small_turn = srv_budget_wants_small_turns(worker->blocks.budget);
    size_t used = srv_session_run(&c->session, input, reply,
                                  is_small_turn ? SMALL_TURN_BYTES : REPLY_BATCH_BYTES);
    if (c->session.has_yielded)
        srv_count(worker->thread, SRV_conn_yields, 1);
    if (used) {
        srv_stall_end(&c->stall);
        c->session.wait.may_queue = true;
    }
    if (input.length)
        atomic_store_explicit(&c->client.active_at, time(NULL), memory_order_relaxed);
    bool stays_open = keep_unread(c, mlc_text_after(input, used)) &&
                      (!reply->text.has_failed || lack_memory(c)) && send_reply(c, reply);
    srv_worker_end_turn(worker);
    if (!stays_open)
        return false;
    return c->unsent ? await_reader(c) : go_on(c);
}

static bool answer_unread(srv_connection *c) {
    return answer(c, srv_unread_text(&c->unread));
}

/* ---- Events ---- */

static bool receive_value(srv_connection *c) {
    srv_unread *unread = &c->unread;
    ssize_t bytes = srv_link_read(&c->link, unread->block.data + unread->start + unread->length,
                                  c->session.wanted_bytes - unread->length);
    if (bytes <= 0)
        return bytes == 0 && await_link(c);
    unread->length += (size_t)bytes;
    srv_stall_note_progress(&c->stall, (size_t)bytes);
    return is_mid_value(c) ? await_requests(c) : answer_unread(c);
}

/* What was left is less than a line, and goes before the new bytes in the worker's buffer. */
static bool receive(srv_connection *c) {
    if (is_mid_value(c))
        return receive_value(c);
    srv_worker *worker = c->worker;
    mlc_text left = srv_unread_text(&c->unread);
    assert(left.length < sizeof worker->in / 2);
    bool is_small_turn = srv_budget_wants_small_turns(worker->blocks.budget);
    ssize_t bytes =
        srv_link_read(&c->link, worker->in + left.length,
                      is_small_turn ? SMALL_TURN_BYTES : sizeof worker->in - left.length);
    if (bytes <= 0)
        return bytes == 0 && await_link(c);
    if (left.length)
        memcpy(worker->in, left.data, left.length);
    return answer(c, (mlc_text){worker->in, left.length + (size_t)bytes});
}

static bool send_unsent(srv_connection *c) {
    srv_unsent *unsent = c->unsent;
    ssize_t bytes = srv_link_write(&c->link, &unsent->reply, unsent->sent_bytes);
    if (bytes < 0)
        return false;
    unsent->sent_bytes += (size_t)bytes;
    srv_stall_note_progress(&c->stall, (size_t)bytes);
    if (unsent->sent_bytes < srv_reply_bytes(&unsent->reply))
        return await_link(c);
    srv_unsent_free(unsent, &c->worker->blocks);
    c->unsent = NULL;
    srv_stall_end(&c->stall);
    return c->session.has_yielded && !c->session.is_over ? answer_unread(c) : go_on(c);
}

static void on_event(evutil_socket_t fd, short what, void *context) {
    (void)fd;
    srv_connection *c = context;
    if (what == EV_TIMEOUT && !c->session.watcher) {
        if (c->unsent && srv_stall_look_at_socket(&c->stall, srv_link_queued_bytes(&c->link)))
            return;
        srv_count(c->worker->thread, SRV_idle_kicks, 1);
        srv_connection_close(c, "idle_timeout");
    } else if (c->unsent) {
        close_unless(send_unsent(c), c);
    } else if (c->session.has_yielded || what == EV_TIMEOUT) {
        close_unless(answer_unread(c), c);
    } else {
        close_unless(receive(c), c);
    }
}

static void on_unparked(void *context) {
    srv_connection *c = context;
    srv_wait_end(&c->session.wait);
    close_unless(answer_unread(c), c);
}

bool srv_connection_claim_room(srv_connection *c) {
    size_t bytes = c->session.wanted_bytes;
    if (!is_mid_value(c))
        return !srv_lacks_room_for_replies(server_of(c));
    return srv_unread_keep(&c->unread, &c->worker->blocks, srv_unread_text(&c->unread), bytes,
                           srv_claim_for(bytes));
}

void srv_connection_use_room(srv_connection *c) {
    srv_stall_end(&c->stall);
    if (is_mid_value(c))
        close_unless(await_requests(c), c);
    else
        on_unparked(c);
}

void srv_connection_do_without_room(srv_connection *c) {
    c->session.refuses_value = is_mid_value(c);
    c->session.wait.may_queue = false;
    on_unparked(c);
}
