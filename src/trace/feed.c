#include "trace/feed.h"

#include <pthread.h>
#include <stdlib.h>

enum { BLOCK_REQUESTS = 8192, SLOTS = 16, READ_REQUESTS = 1024 };

typedef struct slot {
    mlc_block block;
    mlc_status status;
    mlc_request requests[BLOCK_REQUESTS];
} slot;

struct mlc_feed {
    mlc_reader *reader;
    mlc_error error; /* of the first slot that failed, which is the last to be filled */
    uint64_t requests_left;
    bool has_thread;
    pthread_t thread;

    pthread_mutex_t lock; /* guards the rest, but for the slots' contents */
    pthread_cond_t changed;
    uint64_t filled, taken; /* the caller may still be reading slot `taken` - 1 */
    bool is_stopping;
    slot slots[SLOTS];
};

/* As in libCacheSim, a request of size 0 is dropped even when sizes are ignored. */
static void accept_chunk(mlc_reader *reader, mlc_chunk chunk, mlc_block *block) {
    size_t kept = 0;
    uint32_t any_check = 0;
    for (; kept < chunk.count && chunk.requests[kept].size_bytes > 0; kept++)
        any_check |= chunk.requests[kept].key.check;
    for (size_t i = kept; i < chunk.count; i++) {
        any_check |= chunk.requests[i].key.check;
        if (chunk.requests[i].size_bytes > 0)
            chunk.requests[kept++] = chunk.requests[i];
    }
    reader->empty_requests += chunk.count - kept;
    block->count += kept;
    block->has_text_keys |= any_check != 0;
}

static mlc_status fill(mlc_feed *feed, slot *into) {
    mlc_reader *reader = feed->reader;
    mlc_block *block = &into->block;
    *block = (mlc_block){.requests = into->requests};
    while (block->count + READ_REQUESTS <= BLOCK_REQUESTS) {
        mlc_chunk chunk = {.requests = into->requests + block->count, .capacity = READ_REQUESTS};
        if (feed->requests_left == 0)
            break;
        MLC_TRY(reader->format->read(reader, &chunk, &feed->error));
        if (chunk.count == 0)
            break;
        size_t before = block->count;
        accept_chunk(reader, chunk, block);
        block->count = before + (size_t)MLC_MIN(block->count - before, feed->requests_left);
        feed->requests_left -= block->count - before;
    }
    block->share_read = mlc_source_share_read(reader->source);
    return MLC_OK;
}

static void *fill_ahead(void *context) {
    mlc_feed *feed = context;
    pthread_mutex_lock(&feed->lock);
    for (bool is_last = false; !is_last && !feed->is_stopping;) {
        if (feed->filled - feed->taken >= SLOTS - 1) {
            pthread_cond_wait(&feed->changed, &feed->lock);
            continue;
        }
        slot *into = &feed->slots[feed->filled % SLOTS];
        pthread_mutex_unlock(&feed->lock);
        into->status = fill(feed, into);
        is_last = into->status != MLC_OK || into->block.count == 0;
        pthread_mutex_lock(&feed->lock);
        feed->filled++;
        pthread_cond_signal(&feed->changed);
    }
    pthread_mutex_unlock(&feed->lock);
    return NULL;
}

mlc_feed *mlc_feed_start(mlc_reader *reader, uint64_t limit_requests, bool may_use_thread) {
    mlc_feed *feed = calloc(1, sizeof *feed);
    if (!feed)
        return NULL;
    feed->reader = reader;
    feed->requests_left = limit_requests ? limit_requests : UINT64_MAX;
    pthread_mutex_init(&feed->lock, NULL);
    pthread_cond_init(&feed->changed, NULL);
    /* A thread that waits on a silent pipe could not be stopped when something else fails. */
    bool is_file = mlc_source_share_read(reader->source) >= 0;
    feed->has_thread =
        may_use_thread && is_file && pthread_create(&feed->thread, NULL, fill_ahead, feed) == 0;
    return feed;
}

static slot *await_slot(mlc_feed *feed) {
    pthread_mutex_lock(&feed->lock);
    while (feed->taken == feed->filled)
        pthread_cond_wait(&feed->changed, &feed->lock);
    slot *next = &feed->slots[feed->taken++ % SLOTS];
    /* Waking the other thread only at half empty saves most of the context switches. */
    if (feed->filled - feed->taken <= SLOTS / 2)
        pthread_cond_signal(&feed->changed);
    pthread_mutex_unlock(&feed->lock);
    return next;
}

mlc_status mlc_feed_next(mlc_feed *feed, mlc_block *block, mlc_error *error) {
    slot *next = feed->has_thread ? await_slot(feed) : &feed->slots[0];
    if (!feed->has_thread)
        next->status = fill(feed, next);
    if (next->status != MLC_OK)
        *error = feed->error;
    *block = next->block;
    return next->status;
}

void mlc_feed_stop(mlc_feed *feed) {
    if (!feed)
        return;
    pthread_mutex_lock(&feed->lock);
    feed->is_stopping = true;
    pthread_cond_signal(&feed->changed);
    pthread_mutex_unlock(&feed->lock);
    if (feed->has_thread)
        pthread_join(feed->thread, NULL);
    pthread_cond_destroy(&feed->changed);
    pthread_mutex_destroy(&feed->lock);
    free(feed);
}
