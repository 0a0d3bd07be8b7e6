#include "server/net/worker.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

enum { DESCRIPTORS_PER_READ = 64 };

/* A pipe never splits a write as small as one descriptor, so a read gives only whole ones. */
static void read_mail(evutil_socket_t mailbox, short what, void *context) {
    (void)what;
    srv_worker *worker = context;
    int fds[DESCRIPTORS_PER_READ];
    ssize_t bytes = read(mailbox, fds, sizeof fds);
    if (bytes == 0)
        event_base_loopbreak(worker->events);
    for (ssize_t i = 0; i < bytes / (ssize_t)sizeof *fds; i++)
        srv_connection_open(worker, fds[i]);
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
    if (!open_mailbox(worker) ||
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
    while (worker->connections)
        srv_connection_close(worker->connections);
    return NULL;
}

mlc_status srv_worker_start(srv_worker *worker, mlc_error *error) {
    errno = pthread_create(&worker->id, NULL, run, worker);
    worker->is_running = errno == 0;
    return worker->is_running ? MLC_OK : mlc_fail_errno(error, "a worker", "start");
}

bool srv_worker_give(srv_worker *worker, int fd) {
    return write(worker->mailbox_write_fd, &fd, sizeof fd) == sizeof fd;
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
    if (worker->mail)
        event_free(worker->mail);
    if (worker->events)
        event_base_free(worker->events);
    close(worker->mailbox_read_fd);
    srv_buffer_free(&worker->out);
    srv_buffer_free(&worker->thread->joined);
    mlc_item_free(&worker->thread->item);
}
