/* Where a worker's connections wait for the SSD: for their own reads, for the next keys of a dump,
 * or until the cache has caught up with its writes. */
#ifndef MLC_SERVER_PARKING_H
#define MLC_SERVER_PARKING_H

#include "server/disk/reader.h"
#include "server/protocol/wait.h"

#include <event2/event.h>

/* A part of each connection. */
typedef struct srv_parked {
    void (*resume)(void *context);
    void *context;
    struct srv_parked *next; /* in a line */
    srv_read *reads;
    size_t unended_count, read_bytes;
    srv_dump *dump;
} srv_parked;

typedef struct srv_parked_line {
    srv_parked *first, *last;
} srv_parked_line;

/* All zero is that of a server with no SSD tier. */
typedef struct srv_parking {
    bool is_open;
    int event_fd, timer_fd;
    struct event *on_reads, *on_timer;
    srv_reader reader;
    size_t read_bytes;       /* under way */
    srv_parked_line readers; /* that wait until those are fewer */
    bool is_calling_readers;
    srv_parked_line writers;
    bool has_new_writer;
    srv_parked_line dumpers; /* a thread is reading the keys of the first */
    pthread_t dumper_thread;
    bool is_reading_keys;
    _Atomic bool has_keys;
} srv_parking;

/* Close it afterwards, whatever the result. */
bool srv_parking_open(srv_parking *parking, struct event_base *events);
/* Waits for the reads that are under way, and resumes no one. */
void srv_parking_drain(srv_parking *parking);
void srv_parking_close(srv_parking *parking);

/* Returns false if memory ran out. Otherwise `parked` must last until it is resumed. */
bool srv_park(srv_parking *parking, srv_parked *parked, srv_wait *wait);

#endif
