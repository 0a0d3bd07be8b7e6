/* Reads through io_uring, which needs no threads. Containers often forbid it. */
#include "server/disk/reader.h"

#include <liburing.h>
#include <sched.h>
#include <stdlib.h>

enum { RING_ENTRIES = 128 };

typedef struct uring_reader {
    struct io_uring ring;
    unsigned started_count; /* within the ring's size, so that no completion overflows */
    srv_read_line waiting;
} uring_reader;

static void close_reader(void *state) {
    uring_reader *reader = state;
    io_uring_queue_exit(&reader->ring);
    free(reader);
}

/* The first kernels with io_uring could not do a plain read. */
static bool can_read(struct io_uring *ring) {
    struct io_uring_probe *probe = io_uring_get_probe_ring(ring);
    bool is_supported = probe && io_uring_opcode_supported(probe, IORING_OP_READ);
    io_uring_free_probe(probe);
    return is_supported;
}

static void *open_reader(int event_fd) {
    uring_reader *reader = calloc(1, sizeof *reader);
    if (!reader || io_uring_queue_init(RING_ENTRIES, &reader->ring, 0) != 0) {
        free(reader);
        return NULL;
    }
    if (can_read(&reader->ring) && io_uring_register_eventfd(&reader->ring, event_fd) == 0)
        return reader;
    close_reader(reader);
    return NULL;
}

/* A submission fails only while the kernel is short of memory. */
static void start_waiting(uring_reader *reader) {
    for (; reader->waiting.first && reader->started_count < RING_ENTRIES; reader->started_count++) {
        srv_read *read = srv_read_line_take(&reader->waiting);
        struct io_uring_sqe *entry = io_uring_get_sqe(&reader->ring);
        io_uring_prep_read(entry, read->range.fd, read->range.data, (unsigned)read->range.bytes,
                           read->range.offset);
        io_uring_sqe_set_data(entry, read);
    }
    while (io_uring_sq_ready(&reader->ring) > 0)
        if (io_uring_submit(&reader->ring) <= 0)
            sched_yield();
}

static void start(void *state, srv_read_line reads) {
    uring_reader *reader = state;
    while (reads.first)
        srv_read_line_add(&reader->waiting, srv_read_line_take(&reads));
    start_waiting(reader);
}

static srv_read_line take_ended(void *state) {
    uring_reader *reader = state;
    srv_read_line ended = {0};
    for (struct io_uring_cqe *result; io_uring_peek_cqe(&reader->ring, &result) == 0;) {
        srv_read *read = io_uring_cqe_get_data(result);
        srv_read_line_add(srv_read_advance(read, result->res) ? &reader->waiting : &ended, read);
        io_uring_cqe_seen(&reader->ring, result);
        reader->started_count--;
    }
    start_waiting(reader);
    return ended;
}

const srv_reader_ops srv_uring_reader = {"io_uring", open_reader, start, take_ended, close_reader};
