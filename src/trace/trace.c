#include "trace/trace.h"

#include "base/size.h"
#include "trace/feed.h"
#include "trace/ids.h"

#include <stdlib.h>

struct mlc_trace {
    const mlc_trace_options *options;
    mlc_reader reader;
    mlc_ids ids, namespaces;
    mlc_trace_summary summary;
    mlc_feed *feed;  /* NULL until decoding starts */
    mlc_block block; /* what is left of the feed's current one */
    bool is_announced, finished;
};

mlc_status mlc_trace_adopt(mlc_source *source, const mlc_trace_options *options, mlc_trace **trace,
                           mlc_error *error) {
    mlc_trace *opened = calloc(1, sizeof *opened);
    if (!opened) {
        mlc_source_close(source);
        return mlc_fail_memory(error);
    }
    opened->options = options;
    mlc_status status = mlc_reader_open(&opened->reader, source, options, error);
    if (status != MLC_OK) {
        mlc_trace_close(opened);
        return status;
    }
    unsigned ignored = options->ignore_size ? MLC_FIELD_SIZE : 0;
    opened->summary = (mlc_trace_summary){.name = source->name,
                                          .format = opened->reader.format->name,
                                          .fields = opened->reader.fields & ~ignored};
    *trace = opened;
    return MLC_OK;
}

mlc_status mlc_trace_open(const char *path, const mlc_trace_options *options, mlc_trace **trace,
                          mlc_error *error) {
    mlc_source *source;
    MLC_TRY(mlc_source_open(path, &source, error));
    return mlc_trace_adopt(source, options, trace, error);
}

void mlc_trace_close(mlc_trace *trace) {
    if (!trace)
        return;
    mlc_feed_stop(trace->feed);
    mlc_reader_close(&trace->reader);
    mlc_ids_free(&trace->ids);
    mlc_ids_free(&trace->namespaces);
    free(trace);
}

static void count_chunk(mlc_trace_summary *summary, const mlc_block *chunk, const uint32_t *ids,
                        uint32_t id_limit) {
    uint64_t requested_bytes = chunk->count, new_bytes = id_limit - summary->objects;
    if (summary->fields & MLC_FIELD_SIZE) {
        requested_bytes = new_bytes = 0;
        uint64_t next_new_id = summary->objects;
        for (size_t i = 0; i < chunk->count; i++) {
            bool is_new = ids[i] == next_new_id;
            requested_bytes += chunk->requests[i].size_bytes;
            new_bytes += is_new ? chunk->requests[i].size_bytes : 0;
            next_new_id += is_new;
        }
    }
    summary->requests += chunk->count;
    summary->objects = id_limit;
    summary->requested_bytes += requested_bytes;
    summary->working_set_bytes += new_bytes;
}

/* Only once some of the file has been read well, so that a bad one gets just its error. */
static void announce(mlc_trace *trace) {
    if (!trace->is_announced)
        mlc_observe_notice(trace->options->observer, "%s: read as %s", trace->summary.name,
                           trace->reader.description);
    trace->is_announced = true;
}

static mlc_status copy_columns(mlc_trace *trace, const mlc_block *chunk, mlc_batch_buffer *buffer,
                               mlc_error *error) {
    mlc_batch *batch = &buffer->batch;
    const mlc_request *requests = chunk->requests;
    for (size_t i = 0; batch->sizes_bytes && i < chunk->count; i++)
        buffer->sizes_bytes[batch->count + i] = requests[i].size_bytes;
    for (size_t i = 0; batch->times_seconds && i < chunk->count; i++)
        buffer->times_seconds[batch->count + i] = requests[i].time_seconds;
    for (size_t i = 0; batch->writes && i < chunk->count; i++)
        buffer->writes[batch->count + i] = requests[i].is_write;
    for (size_t i = 0; batch->namespaces && i < chunk->count; i++)
        if (!mlc_ids_assign_one(&trace->namespaces, (mlc_key){requests[i].namespace_id, 0},
                                &buffer->namespaces[batch->count + i]))
            return mlc_fail_memory(error);
    batch->count += (uint32_t)chunk->count;
    return MLC_OK;
}

static mlc_status append_chunk(mlc_trace *trace, const mlc_block *chunk, mlc_batch_buffer *buffer,
                               mlc_error *error) {
    mlc_batch *batch = &buffer->batch;
    mlc_trace_summary *summary = &trace->summary;
    uint32_t *ids = buffer->ids + batch->count;
    if (!mlc_ids_assign(&trace->ids, chunk->requests, chunk->count, chunk->has_text_keys, ids))
        return mlc_fail(error, MLC_NO_MEMORY, "%s: out of memory after %s distinct objects",
                        summary->name, mlc_format_count(summary->objects).text);
    count_chunk(summary, chunk, ids, trace->ids.count);
    if (summary->objects > MLC_OBJECTS_MAX)
        return mlc_fail(error, MLC_BAD_INPUT, "%s: more than the limit of %s distinct objects",
                        summary->name, mlc_format_count(MLC_OBJECTS_MAX).text);
    if (summary->requested_bytes > MLC_SIZE_MAX)
        return mlc_fail(error, MLC_BAD_INPUT, "%s: the sizes add up to more than the limit of %s",
                        summary->name, mlc_format_bytes(MLC_SIZE_MAX).text);

    return copy_columns(trace, chunk, buffer, error);
}

/* A few hot keys, in or out, can make a sample unlike its trace. */
static void notice_skewed_sample(const mlc_trace *trace) {
    double rate = trace->options->sample_rate;
    uint64_t kept = trace->summary.requests;
    double share = mlc_ratio(kept, kept + trace->reader.skipped[MLC_SKIP_UNSAMPLED]);
    if (rate > 0 && (share < 0.9 * rate || share > 1.1 * rate))
        mlc_observe_notice(trace->options->observer,
                           "%s: the sample has %.3g%% of the requests, not %g%%, so compare its "
                           "misses and not its miss ratios",
                           trace->summary.name, 100 * share, 100 * rate);
}

static mlc_status finish(mlc_trace *trace, mlc_error *error) {
    char skipped[700];
    trace->finished = true;
    mlc_reader_list_skipped(&trace->reader, skipped, sizeof skipped);
    if (trace->summary.requests == 0)
        return mlc_fail(error, MLC_BAD_INPUT, "%s: the trace holds no requests%s%s",
                        trace->summary.name, *skipped ? "; left out: " : "", skipped);
    announce(trace);
    if (*skipped)
        mlc_observe_notice(trace->options->observer, "%s: left out: %s", trace->summary.name,
                           skipped);
    mlc_reader_notice_oddities(&trace->reader);
    notice_skewed_sample(trace);
    return MLC_OK;
}

static mlc_status next_block(mlc_trace *trace, mlc_error *error) {
    if (!trace->feed)
        trace->feed = mlc_feed_start(&trace->reader);
    if (!trace->feed)
        return mlc_fail_memory(error);
    MLC_TRY(mlc_feed_next(trace->feed, &trace->block, error));
    return trace->block.count ? MLC_OK : finish(trace, error);
}

static mlc_status take_from_block(mlc_trace *trace, mlc_batch_buffer *buffer, mlc_error *error) {
    mlc_block chunk = trace->block;
    size_t room = MLC_BATCH_REQUESTS - buffer->batch.count;
    chunk.count = MLC_MIN(chunk.count, MLC_MIN(room, (size_t)MLC_IDS_CHUNK));
    trace->block.requests += chunk.count;
    trace->block.count -= chunk.count;
    return append_chunk(trace, &chunk, buffer, error);
}

mlc_status mlc_trace_decode(mlc_trace *trace, unsigned columns, mlc_batch_buffer *buffer,
                            mlc_error *error) {
    mlc_batch *batch = &buffer->batch;
    bool sized = (columns & MLC_COLUMN_SIZE) && (trace->summary.fields & MLC_FIELD_SIZE);
    *batch = (mlc_batch){.first_position = trace->summary.requests,
                         .ids = buffer->ids,
                         .writes = columns & MLC_COLUMN_WRITE ? buffer->writes : NULL,
                         .namespaces = columns & MLC_COLUMN_NAMESPACE ? buffer->namespaces : NULL,
                         .sizes_bytes = sized ? buffer->sizes_bytes : NULL,
                         .times_seconds = columns & MLC_COLUMN_TIME ? buffer->times_seconds : NULL};
    uint64_t bytes_before = trace->summary.requested_bytes;

    while (!trace->finished && batch->count < MLC_BATCH_REQUESTS)
        MLC_TRY(trace->block.count ? take_from_block(trace, buffer, error)
                                   : next_block(trace, error));
    announce(trace);
    memset(buffer->ids + batch->count, 0, MLC_BATCH_LOOKAHEAD * sizeof *buffer->ids);
    batch->id_limit = trace->ids.count;
    batch->requested_bytes = trace->summary.requested_bytes - bytes_before;
    MLC_TRY(mlc_observe_progress(trace->options->observer, "reading", trace->block.share_read,
                                 trace->summary.requests, error));
    return MLC_OK;
}

const mlc_trace_summary *mlc_trace_summary_of(const mlc_trace *trace) {
    return &trace->summary;
}

void mlc_trace_export_keys(const mlc_trace *trace, uint64_t *keys) {
    mlc_ids_export(&trace->ids, keys);
}
