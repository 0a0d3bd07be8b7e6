/* The log holds a shard's items. It has a queue for each lease, and a queue is a chain of segments.
 * Entries are only ever appended, to a queue's newest segment.
 *
 *     [ A | B, dead | C starts ] --spills_into--> [ C ends | D |  free  ]
 *                                                          ^   ^
 *                                                first_entry   end
 *
 * An entry's head never crosses the end of a segment, but its value may spill through any number of
 * them. So small segments hold items of any size, and waste almost nothing.
 *
 * An entry that is overwritten or removed becomes dead bytes where it lies. A segment goes back to
 * the pool when its last live byte dies. Only the shard's writer calls here, unless a comment says
 * that readers may. */
#ifndef MLC_CACHE_LOG_H
#define MLC_CACHE_LOG_H

#include "cache/memory/entry.h"
#include "cache/memory/pool.h"
#include "gate/adaptive/forecast.h"

/* Where an entry starts, in units of its alignment and from 1, so that 0 is none. */
typedef uint32_t mlc_place;

/* Dead bytes are worth compacting once they are one part in this many. Fewer are compacted only to
 * keep data that fits; see reclaim.c. */
enum { MLC_DEAD_PARTS = 8 };

typedef struct mlc_segment {
    uint32_t older, newer;     /* its neighbours in the queue */
    uint32_t spills_into;      /* where its last value goes on; all that readers look at here */
    mlc_place spiller;         /* the live entry, if any, whose value this segment starts with */
    uint32_t first_entry, end; /* offsets in bytes */
    uint32_t live_bytes;
    mlc_uptime sweep_at;           /* when to look for expired items; see expiry.h */
    mlc_time opened_at, filled_at; /* when its first and its last entry came */
    float size_bits; /* the log's `size_bits` when its entries came, as a mean over their bytes */
    uint8_t queue;
    bool is_open; /* entries may still be appended */
    bool is_pinned;
} mlc_segment;

typedef struct mlc_log_queue {
    uint32_t oldest, newest;
} mlc_log_queue;

typedef struct mlc_log {
    mlc_pool pool;
    mlc_segment *segments; /* one for each of the pool's, whether or not the log has it */
    mlc_log_queue queues[MLC_LEASES];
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

/* The most segments that one entry can open. The pool must have that many free for either of the
 * next two calls. */
static inline uint32_t mlc_log_segments_for(const mlc_log *log, uint32_t entry_bytes) {
    return (entry_bytes >> log->pool.shift) + 1;
}

mlc_place mlc_log_append(mlc_log *log, const mlc_item_metadata *metadata, const void *value,
                         mlc_arrival arrival);
/* Leaves the original, for the caller to kill once the index leads to the copy. */
mlc_place mlc_log_copy(mlc_log *log, mlc_place from, mlc_arrival arrival);
/* Kills the original as it goes, so three free segments do for any size. Readers must be
 * blocked. */
mlc_place mlc_log_move(mlc_log *log, mlc_place from, mlc_arrival arrival);
void mlc_log_kill(mlc_log *log, mlc_place place);

void mlc_log_set_expiry(mlc_log *log, mlc_place place, mlc_uptime expiry);

/* Between these two the segment stays, however much of it dies. Pinning also closes it for good. */
void mlc_log_pin(mlc_log *log, uint32_t segment);
void mlc_log_unpin(mlc_log *log, uint32_t segment);

/* The slow path of mlc_log_read_value. */
void mlc_log_read_spilt(const mlc_log *log, mlc_place place, char *value);

/* Any other is free, or a page of the index. */
static inline bool mlc_segment_is_in_log(const mlc_segment *segment) {
    return segment->end > 0;
}

static inline uint32_t mlc_segment_dead_bytes(const mlc_segment *segment) {
    return segment->end - segment->live_bytes;
}

static inline bool mlc_is_worth_compacting(uint64_t dead_bytes, uint64_t all_bytes) {
    return dead_bytes * MLC_DEAD_PARTS >= all_bytes;
}

/* In bytes, from the start of the pool. */
static inline size_t mlc_place_offset(mlc_place place) {
    return (size_t)(place - 1) * MLC_ENTRY_ALIGN;
}

static inline mlc_place mlc_place_at(const mlc_log *log, uint32_t segment, uint32_t offset) {
    return (mlc_place)((((size_t)segment << log->pool.shift) + offset) / MLC_ENTRY_ALIGN + 1);
}

static inline mlc_entry_header *mlc_log_entry(const mlc_log *log, mlc_place place) {
    return (mlc_entry_header *)(log->pool.base + mlc_place_offset(place));
}

/* The segment in which an entry starts. */
static inline mlc_segment *mlc_log_segment_at(const mlc_log *log, mlc_place place) {
    return &log->segments[mlc_place_offset(place) >> log->pool.shift];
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

/* Walks the live entries that start in one segment. Pin the segment first if any will be killed. */
typedef struct mlc_log_cursor {
    uint32_t segment, next_offset;
    mlc_place place;
} mlc_log_cursor;

static inline mlc_log_cursor mlc_log_cursor_at(const mlc_log *log, uint32_t segment) {
    return (mlc_log_cursor){.segment = segment, .next_offset = log->segments[segment].first_entry};
}

/* Moves `cursor->place` on to the next live entry. Returns false if there is none. */
static inline bool mlc_log_next_live(const mlc_log *log, mlc_log_cursor *cursor) {
    while (cursor->next_offset < log->segments[cursor->segment].end) {
        cursor->place = mlc_place_at(log, cursor->segment, cursor->next_offset);
        const mlc_entry_header *entry = mlc_log_entry(log, cursor->place);
        cursor->next_offset += mlc_entry_bytes(entry);
        if (!mlc_entry_is(entry, MLC_ENTRY_DEAD))
            return true;
    }
    return false;
}

#endif
