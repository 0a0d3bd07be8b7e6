#include "server/net/parking.h"

#include <poll.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/timerfd.h>
#include <unistd.h>

/* About as long as a good device takes for one write. libevent's own timers are far coarser. */
enum { RETRY_NANOSECONDS = 200 * 1000 };

/* Resuming a connection may free it, and with it all its reads. */
static void take_ended_reads(srv_parking *parking, bool resumes) {
    eventfd_read(parking->event_fd, &(eventfd_t){0});
    srv_read_line ended = parking->reader.ops->take_ended(parking->reader.state);
    while (ended.first) {
        srv_parked *parked = srv_read_line_take(&ended)->owner;
        parking->unended_count--;
        if (--parked->unended_count > 0)
            continue;
        free(parked->reads);
        parked->reads = NULL;
        if (resumes)
            parked->resume(parked->context);
    }
}

static void on_reads(evutil_socket_t fd, short what, void *parking) {
    (void)fd, (void)what;
    take_ended_reads(parking, true);
}

static void set_timer(const srv_parking *parking) {
    timerfd_settime(parking->timer_fd, 0,
                    &(struct itimerspec){.it_value.tv_nsec = RETRY_NANOSECONDS}, NULL);
}

/* Writers go on in the order in which they came. One that is parked again joins the end of the
 * line, and waits for the next time. */
static void on_timer(evutil_socket_t fd, short what, void *context) {
    (void)what;
    srv_parking *parking = context;
    uint64_t expirations;
    if (read(fd, &expirations, sizeof expirations) < 0)
        return;
    const srv_parked *last = parking->last_writer;
    for (bool is_done = !parking->first_writer; !is_done && !mlc_cache_is_behind(parking->cache);) {
        srv_parked *parked = parking->first_writer;
        parking->first_writer = parked->next;
        is_done = parked == last;
        parked->resume(parked->context);
    }
    if (parking->first_writer)
        set_timer(parking);
}

bool srv_parking_open(srv_parking *parking, mlc_cache *cache, struct event_base *events) {
    *parking = (srv_parking){cache, eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC),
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
    while (parking->unended_count > 0) {
        poll(&(struct pollfd){parking->event_fd, POLLIN}, 1, -1);
        take_ended_reads(parking, false);
    }
    parking->first_writer = NULL;
}

void srv_parking_close(srv_parking *parking) {
    if (!parking->cache)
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
    parking->unended_count += fetches->read_count;
    parking->reader.ops->start(parking->reader.state, line);
    return true;
}

static void park_for_writes(srv_parking *parking, srv_parked *parked) {
    parked->next = NULL;
    if (parking->first_writer) {
        parking->last_writer->next = parked;
    } else {
        parking->first_writer = parked;
        set_timer(parking);
    }
    parking->last_writer = parked;
}

bool srv_park(srv_parking *parking, srv_parked *parked, const srv_wait *wait) {
    if (wait->cause == SRV_FOR_READS)
        return park_for_reads(parking, parked, wait->fetches);
    park_for_writes(parking, parked);
    return true;
}
