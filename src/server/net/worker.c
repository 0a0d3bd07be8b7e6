#include "server/net/connection.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

enum { ARRIVALS_PER_READ = 64, MAX_KEPT_BYTES = 256 * 1024 };

/* A pipe never splits a write as small as one arrival, so a read gives only whole ones. */
static void read_mail(evutil_socket_t mailbox, short what, void *context) {
    (void)what;
    srv_worker *worker = context;
    srv_arrival arrivals[ARRIVALS_PER_READ];
    ssize_t bytes = read(mailbox, arrivals, sizeof arrivals);
    if (bytes == 0)
        event_base_loopbreak(worker->events);
    for (ssize_t i = 0; i < bytes / (ssize_t)sizeof *arrivals; i++)
        srv_connection_open(worker, &arrivals[i]);
}

static bool open_mailbox(srv_worker *worker) {
    int ends[2];
    if (pipe2(ends, O_NONBLOCK | O_CLOEXEC) != 0)
        return false;
    worker->mailbox_read_fd = ends[0];
    worker->mailbox_write_fd = ends[1];
    worker->events = event_base_new();
    if (!worker->events)
        return false;
    worker->mail =
        event_new(worker->events, worker->mailbox_read_fd, EV_READ | EV_PERSIST, read_mail, worker);
    return worker->mail && event_add(worker->mail, NULL) == 0;
}

mlc_status srv_worker_init(srv_worker *worker, srv_thread *thread, mlc_error *error) {
    worker->thread = thread;
    worker->mailbox_read_fd = worker->mailbox_write_fd = -1;
    srv_server *server = thread->server;
    worker->blocks.budget = &server->budget;
    if (!open_mailbox(worker) || !srv_pressure_open(&worker->pressure, worker) ||
        (server->settings.cache.flash_path && !srv_parking_open(&worker->parking, worker->events)))
        return mlc_fail_errno(error, "a worker", "start");
    if (worker->parking.is_open)
        server->flash_reader_name = worker->parking.reader.ops->name;
    return MLC_OK;
}

static void *run(void *context) {
    srv_worker *worker = context;
    event_base_dispatch(worker->events);
    srv_parking_drain(&worker->parking);
    while (srv_first_connection(worker))
        srv_connection_close(srv_first_connection(worker), "shutdown");
    srv_blocks_drop_spares(&worker->blocks);
    return NULL;
}

mlc_status srv_worker_start(srv_worker *worker, mlc_error *error) {
    errno = pthread_create(&worker->id, NULL, run, worker);
    worker->is_running = errno == 0;
    return worker->is_running ? MLC_OK : mlc_fail_errno(error, "a worker", "start");
}

bool srv_worker_give(srv_worker *worker, const srv_arrival *arrival) {
    return write(worker->mailbox_write_fd, arrival, sizeof *arrival) == sizeof *arrival;
}

void srv_worker_end_turn(srv_worker *worker) {
    srv_thread *thread = worker->thread;
    srv_reply_reset(&worker->reply);
    if (worker->reply.text.capacity > MAX_KEPT_BYTES)
        srv_buffer_free(&worker->reply.text);
    if (thread->joined.capacity > MAX_KEPT_BYTES)
        srv_buffer_free(&thread->joined);
    if (thread->item.copy.capacity > MAX_KEPT_BYTES)
        srv_item_free(&thread->item);
}

void srv_worker_stop(srv_worker *worker) {
    if (worker->thread)
        close(worker->mailbox_write_fd);
    if (worker->is_running)
        pthread_join(worker->id, NULL);
}

void srv_worker_free(srv_worker *worker) {
    if (!worker->thread)
        return;
    srv_parking_close(&worker->parking);
    srv_pressure_close(&worker->pressure);
    if (worker->mail)
        event_free(worker->mail);
    if (worker->events)
        event_base_free(worker->events);
    close(worker->mailbox_read_fd);
    srv_buffer_free(&worker->reply.text);
}
