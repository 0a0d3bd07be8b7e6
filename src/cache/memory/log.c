#include "cache/memory/log.h"

#include <stdlib.h>

/* One segment's share of an entry. */
typedef struct piece {
    uint32_t segment, offset, bytes;
    uint32_t later_bytes;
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

/* After the last comes one with no bytes. */
static piece next_piece(const mlc_log *log, piece p) {
    return p.later_bytes ? piece_at(log, log->segments[p.segment].spills_into, 0, p.later_bytes)
                         : (piece){0};
}

static char *data_of(const mlc_log *log, piece p) {
    return mlc_segment_data(&log->pool, p.segment) + p.offset;
}

void mlc_log_read_spilt(const mlc_log *log, mlc_place place, char *value) {
    const mlc_entry_header *entry = mlc_log_entry(log, place);
    uint32_t skipped = mlc_entry_head_bytes(entry);
    for (piece p = first_piece(log, place, skipped + entry->value_bytes); p.bytes;
         p = next_piece(log, p), skipped = 0)
        value = mempcpy(value, data_of(log, p) + skipped, p.bytes - skipped);
}

static void free_if_dead(mlc_log *log, uint32_t number) {
    mlc_segment *segment = &log->segments[number];
    if (segment->live_bytes || segment->is_open || segment->is_pinned)
        return;
    *(segment->older == MLC_NO_SEGMENT ? &log->queues[segment->queue].oldest
                                       : &log->segments[segment->older].newer) = segment->newer;
    *(segment->newer == MLC_NO_SEGMENT ? &log->queues[segment->queue].newest
                                       : &log->segments[segment->newer].older) = segment->older;
    log->dead_bytes -= segment->end;
    segment->end = 0;
    segment->sweep_at = MLC_NO_EXPIRY;
    mlc_pool_give(&log->pool, number);
}

static uint32_t open_segment(mlc_log *log, mlc_arrival arrival) {
    uint32_t number = mlc_pool_take(&log->pool), older = log->queues[arrival.queue].newest;
    log->segments[number] = (mlc_segment){.older = older,
                                          .newer = MLC_NO_SEGMENT,
                                          .sweep_at = MLC_NO_EXPIRY,
                                          .opened_at = arrival.now,

                                          .queue = (uint8_t)arrival.queue,
                                          .is_open = true};
    log->queues[arrival.queue].newest = number;
    if (older == MLC_NO_SEGMENT) {
        log->queues[arrival.queue].oldest = number;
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
    char *at, *end;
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
    return (writer){arrival,
                    place,
                    number,
                    bytes - claimed,
                    (char *)entry + head_bytes,
                    (char *)entry + claimed};
}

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
    return w.place;
}

static void kill_piece(mlc_log *log, piece p, mlc_place place) {
    mlc_segment *segment = &log->segments[p.segment];
    uint32_t bytes = mlc_entry_align(p.bytes);
    if (segment->spiller == place)
        segment->spiller = 0;
    segment->live_bytes -= bytes;
    log->live_bytes -= bytes;
    log->dead_bytes += bytes;
    free_if_dead(log, p.segment);
}

static void mark_dead(mlc_entry_header *entry) {
    atomic_fetch_or_explicit(&entry->marks, MLC_ENTRY_DEAD, memory_order_relaxed);
}

void mlc_log_kill(mlc_log *log, mlc_place place) {
    mlc_entry_header *entry = mlc_log_entry(log, place);
    mark_dead(entry);
    for (piece p = first_piece(log, place, mlc_entry_bytes(entry)), next; p.bytes; p = next) {
        next = next_piece(log, p);
        kill_piece(log, p, place);
    }
}

MLC_INLINE mlc_place transfer(mlc_log *log, mlc_place from, mlc_arrival arrival, bool kills) {
    mlc_entry_header *entry = mlc_log_entry(log, from);
    mlc_item_metadata metadata = mlc_entry_metadata(entry);
    uint32_t skipped = mlc_entry_head_bytes(entry);
    writer w = write_head(log, &metadata, arrival);
    if (kills)
        mark_dead(entry);
    for (piece p = first_piece(log, from, skipped + metadata.value_bytes), next; p.bytes;
         p = next, skipped = 0) {
        next = next_piece(log, p);
        write_value(log, &w, data_of(log, p) + skipped, p.bytes - skipped);
        if (kills)
            kill_piece(log, p, from);
    }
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
    plan_sweep(log, &log->segments[mlc_place_offset(place) >> log->pool.shift], expiry);
}

void mlc_log_pin(mlc_log *log, uint32_t segment) {
    log->segments[segment].is_pinned = true;
    log->segments[segment].is_open = false;
}

void mlc_log_unpin(mlc_log *log, uint32_t segment) {
    log->segments[segment].is_pinned = false;
    free_if_dead(log, segment);
}
