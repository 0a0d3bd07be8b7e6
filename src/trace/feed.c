/* A ring of slots between one thread that fills them and one that takes them. `filled` and
 * `taken` only count up. A slot's contents need no lock, since the counts give it to one side at
 * a time. The filler keeps one slot clear, because the caller reads the last one taken until its
 * next call.
 *
 * A failure travels in its slot, so the caller gets every good block before it. Without a second
 * thread, the caller fills slot 0 itself, and sees the same blocks. */
#include "trace/feed.h"

#include "base/random.h"

#include <pthread.h>
#include <stdlib.h>

enum { BLOCK_REQUESTS = 8192, SLOTS = 16, READ_REQUESTS = 1024 };

_Static_assert((int)BLOCK_REQUESTS <= (int)MLC_NAMESPACE_WINDOW, "a block gets its rows at once");

typedef struct slot {
    mlc_block block;
    mlc_status status;
    mlc_kv_event *events; /* NULL unless the reader has details */
    mlc_request requests[BLOCK_REQUESTS];
} slot;

struct mlc_feed {
    mlc_reader *reader;
    mlc_error error; /* of the first slot that failed, which is the last to be filled */
    uint64_t requests_left;
    mlc_kv_event *events; /* for all the slots */
    bool has_thread;
    pthread_t thread;

    pthread_mutex_t lock; /* guards the rest, but for the slots' contents */
    pthread_cond_t changed;
    uint64_t filled, taken; /* the caller may still be reading slot `taken` - 1 */
    bool is_stopping;
    slot slots[SLOTS];
};

static bool is_sampled(mlc_key key, double rate) {
    /* Salted, so that the sample has nothing to do with any table's hash of the same key. */
    return mlc_unit64(mlc_mix64(key.value ^ 0x73616d706c65)) < rate;
}

static size_t count_requests(const mlc_reader *reader, const mlc_chunk *chunk) {
    size_t count = chunk->count;
    for (size_t i = 0; reader->is_kv && i < chunk->count; i++)
        count -= !mlc_kv_is_request(chunk->events[i].op);
    return count;
}

/* Sets `*count` to how many entries were read, at most BLOCK_REQUESTS; 0 only at the end. */
static mlc_status read_block(mlc_feed *feed, slot *into, size_t *count) {
    for (*count = 0; *count + READ_REQUESTS <= BLOCK_REQUESTS && feed->requests_left > 0;) {
        mlc_chunk chunk = {.requests = into->requests + *count,
                           .events = into->events ? into->events + *count : NULL,
                           .capacity =
                               (size_t)MLC_MIN((uint64_t)READ_REQUESTS, feed->requests_left)};
        MLC_TRY(mlc_reader_read(feed->reader, &chunk, &feed->error));
        if (chunk.count == 0)
            break;
        *count += chunk.count;
        feed->requests_left -= count_requests(feed->reader, &chunk);
    }
    if (feed->reader->is_kv)
        mlc_namespace_rows_assign(feed->reader->namespaces, into->events, *count);
    else
        mlc_reader_fill_sizes(feed->reader, into->requests, *count);
    return MLC_OK;
}

/* As in libCacheSim, a request of size 0 is dropped even when sizes are ignored. */
static void sift_block(mlc_reader *reader, mlc_request *requests, size_t count, mlc_block *block) {
    double rate = reader->options->sample_rate;
    size_t kept = 0;
    uint32_t any_check = 0;
    /* Most blocks lose nothing, so nothing is copied until the first request that is dropped. */
    for (; rate == 0 && kept < count && requests[kept].size_bytes > 0; kept++)
        any_check |= requests[kept].key.check;
    for (size_t i = kept; i < count; i++) {
        any_check |= requests[i].key.check;
        if (requests[i].size_bytes == 0)
            reader->skipped[MLC_SKIP_SIZE_0]++;
        else if (rate > 0 && !is_sampled(requests[i].key, rate))
            reader->skipped[MLC_SKIP_UNSAMPLED]++;
        else
            requests[kept++] = requests[i];
    }
    *block =
        (mlc_block){requests, NULL, kept, any_check != 0, mlc_source_share_read(reader->source)};
}

/* As above. But an append may add nothing, and a flush is for every key, in the sample or not. */
static void sift_events(mlc_reader *reader, slot *into, size_t count) {
    double rate = reader->options->sample_rate;
    size_t kept = 0;
    uint32_t any_check = 0;
    for (size_t i = 0; i < count; i++) {
        mlc_request request = into->requests[i];
        mlc_kv_op op = reader->is_kv ? into->events[i].op : MLC_KV_GET;
        any_check |= request.key.check;
        if (request.size_bytes == 0 && op != MLC_KV_APPEND) {
            reader->skipped[MLC_SKIP_SIZE_0]++;
        } else if (rate > 0 && op != MLC_KV_FLUSH && !is_sampled(request.key, rate)) {
            reader->skipped[MLC_SKIP_UNSAMPLED]++;
            reader->unsampled_non_requests += !mlc_kv_is_request(op);
        } else {
            into->requests[kept] = request;
            into->events[kept++] = into->events[i];
        }
    }
    into->block = (mlc_block){into->requests, into->events, kept, any_check != 0,
                              mlc_source_share_read(reader->source)};
}

/* An empty block means the end, so one that sifting has emptied is filled again. */
static mlc_status fill(mlc_feed *feed, slot *into) {
    size_t count;
    do {
        MLC_TRY(read_block(feed, into, &count));
        if (into->events)
            sift_events(feed->reader, into, count);
        else
            sift_block(feed->reader, into->requests, count, &into->block);
    } while (count > 0 && into->block.count == 0);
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

static bool make_room_for_events(mlc_feed *feed) {
    feed->events = calloc((size_t)SLOTS * BLOCK_REQUESTS, sizeof *feed->events);
    for (size_t i = 0; feed->events && i < SLOTS; i++)
        feed->slots[i].events = feed->events + i * BLOCK_REQUESTS;
    return feed->events != NULL;
}

mlc_feed *mlc_feed_start(mlc_reader *reader) {
    mlc_feed *feed = calloc(1, sizeof *feed);
    if (!feed || (reader->has_details && !make_room_for_events(feed))) {
        free(feed);
        return NULL;
    }
    feed->reader = reader;
    feed->requests_left =
        reader->options->limit_requests ? reader->options->limit_requests : UINT64_MAX;
    pthread_mutex_init(&feed->lock, NULL);
    pthread_cond_init(&feed->changed, NULL);
    /* A thread that waits on a silent pipe could not be stopped when something else fails. */
    bool is_file = mlc_source_share_read(reader->source) >= 0;
    feed->has_thread = reader->options->reads_ahead && is_file &&
                       pthread_create(&feed->thread, NULL, fill_ahead, feed) == 0;
    return feed;
}

static slot *await_slot(mlc_feed *feed) {
    pthread_mutex_lock(&feed->lock);
    while (feed->taken == feed->filled)
        pthread_cond_wait(&feed->changed, &feed->lock);
    assert(feed->filled - feed->taken < SLOTS);
    slot *next = &feed->slots[feed->taken % SLOTS];
    feed->taken++;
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
    free(feed->events);
    free(feed);
}
