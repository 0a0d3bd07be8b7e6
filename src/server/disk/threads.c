/* Reads on threads of their own, which work anywhere. More are started as they are needed. */
#include "server/disk/reader.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

enum { MAX_THREADS = 16 };

typedef struct thread_reader {
    int event_fd;
    pthread_t threads[MAX_THREADS];
    unsigned thread_count;

    pthread_mutex_t lock; /* for the rest */
    pthread_cond_t has_news;
    srv_read_line waiting, ended;
    unsigned unended_count;
    bool must_stop;
} thread_reader;

static void read_all(srv_read *read) {
    ssize_t bytes;
    do
        bytes =
            pread(read->range.fd, read->range.data, read->range.bytes, (off_t)read->range.offset);
    while (srv_read_advance(read, bytes < 0 ? -errno : bytes));
}

static void *run(void *state) {
    thread_reader *reader = state;
    pthread_mutex_lock(&reader->lock);
    while (!reader->must_stop) {
        srv_read *read = srv_read_line_take(&reader->waiting);
        if (!read) {
            pthread_cond_wait(&reader->has_news, &reader->lock);
            continue;
        }
        pthread_mutex_unlock(&reader->lock);
        read_all(read);
        pthread_mutex_lock(&reader->lock);
        if (!reader->ended.first)
            eventfd_write(reader->event_fd, 1);
        srv_read_line_add(&reader->ended, read);
        reader->unended_count--;
    }
    pthread_mutex_unlock(&reader->lock);
    return NULL;
}

static bool add_thread(thread_reader *reader) {
    bool is_added = reader->thread_count < MAX_THREADS &&
                    pthread_create(&reader->threads[reader->thread_count], NULL, run, reader) == 0;
    reader->thread_count += is_added;
    return is_added;
}

static void close_reader(void *state) {
    thread_reader *reader = state;
    pthread_mutex_lock(&reader->lock);
    reader->must_stop = true;
    pthread_cond_broadcast(&reader->has_news);
    pthread_mutex_unlock(&reader->lock);
    for (unsigned i = 0; i < reader->thread_count; i++)
        pthread_join(reader->threads[i], NULL);
    pthread_cond_destroy(&reader->has_news);
    pthread_mutex_destroy(&reader->lock);
    free(reader);
}

static void *open_reader(int event_fd) {
    thread_reader *reader = malloc(sizeof *reader);
    if (!reader)
        return NULL;
    *reader = (thread_reader){event_fd, .lock = PTHREAD_MUTEX_INITIALIZER,
                              .has_news = PTHREAD_COND_INITIALIZER};
    if (add_thread(reader))
        return reader;
    close_reader(reader);
    return NULL;
}

static void start(void *state, srv_read_line reads) {
    thread_reader *reader = state;
    pthread_mutex_lock(&reader->lock);
    for (; reads.first; reader->unended_count++) {
        srv_read_line_add(&reader->waiting, srv_read_line_take(&reads));
        pthread_cond_signal(&reader->has_news);
    }
    unsigned wanted = reader->unended_count;
    pthread_mutex_unlock(&reader->lock);
    while (reader->thread_count < wanted && add_thread(reader)) {
    }
}

static srv_read_line take_ended(void *state) {
    thread_reader *reader = state;
    pthread_mutex_lock(&reader->lock);
    srv_read_line ended = reader->ended;
    reader->ended = (srv_read_line){0};
    pthread_mutex_unlock(&reader->lock);
    return ended;
}

const srv_reader_ops srv_thread_reader = {"threads", open_reader, start, take_ended, close_reader};
