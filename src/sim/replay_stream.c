/* Batches pass through a window of fixed size, so memory does not grow with the trace. No thread
 * has a fixed role: each decodes if the window has room and nobody else is decoding, and otherwise
 * takes the job that is furthest behind through all the batches that are ready.
 *
 * A job's place in the trace is its lane. Batch n lies in slot n % WINDOW_BATCHES, and the slot
 * is used again only when every lane has passed it. So the slowest job sets the pace, which is
 * why it goes first. One lock guards the bookkeeping, and is let go for the decoding and
 * replaying themselves. The first failure stops every thread. */
#include "base/threads.h"
#include "policy/spec.h"
#include "sim/replay.h"

#include <pthread.h>
#include <stdlib.h>

/* Long enough that a job does much work each time its state is pulled into a processor's cache. */
enum { WINDOW_BATCHES = 16 };

typedef struct lane {
    mlc_runner runner; /* owned by the thread that set `is_taken` */
    uint64_t next_batch;
    bool is_taken;
} lane;

typedef struct stream {
    mlc_trace *trace; /* owned by the thread that set `is_decoding` */
    unsigned columns;
    mlc_batch_buffer *window;
    lane *lanes;
    size_t lane_count;

    pthread_mutex_t lock; /* guards the rest, and each lane's `next_batch` and `is_taken` */
    pthread_cond_t changed;
    uint64_t decoded_batches;
    bool is_decoding, is_decoded;
    mlc_status status;
    mlc_error *error;
} stream;

/* Called with the lock held, after each piece of work. Any of them may give another thread work. */
static void report_back(stream *s, mlc_status status, const mlc_error *error) {
    if (status != MLC_OK && s->status == MLC_OK) {
        s->status = status;
        *s->error = *error;
    }
    pthread_cond_broadcast(&s->changed);
}

/* This and advance_lane are called with the lock held, and let go of it while they work. */
static void decode_batch(stream *s) {
    mlc_batch_buffer *buffer = &s->window[s->decoded_batches % WINDOW_BATCHES];
    mlc_error error;
    s->is_decoding = true;
    pthread_mutex_unlock(&s->lock);
    mlc_status status = mlc_trace_decode(s->trace, s->columns, buffer, &error);
    pthread_mutex_lock(&s->lock);
    report_back(s, status, &error);
    s->is_decoding = false;
    s->is_decoded = buffer->batch.count == 0;
    if (!s->is_decoded)
        s->decoded_batches++;
}

/* It takes the batches that are decoded meanwhile too. So the slowest job is never put down, and
 * its state stays in one processor's cache. */
static void advance_lane(stream *s, lane *taken) {
    assert(!taken->is_taken);
    taken->is_taken = true;
    while (taken->next_batch < s->decoded_batches && s->status == MLC_OK) {
        const mlc_batch *batch = &s->window[taken->next_batch % WINDOW_BATCHES].batch;
        mlc_error error;
        pthread_mutex_unlock(&s->lock);
        mlc_status status = mlc_runner_feed(&taken->runner, batch, &error);
        pthread_mutex_lock(&s->lock);
        report_back(s, status, &error);
        taken->next_batch++;
    }
    taken->is_taken = false;
}

/* Returns the free lane that is furthest behind, if any has work, and the oldest batch in use. */
static lane *survey(const stream *s, uint64_t *oldest_batch) {
    lane *behind = NULL;
    *oldest_batch = s->decoded_batches;
    for (lane *each = s->lanes; each < s->lanes + s->lane_count; each++) {
        *oldest_batch = MLC_MIN(*oldest_batch, each->next_batch);
        if (!each->is_taken &&
            each->next_batch < (behind ? behind->next_batch : s->decoded_batches))
            behind = each;
    }
    return behind;
}

static void *work(void *context) {
    stream *s = context;
    pthread_mutex_lock(&s->lock);
    while (s->status == MLC_OK) {
        uint64_t oldest_batch;
        lane *behind = survey(s, &oldest_batch);
        assert(s->decoded_batches - oldest_batch <= WINDOW_BATCHES);
        if (!s->is_decoding && !s->is_decoded && s->decoded_batches - oldest_batch < WINDOW_BATCHES)
            decode_batch(s);
        else if (behind)
            advance_lane(s, behind);
        else if (s->is_decoded && oldest_batch == s->decoded_batches)
            break;
        else
            pthread_cond_wait(&s->changed, &s->lock);
    }
    pthread_mutex_unlock(&s->lock);
    return NULL;
}

static mlc_status run(stream *s, mlc_job *jobs, const mlc_replay_options *options) {
    for (size_t i = 0; i < s->lane_count; i++) {
        s->columns |= mlc_columns_for(jobs[i].spec.needs);
        MLC_TRY(mlc_runner_start(&s->lanes[i].runner, &jobs[i], options,
                                 mlc_trace_summary_of(s->trace), NULL, s->error));
    }
    /* There is work for at most a thread for each job, and one that decodes. */
    mlc_threads_run((unsigned)MLC_MIN((size_t)options->threads, s->lane_count + 1), work, s);
    MLC_TRY(s->status);
    for (size_t i = 0; i < s->lane_count; i++)
        MLC_TRY(mlc_runner_finish(&s->lanes[i].runner, s->error));
    return MLC_OK;
}

mlc_status mlc_replay_stream(mlc_trace *trace, mlc_job *jobs, size_t job_count,
                             const mlc_replay_options *options, mlc_error *error) {
    stream s = {.trace = trace,
                .window = calloc(WINDOW_BATCHES, sizeof *s.window),
                .lanes = calloc(job_count, sizeof *s.lanes),
                .lane_count = job_count,
                .lock = PTHREAD_MUTEX_INITIALIZER,
                .changed = PTHREAD_COND_INITIALIZER,
                .error = error};
    mlc_status status = s.window && s.lanes ? run(&s, jobs, options) : mlc_fail_memory(error);
    for (size_t i = 0; s.lanes && i < job_count; i++)
        mlc_runner_stop(&s.lanes[i].runner);
    free(s.lanes);
    free(s.window);
    return status;
}
