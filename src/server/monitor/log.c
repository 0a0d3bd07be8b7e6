#include "server/monitor/log.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { MAX_WATCHERS = 20, MAX_LINE_BYTES = 1024 };

struct srv_watcher {
    srv_watcher *next;
    srv_log *log;
    srv_budget *budget;
    unsigned topics;
    uint64_t skipped_count; /* of lines, that it has yet to be told of */
    size_t start, length, capacity;
    char ring[];
};

static void add(srv_watcher *watcher, const char *text, size_t bytes) {
    size_t end = (watcher->start + watcher->length) % watcher->capacity;
    size_t first_bytes = MLC_MIN(bytes, watcher->capacity - end);
    memcpy(watcher->ring + end, text, first_bytes);
    memcpy(watcher->ring, text + first_bytes, bytes - first_bytes);
    watcher->length += bytes;
}

/* Returns false if there is no room for it, and for a line of `line_bytes` after it. */
static bool tell_of_skips(srv_watcher *watcher, size_t line_bytes) {
    char notice[sizeof "skipped=\n" + SRV_MAX_DIGITS];
    size_t bytes = 0;
    if (watcher->skipped_count)
        bytes = (size_t)sprintf(notice, "skipped=%" PRIu64 "\n", watcher->skipped_count);
    if (watcher->length + bytes + line_bytes > watcher->capacity)
        return false;
    add(watcher, notice, bytes);
    watcher->skipped_count = 0;
    return true;
}

static void offer(srv_watcher *watcher, mlc_text line) {
    /* Once it has fallen behind, it gets nothing until it has caught up by half. */
    bool is_behind = watcher->skipped_count && watcher->length > watcher->capacity / 2;
    if (is_behind || !tell_of_skips(watcher, line.length)) {
        watcher->skipped_count++;
        watcher->log->skipped_count++;
        return;
    }
    add(watcher, line.data, line.length);
    watcher->log->sent_count++;
}

void srv_log_write(srv_log *log, srv_topic topic, const char *format, ...) {
    char line[MAX_LINE_BYTES];
    struct timespec now;
    va_list arguments;
    clock_gettime(CLOCK_REALTIME, &now);
    size_t length = (size_t)sprintf(line, "ts=%lld.%06ld gid=%" PRIu64 " ", (long long)now.tv_sec,
                                    (long)now.tv_nsec / 1000, ++log->line_count);
    va_start(arguments, format);
    length += (size_t)vsnprintf(line + length, sizeof line - length, format, arguments);
    va_end(arguments);
    length = MLC_MIN(length, sizeof line - 1);
    line[length++] = '\n';
    pthread_mutex_lock(&log->lock);
    for (srv_watcher *watcher = log->watchers; watcher; watcher = watcher->next)
        if (watcher->topics & topic)
            offer(watcher, (mlc_text){line, length});
    pthread_mutex_unlock(&log->lock);
}

/* Watchers never give their room up, so they may have only a part of it. */
static bool may_add_watcher(const srv_log *log, const srv_budget *budget, size_t bytes) {
    uint64_t all_bytes = (log->watcher_count + (uint64_t)1) * bytes;
    return log->watcher_count < MAX_WATCHERS &&
           (!budget->limit_bytes || all_bytes <= budget->limit_bytes / 8 * SRV_WATCHERS_EIGHTHS);
}

srv_watcher *srv_watcher_open(srv_log *log, unsigned topics, srv_budget *budget, size_t bytes) {
    if (!srv_budget_take(budget, bytes, SRV_SMALL_VALUE))
        return NULL;
    pthread_mutex_lock(&log->lock);
    srv_watcher *watcher =
        may_add_watcher(log, budget, bytes) ? malloc(sizeof *watcher + bytes) : NULL;
    if (watcher) {
        *watcher = (srv_watcher){log->watchers, log, budget, topics, .capacity = bytes};
        log->watchers = watcher;
        log->watcher_count++;
        log->topics |= topics;
    }
    pthread_mutex_unlock(&log->lock);
    if (!watcher)
        srv_budget_give_back(budget, bytes);
    return watcher;
}

bool srv_watcher_take(srv_watcher *watcher, srv_buffer *out, size_t max_bytes) {
    pthread_mutex_lock(&watcher->log->lock);
    if (watcher->length == 0)
        tell_of_skips(watcher, 0);
    size_t bytes = MLC_MIN(MLC_MIN(watcher->length, watcher->capacity - watcher->start), max_bytes);
    srv_add(out, watcher->ring + watcher->start, bytes);
    watcher->start = (watcher->start + bytes) % watcher->capacity;
    watcher->length -= bytes;
    bool has_more = watcher->length > 0;
    pthread_mutex_unlock(&watcher->log->lock);
    return has_more;
}

void srv_watcher_close(srv_watcher *watcher) {
    srv_log *log = watcher->log;
    unsigned topics = 0;
    pthread_mutex_lock(&log->lock);
    for (srv_watcher **link = &log->watchers; *link;) {
        if (*link == watcher) {
            *link = watcher->next;
            continue;
        }
        topics |= (*link)->topics;
        link = &(*link)->next;
    }
    log->topics = topics;
    log->watcher_count--;
    pthread_mutex_unlock(&log->lock);
    srv_budget_give_back(watcher->budget, watcher->capacity);
    free(watcher);
}
