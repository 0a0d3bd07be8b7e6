/* The queues of items: each a chain of segments, appended to at its newest. A header and key never
 * cross the end of a segment, but a value may spill through any number of them, so small segments
 * hold items of any size and waste nothing. A segment is freed when its last live byte dies. */
#ifndef MLC_CACHE_LOG_H
#define MLC_CACHE_LOG_H

#include "cache/memory/entry.h"
#include "cache/memory/pool.h"
#include "gate/adaptive/forecast.h"

/* Where an entry starts, in units of its alignment and from 1, so that 0 is none. */
typedef uint32_t mlc_place;

typedef struct mlc_segment {
    uint32_t older, newer;
    uint32_t spills_into; /* all that readers look at here */
    mlc_place spiller;    /* the live entry, if any, whose value this segment starts with */
    uint32_t first_entry, end;
    uint32_t live_bytes;
    mlc_uptime sweep_at; /* when enough may have expired to be worth a look */
    mlc_time opened_at, filled_at;
    float size_bits; /* the log's when its entries came, as a mean over their bytes */
    uint8_t queue;
    bool is_open, is_pinned;
} mlc_segment;

typedef struct mlc_log {
    mlc_pool pool;
    mlc_segment *segments; /* `end` is 0 in those that are not the log's */
    struct {
        uint32_t oldest, newest;
    } queues[MLC_LEASES];
    uint64_t live_bytes, dead_bytes;
    float size_bits;     /* the bit length of recent newcomers' sizes, as a mean over their bytes */
    mlc_uptime sweep_at; /* no later than any segment's */
} mlc_log;

/* `log->pool` must be ready. */
bool mlc_log_init(mlc_log *log);
void mlc_log_free(mlc_log *log);

/* Where a new entry goes, and what it starts with. */
typedef struct mlc_arrival {
    unsigned queue;
    mlc_time now;
    mlc_history history;
    float size_bits;
} mlc_arrival;

/* The pool must have as many free segments as this, for either of the next two calls. */
static inline uint32_t mlc_log_segments_for(const mlc_log *log, uint32_t entry_bytes) {
    return (entry_bytes >> log->pool.shift) + 2;
}

mlc_place mlc_log_append(mlc_log *log, const mlc_item_metadata *metadata, const void *value,
                         mlc_arrival arrival);
/* Leaves the original, for the caller to kill once the index leads to the copy. */
mlc_place mlc_log_copy(mlc_log *log, mlc_place from, mlc_arrival arrival);
/* Kills the original as it goes, so three free segments do for any size. Readers must be shut out.
 */
mlc_place mlc_log_move(mlc_log *log, mlc_place from, mlc_arrival arrival);
void mlc_log_kill(mlc_log *log, mlc_place place);

void mlc_log_set_expiry(mlc_log *log, mlc_place place, mlc_uptime expiry);

/* Between these two the segment stays, however much of it dies, and nothing is appended to it. */
void mlc_log_pin(mlc_log *log, uint32_t segment);
void mlc_log_unpin(mlc_log *log, uint32_t segment);

void mlc_log_read_spilt(const mlc_log *log, mlc_place place, char *value);

static inline size_t mlc_place_offset(mlc_place place) {
    return (size_t)(place - 1) * MLC_ENTRY_ALIGN;
}

static inline mlc_place mlc_place_at(const mlc_log *log, uint32_t segment, uint32_t offset) {
    return (mlc_place)((((size_t)segment << log->pool.shift) + offset) / MLC_ENTRY_ALIGN + 1);
}

static inline mlc_entry_header *mlc_log_entry(const mlc_log *log, mlc_place place) {
    return (mlc_entry_header *)(log->pool.base + mlc_place_offset(place));
}

/* Readers may call this. */
static inline void mlc_log_read_value(const mlc_log *log, mlc_place place, char *value) {
    const mlc_entry_header *entry = mlc_log_entry(log, place);
    size_t start = (mlc_place_offset(place) & (mlc_segment_bytes(&log->pool) - 1)) +
                   mlc_entry_head_bytes(entry);
    if (MLC_LIKELY(start + entry->value_bytes <= mlc_segment_bytes(&log->pool)))
        memcpy(value, (const char *)entry + mlc_entry_head_bytes(entry), entry->value_bytes);
    else
        mlc_log_read_spilt(log, place, value);
}

/* Visits the live entries that start in a segment. Start `*offset` at its `first_entry`. */
static inline mlc_place mlc_log_next_live(const mlc_log *log, uint32_t segment, uint32_t *offset) {
    while (*offset < log->segments[segment].end) {
        mlc_place place = mlc_place_at(log, segment, *offset);
        *offset += mlc_entry_bytes(mlc_log_entry(log, place));
        if (!mlc_entry_is(mlc_log_entry(log, place), MLC_ENTRY_DEAD))
            return place;
    }
    return 0;
}

#endif
