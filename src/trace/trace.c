#include "trace/trace.h"

#include "base/size.h"
#include "trace/feed.h"
#include "trace/fills.h"
#include "trace/ids.h"

#include <stdlib.h>

struct mlc_trace {
    const mlc_trace_options *options;
    mlc_reader reader;
    mlc_ids ids, namespaces;
    mlc_trace_summary summary;
    /* For a key-value replay. */
    mlc_array keys; /* of mlc_traced_key, by id */
    uint64_t event_bytes;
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
                                          .fields = opened->reader.fields & ~ignored,
                                          .is_kv = opened->reader.is_kv};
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
    mlc_array_free(&trace->keys);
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
    summary->events = summary->requests;
    summary->weighs_bytes = summary->requested_bytes != summary->requests;
}

static void count_event(mlc_trace *trace, mlc_kv_event *event, mlc_traced_key *key,
                        uint64_t size_bytes) {
    mlc_trace_summary *summary = &trace->summary;
    if (!(summary->fields & MLC_FIELD_FILL) && (summary->fields & MLC_FIELD_TIME))
        mlc_infer_fill(key, event, event->time_ms, MLC_FILL_WINDOW_MS);
    else if (!(summary->fields & MLC_FIELD_FILL))
        mlc_infer_fill(key, event, summary->events, MLC_FILL_WINDOW_EVENTS);
    if (!key->has_had_value && mlc_shows_value(event)) {
        key->has_had_value = true;
        summary->working_set_bytes += size_bytes;
    }
    if (mlc_kv_is_request(event->op)) {
        summary->requests++;
        summary->requested_bytes += size_bytes;
    }
    summary->events++;
    summary->weighs_bytes |= size_bytes != 1;
    trace->event_bytes += size_bytes;
}

/* `events` are the batch's copy of the chunk's. */
static bool count_events(mlc_trace *trace, const mlc_block *chunk, const uint32_t *ids,
                         mlc_kv_event *events) {
    if (!mlc_array_reserve(&trace->keys, trace->ids.count, sizeof(mlc_traced_key)))
        return false;
    mlc_traced_key *keys = trace->keys.data, no_key = {0};
    bool has_sizes = trace->summary.fields & MLC_FIELD_SIZE;
    for (size_t i = 0; i < chunk->count; i++)
        count_event(trace, &events[i], events[i].op == MLC_KV_FLUSH ? &no_key : &keys[ids[i]],
                    has_sizes ? chunk->requests[i].size_bytes : 1);
    trace->summary.objects = trace->ids.count;
    return true;
}

/* A flush is for no object, so it makes none, and has the id 0. */
static bool assign_ids_to_events(mlc_ids *table, const mlc_block *chunk, uint32_t *ids) {
    for (size_t start = 0, end; start < chunk->count; start = end + 1) {
        for (end = start; end < chunk->count && chunk->events[end].op != MLC_KV_FLUSH;)
            end++;
        if (!mlc_ids_assign(table, chunk->requests + start, end - start, chunk->has_text_keys,
                            ids + start))
            return false;
        if (end < chunk->count)
            ids[end] = 0;
    }
    return true;
}

/* Gives out ids, and adds the chunk to the summary. False if memory ran out. */
static bool identify_chunk(mlc_trace *trace, const mlc_block *chunk, mlc_batch_buffer *buffer) {
    uint32_t *ids = buffer->ids + buffer->batch.count;
    mlc_kv_event *events = buffer->events + buffer->batch.count;
    if (chunk->events)
        memcpy(events, chunk->events, chunk->count * sizeof *events);
    if (chunk->events && trace->summary.is_kv)
        return assign_ids_to_events(&trace->ids, chunk, ids) &&
               count_events(trace, chunk, ids, events);
    if (!mlc_ids_assign(&trace->ids, chunk->requests, chunk->count, chunk->has_text_keys, ids))
        return false;
    count_chunk(&trace->summary, chunk, ids, trace->ids.count);
    return true;
}

/* In key-value traffic without controllers, the rows of the namespaces stand in for them. */
static mlc_key controller_at(const mlc_trace *trace, const mlc_block *chunk, size_t index) {
    bool uses_rows =
        chunk->events && trace->summary.is_kv && !(trace->summary.fields & MLC_FIELD_NAMESPACE);
    return (mlc_key){
        uses_rows ? chunk->events[index].namespace_row : chunk->requests[index].namespace_id, 0};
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
        if (!mlc_ids_assign_one(&trace->namespaces, controller_at(trace, chunk, i),
                                &buffer->namespaces[batch->count + i]))
            return mlc_fail_memory(error);
    batch->count += (uint32_t)chunk->count;
    return MLC_OK;
}

static mlc_status append_chunk(mlc_trace *trace, const mlc_block *chunk, mlc_batch_buffer *buffer,
                               mlc_error *error) {
    const mlc_trace_summary *summary = &trace->summary;
    if (!identify_chunk(trace, chunk, buffer))
        return mlc_fail(error, MLC_NO_MEMORY, "%s: out of memory after %s distinct objects",
                        summary->name, mlc_format_count(summary->objects).text);
    if (summary->objects > MLC_OBJECTS_MAX)
        return mlc_fail(error, MLC_BAD_INPUT, "%s: more than the limit of %s distinct objects",
                        summary->name, mlc_format_count(MLC_OBJECTS_MAX).text);
    if (MLC_MAX(summary->requested_bytes, trace->event_bytes) > MLC_SIZE_MAX)
        return mlc_fail(error, MLC_BAD_INPUT, "%s: the sizes add up to more than the limit of %s",
                        summary->name, mlc_format_bytes(MLC_SIZE_MAX).text);

    return copy_columns(trace, chunk, buffer, error);
}

/* A few hot keys, in or out, can make a sample unlike its trace. */
static void notice_skewed_sample(const mlc_trace *trace) {
    double rate = trace->options->sample_rate;
    uint64_t kept = trace->summary.requests;
    uint64_t dropped =
        trace->reader.skipped[MLC_SKIP_UNSAMPLED] - trace->reader.unsampled_non_requests;
    double share = mlc_ratio(kept, kept + dropped);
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
    mlc_reader_notice_unreplayed(&trace->reader);
    notice_skewed_sample(trace);
    if (trace->summary.is_kv)
        mlc_namespace_rows_export(trace->reader.namespaces, trace->summary.namespace_names);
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
    if (chunk.events)
        trace->block.events += chunk.count;
    trace->block.count -= chunk.count;
    return append_chunk(trace, &chunk, buffer, error);
}

mlc_status mlc_trace_decode(mlc_trace *trace, unsigned columns, mlc_batch_buffer *buffer,
                            mlc_error *error) {
    mlc_batch *batch = &buffer->batch;
    bool sized = (columns & MLC_COLUMN_SIZE) && (trace->summary.fields & MLC_FIELD_SIZE);
    *batch = (mlc_batch){.first_position = trace->summary.events,
                         .ids = buffer->ids,
                         .events = trace->reader.has_details ? buffer->events : NULL,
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
    batch->id_limit = MLC_MAX(trace->ids.count, 1u); /* a flush may come before any key */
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
