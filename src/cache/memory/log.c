#include "cache/memory/log.h"

#include <stdlib.h>

/* One segment's share of an entry. */
typedef struct piece {
    uint32_t segment, offset, bytes;
    uint32_t later_bytes; /* in the segments that follow */
} piece;

bool mlc_log_init(mlc_log *log) {
    for (int i = 0; i < MLC_LEASES; i++)
        log->queues[i].oldest = log->queues[i].newest = MLC_NO_SEGMENT;
    log->sweep_at = MLC_NO_EXPIRY;
    log->segments = calloc(log->pool.count, sizeof *log->segments);
    return log->segments != NULL;
}

void mlc_log_free(mlc_log *log) {
    free(log->segments);
    mlc_pool_free(&log->pool);
}

static piece piece_at(const mlc_log *log, uint32_t segment, uint32_t offset, uint32_t bytes) {
    uint32_t here = MLC_MIN(bytes, mlc_segment_bytes(&log->pool) - offset);
    return (piece){segment, offset, here, bytes - here};
}

static piece first_piece(const mlc_log *log, mlc_place place, uint32_t bytes) {
    size_t offset = mlc_place_offset(place);
    return piece_at(log, (uint32_t)(offset >> log->pool.shift),
                    (uint32_t)offset & (mlc_segment_bytes(&log->pool) - 1), bytes);
}

/* After the last piece comes one with no bytes. */
static piece next_piece(const mlc_log *log, piece p) {
    if (p.later_bytes == 0)
        return (piece){0};
    return piece_at(log, log->segments[p.segment].spills_into, 0, p.later_bytes);
}

static char *data_of(const mlc_log *log, piece p) {
    return mlc_segment_data(&log->pool, p.segment) + p.offset;
}

void mlc_log_read_spilt(const mlc_log *log, mlc_place place, char *value) {
    const mlc_entry_header *entry = mlc_log_entry(log, place);
    uint32_t skipped = mlc_entry_head_bytes(entry);
    piece p = first_piece(log, place, skipped + entry->value_bytes);
    for (; p.bytes; p = next_piece(log, p)) {
        value = mempcpy(value, data_of(log, p) + skipped, p.bytes - skipped);
        skipped = 0;
    }
}

static void unlink_segment(mlc_log *log, const mlc_segment *segment) {
    mlc_log_queue *queue = &log->queues[segment->queue];
    if (segment->older == MLC_NO_SEGMENT)
        queue->oldest = segment->newer;
    else
        log->segments[segment->older].newer = segment->newer;
    if (segment->newer == MLC_NO_SEGMENT)
        queue->newest = segment->older;
    else
        log->segments[segment->newer].older = segment->older;
}

/* The bytes and `spills_into` stay as they are, for any reader who is still in the segment. */
static void free_if_dead(mlc_log *log, uint32_t number) {
    mlc_segment *segment = &log->segments[number];
    assert(mlc_segment_is_in_log(segment));
    if (segment->live_bytes || segment->is_open || segment->is_pinned)
        return;
    unlink_segment(log, segment);
    log->dead_bytes -= segment->end;
    segment->end = 0;
    segment->sweep_at = MLC_NO_EXPIRY;
    mlc_pool_give(&log->pool, number);
}

/* Adds an empty segment to a queue, and closes the one before it. */
static uint32_t open_segment(mlc_log *log, mlc_arrival arrival) {
    mlc_log_queue *queue = &log->queues[arrival.queue];
    uint32_t number = mlc_pool_take(&log->pool), older = queue->newest;
    assert(!mlc_segment_is_in_log(&log->segments[number]));
    log->segments[number] = (mlc_segment){.older = older,
                                          .newer = MLC_NO_SEGMENT,
                                          .sweep_at = MLC_NO_EXPIRY,
                                          .opened_at = arrival.now,
                                          .queue = (uint8_t)arrival.queue,
                                          .is_open = true};
    queue->newest = number;
    if (older == MLC_NO_SEGMENT) {
        queue->oldest = number;
        return number;
    }
    log->segments[older].newer = number;
    log->segments[older].is_open = false;
    free_if_dead(log, older);
    return number;
}

static void plan_sweep(mlc_log *log, mlc_segment *segment, mlc_uptime expiry) {
    segment->sweep_at = MLC_MIN(segment->sweep_at, expiry);
    log->sweep_at = MLC_MIN(log->sweep_at, expiry);
}

/* Takes as many of `bytes` as the segment has room for, and returns that number. */
static uint32_t claim(mlc_log *log, uint32_t number, uint32_t bytes, mlc_arrival arrival) {
    mlc_segment *segment = &log->segments[number];
    bytes = MLC_MIN(bytes, mlc_segment_bytes(&log->pool) - segment->end);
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
    uint32_t head_bytes = mlc_head_bytes(mlc_flag_words(metadata->flags), metadata->key.length);
    uint32_t number = log->queues[arrival.queue].newest, bytes = mlc_entry_bytes_for(metadata);
    if (number == MLC_NO_SEGMENT || !log->segments[number].is_open ||
        log->segments[number].end + head_bytes > mlc_segment_bytes(&log->pool))
        number = open_segment(log, arrival);
    mlc_place place = mlc_place_at(log, number, log->segments[number].end);
    uint32_t claimed = claim(log, number, bytes, arrival);
    plan_sweep(log, &log->segments[number], metadata->expiry);
    mlc_entry_header *entry = mlc_log_entry(log, place);
    mlc_entry_write_head(entry, metadata, arrival.history);
    return (writer){.arrival = arrival,
                    .place = place,
                    .segment = number,
                    .unclaimed_bytes = bytes - claimed,
                    .at = (char *)entry + head_bytes,
                    .end = (char *)entry + claimed};
}

/* Goes on with the value in a new segment. */
static void spill(mlc_log *log, writer *w) {
    uint32_t number = open_segment(log, w->arrival);
    uint32_t claimed = claim(log, number, w->unclaimed_bytes, w->arrival);
    log->segments[w->segment].spills_into = number;
    log->segments[number].spiller = w->place;
    log->segments[number].first_entry = claimed;
    w->segment = number;
    w->unclaimed_bytes -= claimed;
    w->at = mlc_segment_data(&log->pool, number);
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

mlc_place mlc_log_append(mlc_log *log, const mlc_item_metadata *metadata, const void *value,
                         mlc_arrival arrival) {
    writer w = write_head(log, metadata, arrival);
    write_value(log, &w, value, metadata->value_bytes);
    assert(w.unclaimed_bytes == 0);
    return w.place;
}

static void kill_piece(mlc_log *log, piece p, mlc_place place) {
    mlc_segment *segment = &log->segments[p.segment];
    uint32_t bytes = mlc_entry_align(p.bytes);
    assert(segment->live_bytes >= bytes);
    if (segment->spiller == place)
        segment->spiller = 0;
    segment->live_bytes -= bytes;
    log->live_bytes -= bytes;
    log->dead_bytes += bytes;
    free_if_dead(log, p.segment);
}

void mlc_log_kill(mlc_log *log, mlc_place place) {
    mlc_entry_header *entry = mlc_log_entry(log, place);
    assert(!mlc_entry_is(entry, MLC_ENTRY_DEAD));
    mlc_entry_mark(entry, MLC_ENTRY_DEAD);
    piece p = first_piece(log, place, mlc_entry_bytes(entry));
    while (p.bytes) {
        piece next = next_piece(log, p);
        kill_piece(log, p, place);
        p = next;
    }
}

/* A piece that is killed may free its segment, and the copy may then reuse that at once. So all
 * that is needed of the original, such as where it goes on, is read before then. */
MLC_INLINE mlc_place transfer(mlc_log *log, mlc_place from, mlc_arrival arrival, bool kills) {
    mlc_entry_header *entry = mlc_log_entry(log, from);
    mlc_item_metadata metadata = mlc_entry_metadata(entry);
    uint32_t skipped = mlc_entry_head_bytes(entry);
    writer w = write_head(log, &metadata, arrival);
    if (kills)
        mlc_entry_mark(entry, MLC_ENTRY_DEAD);
    piece p = first_piece(log, from, skipped + metadata.value_bytes);
    while (p.bytes) {
        piece next = next_piece(log, p);
        write_value(log, &w, data_of(log, p) + skipped, p.bytes - skipped);
        if (kills)
            kill_piece(log, p, from);
        p = next;
        skipped = 0;
    }
    assert(w.unclaimed_bytes == 0);
    return w.place;
}

mlc_place mlc_log_copy(mlc_log *log, mlc_place from, mlc_arrival arrival) {
    return transfer(log, from, arrival, false);
}

mlc_place mlc_log_move(mlc_log *log, mlc_place from, mlc_arrival arrival) {
    return transfer(log, from, arrival, true);
}

void mlc_log_set_expiry(mlc_log *log, mlc_place place, mlc_uptime expiry) {
    atomic_store_explicit(&mlc_log_entry(log, place)->expiry, expiry, memory_order_relaxed);
    plan_sweep(log, mlc_log_segment_at(log, place), expiry);
}

void mlc_log_pin(mlc_log *log, uint32_t segment) {
    assert(mlc_segment_is_in_log(&log->segments[segment]) && !log->segments[segment].is_pinned);
    log->segments[segment].is_pinned = true;
    log->segments[segment].is_open = false;
}

void mlc_log_unpin(mlc_log *log, uint32_t segment) {
    log->segments[segment].is_pinned = false;
    free_if_dead(log, segment);
}
