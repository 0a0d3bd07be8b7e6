#include "trace/details.h"

#include "trace/format.h"

#include <math.h>

/* memcached takes any TTL above 30 days for a Unix time, but published traces have real TTLs of
 * several months. Ten years parts the two. */
#define MAX_DURATION_SECONDS (10 * 365 * 86400.0)

/* Lines that are a little late are common, since servers log from many threads. This many in a row
 * that are this far behind show that the clock was set back, or that two files were joined. */
enum { STRAY_MS = 60 * 1000, STRAY_LINES_TO_RESTART = 16 };

void mlc_details_clear(mlc_details *details) {
    details->op = MLC_LINE_UNKNOWN;
    details->milliseconds = 0;
    details->has_ttl = details->is_fill = details->has_sequel = false;
    details->key_bytes = 0;
    details->space.id = MLC_NO_NAMESPACE;
}

/* Returns false if the time is earlier than one before it. */
static bool advance(mlc_trace_clock *clock, uint64_t time_ms) {
    if (!clock->is_started)
        *clock = (mlc_trace_clock){.is_started = true, .latest_ms = time_ms};
    bool is_in_order = time_ms >= clock->latest_ms;
    if (time_ms + STRAY_MS >= clock->latest_ms)
        clock->stray_lines = 0;
    else if (clock->stray_lines++ == 0)
        clock->first_stray_ms = time_ms;
    if (clock->stray_lines == STRAY_LINES_TO_RESTART) {
        clock->latest_ms = clock->first_stray_ms;
        clock->stray_lines = 0;
    }
    if (time_ms > clock->latest_ms) {
        clock->elapsed_ms += time_ms - clock->latest_ms;
        clock->latest_ms = time_ms;
    }
    return is_in_order;
}

static mlc_line_op op_of_kind(mlc_op kind) {
    switch (kind) {
    case MLC_OP_READ:
        return MLC_KV_GET;
    case MLC_OP_WRITE:
        return MLC_KV_SET;
    case MLC_OP_DELETE:
        return MLC_KV_DELETE;
    default:
        return MLC_LINE_UNKNOWN;
    }
}

/* As --ops sorts it in a key-value replay, where every request is a read. */
static mlc_op kind_of_op(mlc_kv_op op) {
    if (mlc_kv_is_request(op))
        return MLC_OP_READ;
    return op == MLC_KV_DELETE || op == MLC_KV_FLUSH ? MLC_OP_DELETE : MLC_OP_WRITE;
}

/* Traces write 0 where a read has no TTL, and memcached ignores the TTL of an append. */
static bool gives_ttl(const mlc_details *details) {
    switch (details->op) {
    case MLC_KV_GET:
    case MLC_KV_INCR:
        return details->has_ttl && details->ttl_seconds != 0;
    case MLC_KV_APPEND:
    case MLC_KV_DELETE:
    case MLC_KV_FLUSH:
    case MLC_LINE_UNKNOWN:
        return false;
    default:
        return details->has_ttl;
    }
}

/* The line's TTL as a duration: 0 for no expiry, or MLC_LINE_TTL_RUN_OUT. */
static uint32_t duration_seconds(mlc_reader *reader) {
    double ttl = ceil(reader->details.ttl_seconds), now = reader->current.request.time_seconds;
    if (ttl >= MLC_LINE_TTL_RUN_OUT) {
        reader->oddities[MLC_ODD_HUGE_TTL]++;
        return 0;
    }
    if (reader->details.ttl_seconds < 0) {
        reader->oddities[MLC_ODD_NEGATIVE_TTL]++;
        return MLC_LINE_TTL_RUN_OUT;
    }
    if (ttl <= MAX_DURATION_SECONDS || reader->format->is_recording)
        return (uint32_t)ttl;
    bool has_unix_times = now > MAX_DURATION_SECONDS;
    reader->oddities[has_unix_times ? MLC_ODD_UNIX_TTL : MLC_ODD_UNPLACED_TTL]++;
    if (!has_unix_times)
        return 0;
    return ttl > now ? (uint32_t)(ttl - now) : MLC_LINE_TTL_RUN_OUT;
}

static void add_sequel(mlc_details *details, mlc_kv_op op) {
    details->has_sequel = true;
    details->sequel = details->event;
    details->sequel.op = (uint8_t)op;
}

/* As in memcached, a value whose TTL has run out is gone at once. An add then changes nothing. */
static void expire_at_once(mlc_details *details, mlc_record *record) {
    if (details->op == MLC_KV_TOUCH || details->op == MLC_LINE_GAT)
        add_sequel(details, MLC_KV_DELETE);
    else if (details->op == MLC_KV_ADD)
        record->skip = MLC_SKIP_EXPIRED_ADD;
    else if (!mlc_kv_is_request(details->event.op))
        details->event.op = MLC_KV_DELETE;
}

static void settle_size(const mlc_reader *reader, mlc_request *request, mlc_kv_event *event) {
    mlc_op kind = kind_of_op(event->op);
    /* A log's 304 has no size either, but it did not miss. A store of 0 bytes is an empty value. */
    event->lacks_size = request->lacks_size && !reader->format->is_web_log &&
                        (kind != MLC_OP_WRITE || event->op == MLC_KV_EXPIRE);
    if (event->op == MLC_KV_APPEND)
        request->size_bytes -= MLC_MIN(reader->details.key_bytes, request->size_bytes);
    else if (kind == MLC_OP_DELETE || event->op == MLC_KV_EXPIRE)
        request->size_bytes = MLC_MAX(request->size_bytes, (uint64_t)1);
}

static void settle_ttl(mlc_reader *reader) {
    mlc_details *details = &reader->details;
    mlc_kv_event *event = &details->event;
    bool has_run_out = event->ttl_seconds == MLC_LINE_TTL_RUN_OUT;
    if (has_run_out)
        event->ttl_seconds = MLC_TTL_NOT_GIVEN;
    bool is_given = event->ttl_seconds != MLC_TTL_NOT_GIVEN;
    if (is_given && event->ttl_seconds > 0 && !(reader->fields & MLC_FIELD_TIME))
        reader->oddities[MLC_ODD_TIMELESS_TTL]++;
    if (details->op == MLC_LINE_GAT) {
        if (is_given)
            add_sequel(details, MLC_KV_EXPIRE);
        event->op = MLC_KV_GET;
        event->ttl_seconds = MLC_TTL_NOT_GIVEN;
    }
    if (has_run_out)
        expire_at_once(details, &reader->current);
}

static void settle_for_kv(mlc_reader *reader) {
    mlc_details *details = &reader->details;
    mlc_record *record = &reader->current;
    mlc_kv_event *event = &details->event;
    if (details->op == MLC_LINE_UNKNOWN) {
        record->skip = MLC_SKIP_OTHER_OP;
        return;
    }
    uint64_t time_ms = (uint64_t)record->request.time_seconds * 1000 + details->milliseconds;
    if (!advance(&details->clock, time_ms))
        reader->oddities[MLC_ODD_EARLY_TIME]++;
    event->time_ms = details->clock.elapsed_ms;
    settle_ttl(reader);
    if (event->op == MLC_KV_FLUSH)
        event->namespace_id = details->space.id = MLC_NO_NAMESPACE;
    record->op = kind_of_op(event->op);
    event->is_fill = details->is_fill && record->op == MLC_OP_WRITE && event->op != MLC_KV_EXPIRE;
    settle_size(reader, &record->request, event);
    details->sequel.lacks_size = event->lacks_size;
}

void mlc_details_settle(mlc_reader *reader) {
    mlc_details *details = &reader->details;
    if (details->op == MLC_LINE_UNKNOWN)
        details->op = op_of_kind(reader->current.op);
    details->event = (mlc_kv_event){.ttl_seconds = gives_ttl(details) ? duration_seconds(reader)
                                                                      : MLC_TTL_NOT_GIVEN,
                                    .namespace_id = details->space.id,
                                    .op = details->op};
    if (reader->is_kv)
        settle_for_kv(reader);
}
