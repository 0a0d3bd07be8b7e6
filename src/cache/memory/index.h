/* From a key's hash to its place in the log. A bucket is one cache line: ten 16-bit tags, ten
 * places and a count of the keys that had to go on to a later bucket. A key never changes its slot,
 * so a reader cannot miss one that is there. The buckets live in segments of the pool. */
#ifndef MLC_CACHE_INDEX_H
#define MLC_CACHE_INDEX_H

#include "cache/memory/log.h"

enum { MLC_BUCKET_SLOTS = 10, MLC_BUCKET_SHIFT = 6 };

typedef struct mlc_bucket {
    _Atomic uint64_t tags[3]; /* four to a word; the top half of the last is the count */
    _Atomic mlc_place places[MLC_BUCKET_SLOTS];
} mlc_bucket;

_Static_assert(sizeof(mlc_bucket) == 1 << MLC_BUCKET_SHIFT, "a bucket is a cache line");

typedef struct mlc_index {
    uint32_t *pages; /* segments */
    uint32_t page_count, bucket_count;
} mlc_index;

/* A key's slot, and the place that it held when it was found. That is 0 if it was not. */
typedef struct mlc_slot {
    mlc_place place;
    uint32_t bucket, lane;
} mlc_slot;

/* Makes it an empty table of this many segments. Readers must be shut out. */
void mlc_index_reset(mlc_index *index, mlc_pool *pool, uint32_t page_count);
/* The key must be absent, and the table not full. */
void mlc_index_insert(mlc_index *index, const mlc_pool *pool, uint64_t hash, mlc_place place);
void mlc_index_remove(mlc_index *index, const mlc_pool *pool, uint64_t hash, mlc_slot slot);

static inline mlc_bucket *mlc_index_bucket(const mlc_index *index, const mlc_pool *pool,
                                           uint32_t number) {
    unsigned shift = pool->shift - MLC_BUCKET_SHIFT;
    return (mlc_bucket *)mlc_segment_data(pool, index->pages[number >> shift]) +
           (number & ((1u << shift) - 1));
}

static inline uint32_t mlc_index_home(const mlc_index *index, uint64_t hash) {
    return (uint32_t)((hash >> 32) * index->bucket_count >> 32);
}

static inline uint32_t mlc_index_after(const mlc_index *index, uint32_t number) {
    return number + 1 == index->bucket_count ? 0 : number + 1;
}

/* Never 0, which marks a free slot. */
static inline uint64_t mlc_index_tag(uint64_t hash) {
    return (hash & 0xffff) | 1;
}

static inline void mlc_index_repoint(mlc_index *index, const mlc_pool *pool, mlc_slot slot,
                                     mlc_place place) {
    atomic_store_explicit(&mlc_index_bucket(index, pool, slot.bucket)->places[slot.lane], place,
                          memory_order_release);
}

/* A bit for each slot that has the tag. */
static inline uint32_t mlc_bucket_matches(const mlc_bucket *bucket, uint64_t tag) {
    const uint64_t lows = 0x7fff7fff7fff7fff;
    uint32_t matches = 0;
    for (int i = 0; i < 3; i++) {
        uint64_t differs = atomic_load_explicit(&bucket->tags[i], memory_order_relaxed) ^
                           (tag * 0x0001000100010001);
        uint64_t zeroes = ~(((differs & lows) + lows) | differs | lows);
        /* The product gathers the four top bits into the highest four. */
        matches |= (uint32_t)((zeroes >> 15) * 0x1000200040008000 >> 60) << 4 * i;
    }
    return matches & ((1u << MLC_BUCKET_SLOTS) - 1);
}

/* Readers may call this. With `known`, it looks for that place and compares no keys. */
MLC_INLINE mlc_slot mlc_index_find(const mlc_index *index, const mlc_log *log,
                                   const mlc_hashed_key *key, mlc_place known) {
    uint32_t number = mlc_index_home(index, key->hash);
    for (uint32_t left = index->bucket_count; left;
         left--, number = mlc_index_after(index, number)) {
        const mlc_bucket *bucket = mlc_index_bucket(index, &log->pool, number);
        for (uint32_t bits = mlc_bucket_matches(bucket, mlc_index_tag(key->hash)); bits;
             bits &= bits - 1) {
            uint32_t lane = (uint32_t)__builtin_ctz(bits);
            mlc_place place = atomic_load_explicit(&bucket->places[lane], memory_order_acquire);
            if (known ? place == known
                      : place &&
                            mlc_bytes_equal(mlc_entry_key(mlc_log_entry(log, place)), key->bytes))
                return (mlc_slot){place, number, lane};
        }
        if (atomic_load_explicit(&bucket->tags[2], memory_order_relaxed) >> 32 == 0)
            break;
    }
    return (mlc_slot){0};
}

#endif
