#include "server/net/pressure.h"

#include "server/net/connection.h"

#include <stdio.h>

enum {
    TICK_MICROSECONDS = 100000,
    /* Room that another worker frees is noticed only by trying again. */
    RETRY_MICROSECONDS = 1000,
    /* The first outlasts one retransmission. A reader's progress shows only once the kernel's
     * buffers have drained a good way, so it is given longer. */
    SENDER_TICKS = 4,
    READER_TICKS = 20,
    /* With a small limit and very many clients, there may never be room. */
    WAITER_TICKS = 100,

    MAX_SMALL_VALUE_BYTES = 65536,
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
    return value_bytes > MAX_SMALL_VALUE_BYTES ? SRV_LARGE_VALUE : SRV_SMALL_VALUE;
}

bool srv_pressure_may_claim(const srv_pressure *pressure, size_t value_bytes) {
    return srv_claim_for(value_bytes) == SRV_SMALL_VALUE || budget_of(pressure)->waiting_count == 0;
}

void srv_pressure_note_holding(srv_pressure *pressure) {
    set_timer(pressure->tick, TICK_MICROSECONDS);
}

void srv_pressure_wait_for_room(srv_pressure *pressure, srv_connection *c) {
    TAILQ_INSERT_TAIL(&pressure->waiters, c, stall.in_line);
    c->stall.is_waiting = true;
    budget_of(pressure)->waiting_count++;
    set_timer(pressure->retry, RETRY_MICROSECONDS);
}

void srv_pressure_stop_waiting(srv_pressure *pressure, srv_connection *c) {
    if (!c->stall.is_waiting)
        return;
    TAILQ_REMOVE(&pressure->waiters, c, stall.in_line);
    c->stall.is_waiting = false;
    budget_of(pressure)->waiting_count--;
}

/* The oldest and the newest take turns. So nobody waits for ever, and a client that comes after a
 * crowd of stalled ones need not wait for them all to be found out. */
static void on_retry(evutil_socket_t fd, short what, void *context) {
    (void)fd, (void)what;
    srv_pressure *pressure = context;
    while (!TAILQ_EMPTY(&pressure->waiters)) {
        srv_connection *c = pressure->serves_newest ? TAILQ_LAST(&pressure->waiters, srv_waiters)
                                                    : TAILQ_FIRST(&pressure->waiters);
        if (!srv_connection_claim_room(c)) {
            set_timer(pressure->retry, RETRY_MICROSECONDS);
            return;
        }
        pressure->serves_newest = !pressure->serves_newest;
        srv_pressure_stop_waiting(pressure, c);
        srv_connection_resume_reading(c);
    }
}

static bool pins_too_much(const srv_server *server) {
    return server->budget.lent_bytes > server->memory_limit_bytes / 2;
}

static void close_reader(srv_connection *c) {
    srv_thread *thread = c->worker->thread;
    srv_count(thread, SRV_read_buf_oom, 1);
    if (thread->server->verbosity)
        fprintf(stderr, "mlclockd: closed connection %d, which held memory and did not read\n",
                c->link.fd);
    srv_connection_close(c, "error");
}

/* A connection that awaits no event is held up by the server, and not by its client. A watcher
 * loses its lines instead. */
static void judge(srv_connection *c) {
    const srv_server *server = c->worker->thread->server;
    size_t held_bytes = c->unread.block.capacity + (c->unsent ? c->unsent->block.capacity : 0);
    if (c->stall.is_waiting && ++c->stall.ticks >= WAITER_TICKS) {
        srv_pressure_stop_waiting(&c->worker->pressure, c);
        srv_connection_refuse_value(c);
        return;
    }
    if (!c->awaited || held_bytes == 0 || c->session.watcher)
        return;
    c->stall.ticks++;
    bool is_in_the_way = held_bytes > TRIFLING_BYTES && srv_budget_is_short(&server->budget);
    if (!c->unsent && c->session.wanted_bytes) {
        if (is_in_the_way && c->stall.ticks >= SENDER_TICKS)
            srv_connection_refuse_value(c);
        return;
    }
    is_in_the_way |= c->unsent && c->unsent->reply.loan_count && pins_too_much(server);
    if (is_in_the_way && c->stall.ticks >= READER_TICKS)
        close_reader(c);
}

static void on_tick(evutil_socket_t fd, short what, void *context) {
    (void)fd, (void)what;
    srv_pressure *pressure = context;
    const srv_budget *budget = budget_of(pressure);
    srv_blocks_drop_spares(&pressure->worker->blocks);
    if (srv_budget_is_tight(budget) || pins_too_much(pressure->worker->thread->server)) {
        for (srv_connection *c = srv_first_connection(pressure->worker), *next; c; c = next) {
            next = (srv_connection *)c->client.next;
            judge(c);
        }
    }
    if (budget->used_bytes > 0)
        set_timer(pressure->tick, TICK_MICROSECONDS);
}

bool srv_pressure_open(srv_pressure *pressure, srv_worker *worker) {
    *pressure = (srv_pressure){worker, evtimer_new(worker->events, on_tick, pressure),
                               evtimer_new(worker->events, on_retry, pressure)};
    TAILQ_INIT(&pressure->waiters);
    return pressure->tick && pressure->retry;
}

void srv_pressure_close(srv_pressure *pressure) {
    if (pressure->tick)
        event_free(pressure->tick);
    if (pressure->retry)
        event_free(pressure->retry);
}
