#include "server/net/pressure.h"

#include "server/net/connection.h"

#include <stdio.h>

enum {
    TICK_MICROSECONDS = 100000,
    /* Room that another worker frees is noticed only by trying again. */
    RETRY_MICROSECONDS = 1000,
    MAX_SERVED_AT_ONCE = 64,
    STOPPED_SENDER_TICKS = 4, /* which outlasts one retransmission */
    /* A client that moves less than this in so long has stalled too, or a trickle could hold its
     * memory for ever. */
    MIN_PROGRESS_BYTES = 16384,
    SLOW_TICKS = 20,
    /* With a small limit and very many clients, there may never be room. */
    WAITER_TICKS = 100,

    TRIFLING_BYTES = 4096, /* a connection that holds no more is left alone */
};

static srv_budget *budget_of(const srv_pressure *pressure) {
    return pressure->worker->blocks.budget;
}

static void set_timer(struct event *timer, suseconds_t microseconds) {
    if (!evtimer_pending(timer, NULL))
        evtimer_add(timer, &(struct timeval){.tv_usec = microseconds});
}

srv_claim srv_claim_for(size_t value_bytes) {
    return value_bytes > SRV_MAX_SMALL_VALUE_BYTES ? SRV_LARGE_VALUE : SRV_SMALL_VALUE;
}

bool srv_pressure_may_claim(const srv_pressure *pressure, size_t value_bytes) {
    return srv_claim_for(value_bytes) == SRV_SMALL_VALUE || budget_of(pressure)->waiting_count == 0;
}

void srv_pressure_note_holding(srv_pressure *pressure) {
    set_timer(pressure->tick, TICK_MICROSECONDS);
}

void srv_stall_note_progress(srv_stall *stall, size_t bytes) {
    stall->moved_bytes += bytes;
    if (bytes > 0)
        stall->still_ticks = 0;
    if (stall->moved_bytes >= MIN_PROGRESS_BYTES)
        srv_stall_end(stall);
}

bool srv_stall_look_at_socket(srv_stall *stall, size_t queued_bytes) {
    size_t before = stall->queued_bytes;
    stall->queued_bytes = queued_bytes;
    srv_stall_note_progress(stall, before - MLC_MIN(before, queued_bytes));
    return queued_bytes != before;
}

void srv_pressure_wait_for_room(srv_pressure *pressure, srv_connection *c, srv_line_for line) {
    c->stall.line = &pressure->lines[line];
    TAILQ_INSERT_TAIL(&c->stall.line->connections, c, stall.in_line);
    budget_of(pressure)->waiting_count++;
    set_timer(pressure->retry, RETRY_MICROSECONDS);
}

void srv_pressure_stop_waiting(srv_pressure *pressure, srv_connection *c) {
    if (!c->stall.line)
        return;
    TAILQ_REMOVE(&c->stall.line->connections, c, stall.in_line);
    c->stall.line = NULL;
    budget_of(pressure)->waiting_count--;
}

/* The oldest and the newest take turns. So nobody waits for ever, and a client that comes after a
 * crowd of stalled ones need not wait for them all to be found out. Returns false if there is no
 * one, or no room. */
static bool serve_next(srv_pressure *pressure, srv_waiters *line) {
    srv_connection *c = line->serves_newest ? TAILQ_LAST(&line->connections, srv_connections)
                                            : TAILQ_FIRST(&line->connections);
    if (!c || !srv_connection_claim_room(c))
        return false;
    line->serves_newest = !line->serves_newest;
    srv_pressure_stop_waiting(pressure, c);
    srv_connection_use_room(c);
    return true;
}

static void on_retry(evutil_socket_t fd, short what, void *context) {
    (void)fd, (void)what;
    srv_pressure *pressure = context;
    for (srv_waiters *line = pressure->lines; line < pressure->lines + SRV_LINES; line++) {
        for (int served = 0; served < MAX_SERVED_AT_ONCE && serve_next(pressure, line); served++) {
        }
        if (!TAILQ_EMPTY(&line->connections))
            set_timer(pressure->retry, RETRY_MICROSECONDS);
    }
}

static void close_stalled(srv_connection *c) {
    srv_thread *thread = c->worker->thread;
    srv_count(thread, SRV_read_buf_oom, 1);
    if (thread->server->verbosity)
        fprintf(stderr, "mlclockd: closed connection %d, which held memory and had stalled\n",
                c->link.fd);
    srv_connection_close(c, "error");
}

static bool is_in_the_way(const srv_budget *budget, const srv_connection *c) {
    size_t held_bytes = c->unread.block.capacity + (c->unsent ? c->unsent->block.capacity : 0);
    return (held_bytes > TRIFLING_BYTES && srv_budget_is_short(budget)) ||
           (c->unsent && c->unsent->reply.loan_count && srv_budget_lends_too_much(budget));
}

static void judge_waiter(srv_pressure *pressure, srv_connection *c) {
    if (++c->stall.slow_ticks < WAITER_TICKS)
        return;
    srv_pressure_stop_waiting(pressure, c);
    srv_connection_do_without_room(c);
}

static void judge_holder(const srv_budget *budget, srv_connection *c) {
    bool is_sender = !c->unsent && c->session.wanted_bytes;
    if (!is_sender)
        srv_stall_look_at_socket(&c->stall, srv_link_queued_bytes(&c->link));
    bool has_stalled = ++c->stall.slow_ticks >= SLOW_TICKS ||
                       (is_sender && ++c->stall.still_ticks >= STOPPED_SENDER_TICKS);
    if (!has_stalled || !is_in_the_way(budget, c))
        return;
    if (is_sender)
        srv_connection_do_without_room(c);
    else
        close_stalled(c);
}

/* A connection that awaits no event is held up by the server, and not by its client. A watcher
 * loses its lines instead. */
static void judge(srv_pressure *pressure, srv_connection *c) {
    if (c->stall.line)
        judge_waiter(pressure, c);
    else if (c->awaited && (c->unsent || c->unread.length) && !c->session.watcher)
        judge_holder(budget_of(pressure), c);
}

static void on_tick(evutil_socket_t fd, short what, void *context) {
    (void)fd, (void)what;
    srv_pressure *pressure = context;
    const srv_budget *budget = budget_of(pressure);
    srv_blocks_drop_spares(&pressure->worker->blocks);
    if (srv_budget_wants_small_turns(budget) || srv_budget_lends_too_much(budget)) {
        for (srv_connection *c = srv_first_connection(pressure->worker), *next; c; c = next) {
            next = (srv_connection *)c->client.next;
            judge(pressure, c);
        }
    }
    if (budget->used_bytes > 0)
        set_timer(pressure->tick, TICK_MICROSECONDS);
}

bool srv_pressure_open(srv_pressure *pressure, srv_worker *worker) {
    *pressure = (srv_pressure){worker, evtimer_new(worker->events, on_tick, pressure),
                               evtimer_new(worker->events, on_retry, pressure)};
    for (size_t line = 0; line < SRV_LINES; line++)
        TAILQ_INIT(&pressure->lines[line].connections);
    return pressure->tick && pressure->retry;
}

void srv_pressure_close(srv_pressure *pressure) {
    if (pressure->tick)
        event_free(pressure->tick);
    if (pressure->retry)
        event_free(pressure->retry);
}
