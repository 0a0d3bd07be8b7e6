#include "cache/memory/log.h"

void mlc_log_init(mlc_log *log, mlc_pool *pool) {
    *log = (mlc_log){.space = pool->space,
                     .pool = pool,
                     .reserved = MLC_EMPTY_CHAIN,
                     .hand = MLC_NO_SEGMENT,
                     .sweep_at = {MLC_NO_EXPIRY, MLC_NO_EXPIRY}};
    for (int i = 0; i < MLC_LEASES; i++)
        log->queues[i] = MLC_EMPTY_CHAIN;
}

static void join(const mlc_log *log, mlc_chain *chain, mlc_chain tail) {
    if (tail.oldest == MLC_NO_SEGMENT)
        return;
    if (chain->oldest == MLC_NO_SEGMENT)
        chain->oldest = tail.oldest;
    else
        mlc_log_segment(log, chain->newest)->newer = tail.oldest;
    chain->newest = tail.newest;
}

static void retire(mlc_log *log, mlc_chain chain, uint32_t count) {
    log->segment_count -= count;
    if (count > 0)
        mlc_pool_retire(log->pool, chain, count);
}

void mlc_log_clear(mlc_log *log) {
    mlc_chain all = log->reserved;
    for (int i = 0; i < MLC_LEASES; i++)
        join(log, &all, log->queues[i]);
    retire(log, all, log->segment_count);
    mlc_log_init(log, log->pool);
}

bool mlc_log_take_segments(mlc_log *log, uint32_t wanted) {
    for (; log->reserved_count < wanted; log->reserved_count++, log->segment_count++) {
        uint32_t number = mlc_pool_take(log->pool);
        if (number == MLC_NO_SEGMENT) {
            retire(log, log->reserved, log->reserved_count);
            log->reserved = MLC_EMPTY_CHAIN;
            log->reserved_count = 0;
            return false;
        }
        join(log, &log->reserved, (mlc_chain){number, number});
    }
    return true;
}

static uint32_t take_reserved(mlc_log *log) {
    assert(log->reserved_count > 0);
    uint32_t number = log->reserved.oldest;
    if (--log->reserved_count == 0)
        log->reserved = MLC_EMPTY_CHAIN;
    else
        log->reserved.oldest = mlc_log_segment(log, number)->newer;
    return number;
}

static void unlink_segment(mlc_log *log, const mlc_segment *segment) {
    mlc_chain *queue = &log->queues[segment->queue];
    if (segment->older == MLC_NO_SEGMENT)
        queue->oldest = segment->newer;
    else
        mlc_log_segment(log, segment->older)->newer = segment->newer;
    if (segment->newer == MLC_NO_SEGMENT)
        queue->newest = segment->older;
    else
        mlc_log_segment(log, segment->newer)->older = segment->older;
}

static void retire_if_dead(mlc_log *log, uint32_t number) {
    const mlc_segment *segment = mlc_log_segment(log, number);
    if (segment->live_bytes || segment->is_open || segment->is_being_walked)
        return;
    if (log->hand == number)
        log->hand = mlc_log_segment_after(log, number);
    unlink_segment(log, segment);
    log->dead_bytes -= segment->end;
    retire(log, (mlc_chain){number, number}, 1);
}

/* Adds an empty segment to a queue, and closes the one before it. */
static uint32_t open_segment(mlc_log *log, mlc_arrival arrival) {
    mlc_chain *queue = &log->queues[arrival.queue];
    uint32_t number = take_reserved(log), older = queue->newest;
    *mlc_log_segment(log, number) = (mlc_segment){.older = older,
                                                  .newer = MLC_NO_SEGMENT,
                                                  .sweep_at = {MLC_NO_EXPIRY, MLC_NO_EXPIRY},
                                                  .opened_at = arrival.now,
                                                  .queue = (uint8_t)arrival.queue,
                                                  .is_open = true};
    join(log, queue, (mlc_chain){number, number});
    if (older != MLC_NO_SEGMENT) {
        mlc_log_segment(log, older)->is_open = false;
        retire_if_dead(log, older);
    }
    return number;
}

static void plan_sweeps(mlc_log *log, mlc_segment *segment, mlc_uptime expiry) {
    for (mlc_sweep_reason reason = 0; reason < MLC_COUNT(log->sweep_at); reason++)
        mlc_log_plan_sweep(log, segment, reason, MLC_MIN(segment->sweep_at[reason], expiry));
}

/* Takes as many of `bytes` as the segment has room for, and returns that number. */
MLC_INLINE uint32_t claim(mlc_log *log, mlc_segment *segment, uint32_t bytes, mlc_arrival arrival) {
    bytes = MLC_MIN(bytes, mlc_segment_bytes(&log->space) - segment->end);
    segment->end += bytes;
    segment->live_bytes += bytes;
    segment->filled_at = arrival.now;
    segment->size_bits +=
        (arrival.size_bits - segment->size_bits) * (float)bytes / (float)segment->end;
    log->live_bytes += bytes;
    return bytes;
}

/* An entry that is being appended. */
typedef struct writer {
    mlc_arrival arrival;
    mlc_place place;
    uint32_t segment, unclaimed_bytes;
    char *at, *end; /* what is claimed and not yet written */
} writer;

MLC_INLINE writer write_head(mlc_log *log, const mlc_item_metadata *metadata, mlc_arrival arrival) {
    uint32_t shape = mlc_shape_for(metadata), head_bytes = mlc_shape_head_bytes(shape);
    uint32_t bytes = mlc_entry_align(head_bytes + metadata->value_bytes);
    assert(bytes == mlc_entry_bytes_for(metadata));
    uint32_t number = log->queues[arrival.queue].newest;
    if (number == MLC_NO_SEGMENT || !mlc_log_segment(log, number)->is_open ||
        mlc_log_segment(log, number)->end + head_bytes > mlc_segment_bytes(&log->space))
        number = open_segment(log, arrival);
    mlc_segment *segment = mlc_log_segment(log, number);
    mlc_place place = mlc_place_at(&log->space, number, segment->end);
    uint32_t claimed = claim(log, segment, bytes, arrival);
    if (metadata->expiry != MLC_NO_EXPIRY)
        plan_sweeps(log, segment, metadata->expiry);
    mlc_entry *entry = mlc_log_entry(log, place);
    mlc_entry_write_head(entry, shape, metadata, arrival.history);
    return (writer){.arrival = arrival,
                    .place = place,
                    .segment = number,
                    .unclaimed_bytes = bytes - claimed,
                    .at = (char *)entry + head_bytes,
                    .end = (char *)entry + claimed};
}

/* Goes on with the value in a new segment. */
MLC_INLINE void spill(mlc_log *log, writer *w) {
    uint32_t number = open_segment(log, w->arrival);
    mlc_segment *segment = mlc_log_segment(log, number);
    uint32_t claimed = claim(log, segment, w->unclaimed_bytes, w->arrival);
    mlc_log_segment(log, w->segment)->spills_into = number;
    segment->spiller = w->place;
    segment->has_live_spiller = true;
    segment->first_entry = claimed;
    w->segment = number;
    w->unclaimed_bytes -= claimed;
    w->at = mlc_segment_data(&log->space, number);
    w->end = w->at + claimed;
}

MLC_INLINE void write_value(mlc_log *log, writer *w, const char *data, size_t bytes) {
    while (bytes) {
        if (w->at == w->end)
            spill(log, w);
        size_t here = MLC_MIN(bytes, (size_t)(w->end - w->at));
        w->at = mempcpy(w->at, data, here);
        data += here;
        bytes -= here;
    }
}

/* The next entry is likely to be about as long, and its room was last used a turnover ago. */
static void prefetch_next(const char *end, uint32_t value_bytes) {
    enum { MAX_BYTES = 1024 };
    for (uint32_t at = 0; at <= MLC_MIN(value_bytes, MAX_BYTES); at += MLC_CACHE_LINE_BYTES)
        __builtin_prefetch(end + at + MLC_CACHE_LINE_BYTES, 1);
}

mlc_place mlc_log_append(mlc_log *log, const mlc_item_metadata *metadata, const void *value,
                         mlc_arrival arrival) {
    writer w = write_head(log, metadata, arrival);
    write_value(log, &w, value, metadata->value_bytes);
    assert(w.unclaimed_bytes == 0);
    prefetch_next(w.end, metadata->value_bytes);
    return w.place;
}

mlc_place mlc_log_copy(mlc_log *log, const mlc_item_metadata *metadata, mlc_arrival arrival) {
    writer w = write_head(log, metadata, arrival);
    for (mlc_piece piece = mlc_first_value_piece(&log->space, metadata); piece.bytes;
         piece = mlc_next_piece(&log->space, piece))
        write_value(log, &w, mlc_piece_data(&log->space, piece), piece.bytes);
    assert(w.unclaimed_bytes == 0);
    return w.place;
}

static void kill_piece(mlc_log *log, mlc_piece piece, bool is_spilt) {
    mlc_segment *segment = mlc_log_segment(log, piece.segment);
    assert(segment->live_bytes >= piece.bytes);
    if (is_spilt)
        segment->has_live_spiller = false;
    segment->live_bytes -= piece.bytes;
    log->live_bytes -= piece.bytes;
    log->dead_bytes += piece.bytes;
    retire_if_dead(log, piece.segment);
}

void mlc_log_kill(mlc_log *log, mlc_place place) {
    mlc_entry *entry = mlc_log_entry(log, place);
    assert(!mlc_entry_is(entry, MLC_ENTRY_DEAD));
    mlc_entry_mark_dead(entry);
    mlc_piece piece = mlc_first_piece(&log->space, place, mlc_entry_bytes(entry));
    for (bool is_spilt = false; piece.bytes; is_spilt = true) {
        mlc_piece next = mlc_next_piece(&log->space, piece);
        kill_piece(log, piece, is_spilt);
        piece = next;
    }
}

void mlc_log_set_expiry(mlc_log *log, mlc_place place, mlc_uptime expiry) {
    mlc_entry_set_expiry(mlc_log_entry(log, place), expiry);
    plan_sweeps(log, mlc_segment_at(&log->space, place), expiry);
}

void mlc_log_begin_walk(mlc_log *log, uint32_t segment) {
    assert(!mlc_log_segment(log, segment)->is_being_walked);
    mlc_log_segment(log, segment)->is_being_walked = true;
}

void mlc_log_end_walk(mlc_log *log, uint32_t segment) {
    mlc_log_segment(log, segment)->is_being_walked = false;
    retire_if_dead(log, segment);
}
