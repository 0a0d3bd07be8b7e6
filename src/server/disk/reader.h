/* Reads from a file that go on while their worker does other things. One worker owns a reader, and
 * makes all the calls on it. */
#ifndef MLC_SERVER_DISK_READER_H
#define MLC_SERVER_DISK_READER_H

#include "base/common.h"
#include "mlclock/cache.h"

typedef struct srv_read {
    struct srv_read *next;
    mlc_file_read range; /* what is left of it */
    void *owner;
} srv_read;

/* All zero is an empty line. */
typedef struct srv_read_line {
    srv_read *first, *last;
} srv_read_line;

static inline void srv_read_line_add(srv_read_line *line, srv_read *read) {
    read->next = NULL;
    *(line->first ? &line->last->next : &line->first) = read;
    line->last = read;
}

/* NULL if it is empty. */
static inline srv_read *srv_read_line_take(srv_read_line *line) {
    srv_read *read = line->first;
    if (read)
        line->first = read->next;
    return read;
}

/* Takes the result of one system call: a count of bytes, or a negated error. Returns true if there
 * is more to read. A failure needs no report, since the cache checks what it is given. */
bool srv_read_advance(srv_read *read, int64_t result);

/* A kind of reader. */
typedef struct srv_reader_ops {
    const char *name;
    /* It adds to the counter of `event_fd` whenever a read has ended. NULL if the system does not
     * allow it. */
    void *(*open)(int event_fd);
    /* It takes over the line. */
    void (*start)(void *reader, srv_read_line reads);
    srv_read_line (*take_ended)(void *reader);
    /* None may be under way. */
    void (*close)(void *reader);
} srv_reader_ops;

extern const srv_reader_ops srv_uring_reader, srv_thread_reader;

typedef struct srv_reader {
    const srv_reader_ops *ops; /* NULL if it is not open */
    void *state;
} srv_reader;

/* Opens the best kind that is allowed. Returns false if none is. */
bool srv_reader_open(srv_reader *reader, int event_fd);

#endif
