/* The log holds a shard's items. It has a queue for each lease, and a queue is a chain of segments.
 * Entries are only ever appended, to a queue's newest segment.
 *
 * An entry that is overwritten or removed becomes dead bytes where it lies. A segment is retired to
 * the pool when its last live byte dies, and another shard may have it a moment later. Only the
 * shard's writer calls here. */
#ifndef MLC_CACHE_LOG_H
#define MLC_CACHE_LOG_H

#include "cache/memory/pool.h"
#include "gate/adaptive/forecast.h"

/* Dead bytes are worth compacting once they are one part in this many. Fewer are compacted only to
 * keep data that fits; see reclaim.c. */
enum { MLC_DEAD_PARTS = 8 };

/* Why expired items are looked for; see expiry.h. */
typedef enum mlc_sweep_reason { MLC_SWEEP_FOR_ROOM, MLC_SWEEP_TO_TIDY } mlc_sweep_reason;

typedef struct mlc_log {
    mlc_space space;
    mlc_pool *pool;
    mlc_chain queues[MLC_LEASES];
    mlc_chain reserved; /* taken from the pool, for the next append */
    uint32_t reserved_count;
    uint32_t segment_count; /* with those */
    uint32_t hand;          /* see mlc_log_turn_hand */
    uint64_t live_bytes, dead_bytes;
    float size_bits; /* the bit length of recent newcomers' sizes, as a mean over their bytes */
    mlc_uptime sweep_at[2]; /* by reason; no later than any segment's */
} mlc_log;

void mlc_log_init(mlc_log *log, mlc_pool *pool);
/* Retires every segment, in constant time. The index must lead to none of them. */
void mlc_log_clear(mlc_log *log);

/* The most segments that one entry can open. */
static inline uint32_t mlc_log_segments_for(const mlc_log *log, uint32_t entry_bytes) {
    return (entry_bytes >> log->space.shift) + 1;
}

/* The slow path of the next call. */
bool mlc_log_take_segments(mlc_log *log, uint32_t wanted);

/* Makes sure that the next append or copy, of up to this size, cannot fail. Returns false if the
 * pool has no more segments. */
static inline bool mlc_log_reserve(mlc_log *log, uint32_t entry_bytes) {
    uint32_t wanted = mlc_log_segments_for(log, entry_bytes);
    return log->reserved_count >= wanted || mlc_log_take_segments(log, wanted);
}

/* Where a new entry goes, and what it starts with. */
typedef struct mlc_arrival {
    unsigned queue;
    mlc_time now;
    mlc_history history;
    float size_bits;
} mlc_arrival;

mlc_place mlc_log_append(mlc_log *log, const mlc_item_metadata *metadata, const void *value,
                         mlc_arrival arrival);
/* As an append, for what mlc_entry_metadata gave of another entry. The expiry may be changed. It
 * leaves that entry, for the caller to kill once the index leads to the copy. */
mlc_place mlc_log_copy(mlc_log *log, const mlc_item_metadata *metadata, mlc_arrival arrival);
void mlc_log_kill(mlc_log *log, mlc_place place);

/* The entry must have a word for it. */
void mlc_log_set_expiry(mlc_log *log, mlc_place place, mlc_uptime expiry);

static inline void mlc_log_plan_sweep(mlc_log *log, mlc_segment *segment, mlc_sweep_reason reason,
                                      mlc_uptime at) {
    segment->sweep_at[reason] = at;
    log->sweep_at[reason] = MLC_MIN(log->sweep_at[reason], at);
}

/* Between these two the segment stays, however much of it dies. */
void mlc_log_begin_walk(mlc_log *log, uint32_t segment);
void mlc_log_end_walk(mlc_log *log, uint32_t segment);

static inline mlc_entry *mlc_log_entry(const mlc_log *log, mlc_place place) {
    return mlc_entry_at(&log->space, place);
}

static inline mlc_segment *mlc_log_segment(const mlc_log *log, uint32_t number) {
    return &log->space.segments[number];
}

/* Goes through all the log's segments, from the shortest lease and the oldest on. It starts from
 * MLC_NO_SEGMENT, and ends with that too. */
static inline uint32_t mlc_log_segment_after(const mlc_log *log, uint32_t number) {
    unsigned queue = 0;
    if (number != MLC_NO_SEGMENT) {
        queue = mlc_log_segment(log, number)->queue + 1u;
        number = mlc_log_segment(log, number)->newer;
    }
    while (number == MLC_NO_SEGMENT && queue < MLC_LEASES)
        number = log->queues[queue++].oldest;
    return number;
}

/* Goes round and round the log's segments, so that a search can stop early and still give each its
 * turn. There must be one. */
static inline uint32_t mlc_log_turn_hand(mlc_log *log) {
    uint32_t number = log->hand;
    if (number == MLC_NO_SEGMENT)
        number = mlc_log_segment_after(log, MLC_NO_SEGMENT);
    log->hand = mlc_log_segment_after(log, number);
    return number;
}

static inline uint32_t mlc_log_queued_count(const mlc_log *log) {
    return log->segment_count - log->reserved_count;
}

/* Emptying one that a view has pinned would free nothing. */
static inline bool mlc_segment_is_pinned(const mlc_segment *segment) {
    return atomic_load_explicit(&segment->pins, memory_order_relaxed) != 0;
}

static inline uint32_t mlc_segment_dead_bytes(const mlc_segment *segment) {
    return segment->end - segment->live_bytes;
}

static inline bool mlc_is_worth_compacting(uint64_t dead_bytes, uint64_t all_bytes) {
    return dead_bytes * MLC_DEAD_PARTS >= all_bytes;
}

/* Walks the live entries that start in one segment. Call mlc_log_begin_walk first if any will be
 * killed. */
typedef struct mlc_log_cursor {
    uint32_t segment, next_offset;
    mlc_place place;
} mlc_log_cursor;

static inline mlc_log_cursor mlc_log_cursor_at(const mlc_log *log, uint32_t segment) {
    return (mlc_log_cursor){segment, mlc_log_segment(log, segment)->first_entry};
}

/* Moves `cursor->place` on to the next live entry. Returns false if there is none. */
static inline bool mlc_log_next_live(const mlc_log *log, mlc_log_cursor *cursor) {
    while (cursor->next_offset < mlc_log_segment(log, cursor->segment)->end) {
        cursor->place = mlc_place_at(&log->space, cursor->segment, cursor->next_offset);
        const mlc_entry *entry = mlc_log_entry(log, cursor->place);
        size_t bytes = mlc_entry_bytes(entry);
        cursor->next_offset += (uint32_t)bytes;
        /* Each header leads to the next, but neighbours often have the same size. */
        for (size_t ahead = 2; ahead <= 4; ahead += 2)
            __builtin_prefetch((const char *)entry + ahead * bytes + MLC_ENTRY_PLAIN_HEADER_BYTES);
        if (!mlc_entry_is(entry, MLC_ENTRY_DEAD))
            return true;
    }
    return false;
}

#endif
