#include "server/net/parking.h"

#include <poll.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/timerfd.h>
#include <unistd.h>

/* About as long as a good device takes for one write. libevent's own timers are far coarser. */
enum { RETRY_NANOSECONDS = 200 * 1000 };

/* A worker starts no more reads while this much is under way, since each holds its memory. */
enum { MAX_READ_BYTES = 2 << 20 };

static void join(srv_parked_line *line, srv_parked *parked) {
    parked->next = NULL;
    *(line->first ? &line->last->next : &line->first) = parked;
    line->last = parked;
}

static void resume_first(srv_parked_line *line) {
    srv_parked *parked = line->first;
    line->first = parked->next;
    parked->resume(parked->context);
}

/* Resuming a connection may free it, and with it all its reads. */
static void take_ended_reads(srv_parking *parking, bool resumes) {
    eventfd_read(parking->event_fd, &(eventfd_t){0});
    srv_read_line ended = parking->reader.ops->take_ended(parking->reader.state);
    while (ended.first) {
        srv_parked *parked = srv_read_line_take(&ended)->owner;
        if (--parked->unended_count > 0)
            continue;
        parking->read_bytes -= parked->read_bytes;
        free(parked->reads);
        parked->reads = NULL;
        if (resumes)
            parked->resume(parked->context);
    }
}

/* A scan does its own reads, so it needs a thread. Those reads take far longer than starting one.
 */
static void *read_keys(void *context) {
    srv_parking *parking = context;
    srv_dump *dump = parking->dumpers.first->dump;
    while (dump->lines.length == 0 && !dump->lines.has_failed)
        srv_dump_advance(dump);
    parking->has_keys = true;
    eventfd_write(parking->event_fd, 1);
    return NULL;
}

/* If the system refuses a thread, the dump fails. */
static void serve_dumpers(srv_parking *parking) {
    while (parking->dumpers.first && !parking->is_reading_keys) {
        parking->is_reading_keys =
            pthread_create(&parking->dumper_thread, NULL, read_keys, parking) == 0;
        if (!parking->is_reading_keys) {
            parking->dumpers.first->dump->lines.has_failed = true;
            resume_first(&parking->dumpers);
        }
    }
}

static void end_reading_keys(srv_parking *parking) {
    pthread_join(parking->dumper_thread, NULL);
    parking->is_reading_keys = false;
    parking->has_keys = false;
}

static void on_reads(evutil_socket_t fd, short what, void *context) {
    (void)fd, (void)what;
    srv_parking *parking = context;
    take_ended_reads(parking, true);
    parking->is_calling_readers = true;
    while (parking->readers.first && parking->read_bytes < MAX_READ_BYTES)
        resume_first(&parking->readers);
    parking->is_calling_readers = false;
    if (parking->has_keys) {
        end_reading_keys(parking);
        resume_first(&parking->dumpers);
    }
    serve_dumpers(parking);
}

static void set_timer(const srv_parking *parking) {
    timerfd_settime(parking->timer_fd, 0,
                    &(struct itimerspec){.it_value.tv_nsec = RETRY_NANOSECONDS}, NULL);
}

/* Writers go on in their order. Once one is parked again, the rest would be too. */
static void on_timer(evutil_socket_t fd, short what, void *context) {
    (void)what;
    srv_parking *parking = context;
    uint64_t expirations;
    if (read(fd, &expirations, sizeof expirations) < 0)
        return;
    parking->has_new_writer = false;
    while (parking->writers.first && !parking->has_new_writer)
        resume_first(&parking->writers);
    if (parking->writers.first)
        set_timer(parking);
}

bool srv_parking_open(srv_parking *parking, struct event_base *events) {
    *parking = (srv_parking){true, eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC),
                             timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC)};
    if (parking->event_fd < 0 || parking->timer_fd < 0)
        return false;
    parking->on_reads =
        event_new(events, parking->event_fd, EV_READ | EV_PERSIST, on_reads, parking);
    parking->on_timer =
        event_new(events, parking->timer_fd, EV_READ | EV_PERSIST, on_timer, parking);
    return parking->on_reads && event_add(parking->on_reads, NULL) == 0 && parking->on_timer &&
           event_add(parking->on_timer, NULL) == 0 &&
           srv_reader_open(&parking->reader, parking->event_fd);
}

void srv_parking_drain(srv_parking *parking) {
    if (parking->is_reading_keys)
        end_reading_keys(parking);
    while (parking->read_bytes > 0) {
        poll(&(struct pollfd){parking->event_fd, POLLIN}, 1, -1);
        take_ended_reads(parking, false);
    }
}

void srv_parking_close(srv_parking *parking) {
    if (!parking->is_open)
        return;
    if (parking->reader.ops)
        parking->reader.ops->close(parking->reader.state);
    if (parking->on_reads)
        event_free(parking->on_reads);
    if (parking->on_timer)
        event_free(parking->on_timer);
    close(parking->event_fd);
    close(parking->timer_fd);
}

static bool park_for_reads(srv_parking *parking, srv_parked *parked, const srv_fetches *fetches) {
    srv_read_line line = {0};
    parked->reads = calloc(fetches->read_count, sizeof *parked->reads);
    if (!parked->reads)
        return false;
    for (size_t i = 0; i < fetches->read_count; i++) {
        parked->reads[i] = (srv_read){.range = fetches->reads[i], .owner = parked};
        srv_read_line_add(&line, &parked->reads[i]);
    }
    parked->unended_count = fetches->read_count;
    parked->read_bytes = fetches->read_bytes;
    parking->read_bytes += fetches->read_bytes;
    parking->reader.ops->start(parking->reader.state, line);
    return true;
}

static void park_for_writes(srv_parking *parking, srv_parked *parked) {
    if (!parking->writers.first)
        set_timer(parking);
    join(&parking->writers, parked);
    parking->has_new_writer = true;
}

static bool may_read(const srv_parking *parking) {
    return parking->read_bytes < MAX_READ_BYTES &&
           (!parking->readers.first || parking->is_calling_readers);
}

bool srv_park(srv_parking *parking, srv_parked *parked, srv_wait *wait) {
    if (wait->cause == SRV_FOR_WRITES) {
        park_for_writes(parking, parked);
    } else if (wait->cause == SRV_FOR_KEYS) {
        /* It is served on the loop's next pass, since that may resume it at once. */
        parked->dump = wait->dump;
        join(&parking->dumpers, parked);
        event_active(parking->on_reads, EV_READ, 0);
    } else if (may_read(parking)) {
        return park_for_reads(parking, parked, wait->fetches);
    } else {
        srv_wait_release(wait);
        join(&parking->readers, parked);
    }
    return true;
}
