/* Items lie in segments of one size. A pool hands them out, and a shard's log fills them.
 *
 *     [ A | B, dead | C starts ] --spills_into--> [ C ends | D |  free  ]
 *                                                          ^   ^
 *                                                first_entry   end
 *
 * An entry's head never crosses the end of a segment, but its value may spill through any number of
 * them. So small segments hold items of any size, and waste almost nothing.
 *
 * A reader may use what is here on an entry that it has guarded or pinned. */
#ifndef MLC_CACHE_SEGMENT_H
#define MLC_CACHE_SEGMENT_H

#include "cache/memory/entry.h"

#define MLC_NO_SEGMENT UINT32_MAX

/* Where an entry starts in its pool, in units of its alignment and from 1, so that 0 is none. */
typedef uint32_t mlc_place;

/* A segment's description. It fills a cache line, since its neighbours belong to other writers. */
typedef struct mlc_segment {
    _Alignas(64) uint32_t spills_into; /* where its last value goes on */
    _Atomic uint32_t pins;             /* see mlc_pool_pin */
    mlc_place spiller;                 /* the entry, if any, whose value this segment starts with */
    uint32_t older, newer;             /* its neighbours in a queue, or among the retired */

    /* The rest is the log's. */
    uint32_t first_entry, end; /* offsets in bytes */
    uint32_t live_bytes;
    mlc_uptime sweep_at[2];        /* by mlc_sweep_reason */
    mlc_time opened_at, filled_at; /* when its first and its last entry came */
    float size_bits; /* the log's `size_bits` when its entries came, as a mean over their bytes */
    uint8_t queue;
    bool has_live_spiller;
    bool is_open; /* entries may still be appended */
    bool is_being_walked;
} mlc_segment;

/* Where a pool's segments are. This never changes, so each user keeps a copy. */
typedef struct mlc_space {
    char *base;
    mlc_segment *segments;
    unsigned shift; /* a segment has 2^shift bytes */
} mlc_space;

static inline uint32_t mlc_segment_bytes(const mlc_space *space) {
    return 1u << space->shift;
}

static inline char *mlc_segment_data(const mlc_space *space, uint32_t segment) {
    return space->base + ((size_t)segment << space->shift);
}

static inline mlc_place mlc_place_at(const mlc_space *space, uint32_t segment, uint32_t offset) {
    return (mlc_place)((((size_t)segment << space->shift) + offset) / MLC_ENTRY_ALIGN + 1);
}

static inline size_t mlc_place_offset(mlc_place place) {
    return (size_t)(place - 1) * MLC_ENTRY_ALIGN;
}

static inline mlc_entry *mlc_entry_at(const mlc_space *space, mlc_place place) {
    return (mlc_entry *)(space->base + mlc_place_offset(place));
}

/* The segment in which an entry starts. */
static inline mlc_segment *mlc_segment_at(const mlc_space *space, mlc_place place) {
    return &space->segments[mlc_place_offset(place) >> space->shift];
}

/* One segment's share of an entry. After the last piece comes one with no bytes. */
typedef struct mlc_piece {
    uint32_t segment, offset, bytes;
    uint32_t later_bytes; /* in the segments that follow */
} mlc_piece;

static inline mlc_piece mlc_piece_at(const mlc_space *space, uint32_t segment, uint32_t offset,
                                     uint32_t bytes) {
    uint32_t here = MLC_MIN(bytes, mlc_segment_bytes(space) - offset);
    return (mlc_piece){segment, offset, here, bytes - here};
}

/* Of the first `bytes` of the entry. */
static inline mlc_piece mlc_first_piece(const mlc_space *space, mlc_place place, uint32_t bytes) {
    size_t offset = mlc_place_offset(place);
    return mlc_piece_at(space, (uint32_t)(offset >> space->shift),
                        (uint32_t)offset & (mlc_segment_bytes(space) - 1), bytes);
}

static inline mlc_piece mlc_next_piece(const mlc_space *space, mlc_piece piece) {
    if (MLC_LIKELY(piece.later_bytes == 0))
        return (mlc_piece){0};
    return mlc_piece_at(space, space->segments[piece.segment].spills_into, 0, piece.later_bytes);
}

/* Of the value alone. It has no bytes if the value is empty. */
MLC_INLINE mlc_piece mlc_first_value_piece(const mlc_space *space, const mlc_item_metadata *item) {
    /* The value may start at the very end of the segment, but the key's last byte is inside it. */
    size_t key_end = (size_t)(mlc_entry_value(item) - 1 - space->base);
    mlc_piece piece =
        mlc_piece_at(space, (uint32_t)(key_end >> space->shift),
                     ((uint32_t)key_end & (mlc_segment_bytes(space) - 1)) + 1, item->value_bytes);
    return piece.bytes ? piece : mlc_next_piece(space, piece);
}

static inline const char *mlc_piece_data(const mlc_space *space, mlc_piece piece) {
    return mlc_segment_data(space, piece.segment) + piece.offset;
}

static inline bool mlc_value_spills(const mlc_space *space, const mlc_item_metadata *item) {
    uintptr_t key_end = (uintptr_t)mlc_entry_value(item) - 1;
    return (key_end ^ (key_end + item->value_bytes)) >> space->shift;
}

/* `item` is what mlc_entry_metadata gave. */
MLC_INLINE void mlc_read_value(const mlc_space *space, const mlc_item_metadata *item, char *value) {
    if (MLC_LIKELY(!mlc_value_spills(space, item))) {
        memcpy(value, mlc_entry_value(item), item->value_bytes);
        return;
    }
    for (mlc_piece piece = mlc_first_value_piece(space, item); piece.bytes;
         piece = mlc_next_piece(space, piece))
        value = mempcpy(value, mlc_piece_data(space, piece), piece.bytes);
}

#endif
