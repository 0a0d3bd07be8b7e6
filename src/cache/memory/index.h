/* The hash table that leads from a key to its place in the log.
 *
 * It has two regions. To change its size, it starts a new table in the other region, and each write
 * moves the keys of a few buckets over. Homes are in the order of the hashes, so the new table
 * takes memory at about the pace at which the old one gives it back.
 *
 *     old table   [ given back ....... | still here ........ ]
 *                                      ^ moved
 *     new table   [ filled ...................... | untouched ................ ]
 *
 * A key is put in the new table before it is taken out of the old one, and a lookup searches the
 * old one first. Within a table a key never changes its slot. So a reader cannot miss one that is
 * there. Only the shard's writer calls here, unless a comment says that readers may. */
#ifndef MLC_CACHE_INDEX_H
#define MLC_CACHE_INDEX_H

#include "cache/memory/bucket.h"
#include "cache/memory/region.h"
#include "cache/readers.h"

/* All that a reader must know of the tables, in one word. */
typedef union mlc_layout {
    struct {
        __extension__ uint64_t count : 26, old_count : 26; /* of buckets; 0 if there is no table */
        __extension__ uint64_t changes : 11;
        __extension__ uint64_t side : 1; /* the region of the new table */
    };
    uint64_t word;
} mlc_layout;

/* Bytes of a region that no table uses, but that have yet to be zeroed and given back. */
typedef struct mlc_leftover {
    size_t from, to;
} mlc_leftover;

typedef struct mlc_index {
    _Atomic uint64_t layout;
    mlc_bucket *buckets[2];
    mlc_space space;
    uint64_t hash_seed;
    _Atomic bool has_long_entries; /* on average */

    /* Readers use the fields above, so those that change start a new cache line. */
    _Alignas(64) uint32_t moved; /* of the old table's buckets */
    size_t released_bytes;       /* of those */
    mlc_region regions[2];
    mlc_leftover leftovers[2];
} mlc_index;

/* A key's slot, and the place that it held when it was found. The place is 0 if it was not
 * found. */
typedef struct mlc_slot {
    mlc_bucket *bucket;
    mlc_place place;
    uint32_t lane;
} mlc_slot;

/* `index` must be zeroed, and starts with no table. Free it afterwards, whatever the result. */
bool mlc_index_init(mlc_index *index, mlc_space space, uint64_t hash_seed, uint64_t max_bytes);
void mlc_index_free(mlc_index *index);

/* The key must be absent, and the table not full. */
void mlc_index_insert(mlc_index *index, uint64_t hash, mlc_place place);
void mlc_index_remove(mlc_index *index, uint64_t hash, mlc_slot slot);
/* Drops both tables, in constant time. */
void mlc_index_clear(mlc_index *index);

/* Begins a move to a table of about this many slots, or the most that there can be. None may be
 * under way. If the system has no memory, the table stays as it is. */
void mlc_index_resize(mlc_index *index, uint64_t slots);
/* Moves a few keys, or else gives back some of what is left over. Slots must then be looked up
 * again. */
void mlc_index_step(mlc_index *index);
uint64_t mlc_index_bytes(const mlc_index *index);

typedef void mlc_index_visitor(void *context, mlc_place place);
/* Visits each key for which the top half of the hash is from `first` to `last`. */
void mlc_index_list(const mlc_index *index, uint32_t first, uint32_t last, mlc_index_visitor *visit,
                    void *context);

/* Readers may call the next four. */

static inline mlc_layout mlc_index_layout(const mlc_index *index) {
    return (mlc_layout){.word = atomic_load_explicit(&index->layout, memory_order_acquire)};
}

static inline mlc_table mlc_index_table(const mlc_index *index, mlc_layout layout, bool is_old) {
    return (mlc_table){index->buckets[layout.side ^ is_old],
                       is_old ? layout.old_count : layout.count};
}

/* Where the key most likely is, for a prefetch. NULL if there is no table. */
static inline const mlc_bucket *mlc_index_home_bucket(const mlc_index *index, uint64_t hash) {
    mlc_table table = mlc_index_table(index, mlc_index_layout(index), false);
    return table.count ? &table.buckets[mlc_table_home(table, hash)] : NULL;
}

/* An entry's size is in its header. Waiting for that before loading the value would double the
 * wait, so this goes by the usual size. */
static inline void mlc_index_prefetch_entry(const mlc_index *index, mlc_place place) {
    enum { LONG_ENTRY_LINES = 16 };
    const char *entry = (const char *)mlc_entry_at(&index->space, place);
    __builtin_prefetch(entry);
    __builtin_prefetch(entry + MLC_CACHE_LINE_BYTES);
    if (atomic_load_explicit(&index->has_long_entries, memory_order_relaxed))
#pragma GCC unroll 16
        for (int line = 2; line <= LONG_ENTRY_LINES; line++)
            __builtin_prefetch(entry + line * MLC_CACHE_LINE_BYTES);
}

/* Of the new table. */
static inline uint64_t mlc_index_slots(const mlc_index *index) {
    return (uint64_t)mlc_index_layout(index).count * MLC_BUCKET_SLOTS;
}

static inline bool mlc_index_is_moving(const mlc_index *index) {
    return mlc_index_layout(index).old_count != 0;
}

static inline bool mlc_index_has_work(const mlc_index *index) {
    return mlc_index_is_moving(index) || index->leftovers[0].from < index->leftovers[0].to ||
           index->leftovers[1].from < index->leftovers[1].to;
}

static inline void mlc_index_repoint(mlc_slot slot, mlc_place place) {
    assert(mlc_bucket_place(slot.bucket, slot.lane) == slot.place);
    mlc_bucket_set_place(slot.bucket, slot.lane, place);
}

/* An entry does not store its hash, which would cost 8 bytes, so this works it out again. */
static inline uint64_t mlc_index_hash_at(const mlc_index *index, mlc_place place) {
    return mlc_hash_bytes(mlc_entry_key(mlc_entry_at(&index->space, place)), index->hash_seed);
}

#endif
