/* The hash table that leads from a key to its place in the log. Its buckets live in segments of the
 * pool. A bucket is one cache line:
 *
 *     0                    20          24                                       64
 *     | 10 tags of 16 bits | overflows | 10 places of 32 bits                    |
 *
 * A tag is a part of the key's hash, so a lookup reads an entry only where the key is almost sure
 * to match. A key goes into its home bucket, or else the first later one that has a free slot. Each
 * bucket counts the keys that had to pass it, and a lookup ends at a bucket where that count is 0.
 * So a delete leaves no tombstone. (Meta's F14 table works in the same way.)
 *
 * A key never changes its slot, so a reader cannot miss one that is there. */
#ifndef MLC_CACHE_INDEX_H
#define MLC_CACHE_INDEX_H

#include "cache/memory/log.h"

enum {
    MLC_BUCKET_SHIFT = 6,
    MLC_BUCKET_SLOTS = 10, /* a slot's number within its bucket is its lane */
    MLC_TAG_BITS = 16,
    MLC_TAGS_PER_WORD = 64 / MLC_TAG_BITS,
    MLC_TAG_WORDS = 3,
    MLC_FREE_TAG = 0,
    /* The overflow count lies where an eleventh and a twelfth tag would. */
    MLC_OVERFLOW_WORD = MLC_TAG_WORDS - 1,
    MLC_OVERFLOW_SHIFT = 32,
};

typedef struct mlc_bucket {
    _Atomic uint64_t tags[MLC_TAG_WORDS];
    _Atomic mlc_place places[MLC_BUCKET_SLOTS];
} mlc_bucket;

_Static_assert(sizeof(mlc_bucket) == 1 << MLC_BUCKET_SHIFT, "a bucket is a cache line");

typedef struct mlc_index {
    uint32_t *pages; /* the segments that hold the buckets, in order */
    uint32_t page_count, bucket_count;
} mlc_index;

/* A key's slot, and the place that it held when it was found. The place is 0 if it was not
 * found. */
typedef struct mlc_slot {
    mlc_place place;
    uint32_t bucket, lane;
} mlc_slot;

/* Makes it an empty table of this many segments. Readers must be blocked. */
void mlc_index_reset(mlc_index *index, mlc_pool *pool, uint32_t page_count);
/* The key must be absent, and the table not full. */
void mlc_index_insert(mlc_index *index, const mlc_pool *pool, uint64_t hash, mlc_place place);
void mlc_index_remove(mlc_index *index, const mlc_pool *pool, uint64_t hash, mlc_slot slot);

static inline mlc_bucket *mlc_index_bucket(const mlc_index *index, const mlc_pool *pool,
                                           uint32_t number) {
    assert(number < index->bucket_count);
    unsigned page_shift = pool->shift - MLC_BUCKET_SHIFT;
    mlc_bucket *page = (mlc_bucket *)mlc_segment_data(pool, index->pages[number >> page_shift]);
    return page + (number & ((1u << page_shift) - 1));
}

/* Scales the top half of the hash to a bucket, which needs no division and no power of two. */
static inline uint32_t mlc_index_home(const mlc_index *index, uint64_t hash) {
    return (uint32_t)((hash >> 32) * index->bucket_count >> 32);
}

static inline mlc_bucket *mlc_index_home_bucket(const mlc_index *index, const mlc_pool *pool,
                                                uint64_t hash) {
    return mlc_index_bucket(index, pool, mlc_index_home(index, hash));
}

static inline uint32_t mlc_index_after(const mlc_index *index, uint32_t number) {
    return number + 1 == index->bucket_count ? 0 : number + 1;
}

/* Never MLC_FREE_TAG. */
static inline uint64_t mlc_index_tag(uint64_t hash) {
    return (uint16_t)hash | 1u;
}

/* The release lets a reader who sees the new place also see the whole entry there. */
static inline void mlc_index_repoint(mlc_index *index, const mlc_pool *pool, mlc_slot slot,
                                     mlc_place place) {
    mlc_bucket *bucket = mlc_index_bucket(index, pool, slot.bucket);
    assert(bucket->places[slot.lane] == slot.place);
    atomic_store_explicit(&bucket->places[slot.lane], place, memory_order_release);
}

static inline uint64_t mlc_bucket_overflows(const mlc_bucket *bucket) {
    return atomic_load_explicit(&bucket->tags[MLC_OVERFLOW_WORD], memory_order_relaxed) >>
           MLC_OVERFLOW_SHIFT;
}

/* Compares the four tags of a word with `tag` all at once, and returns a bit for each that is
 * equal. It uses plain arithmetic, since a vector load would not be atomic. */
static inline uint32_t mlc_word_matches(uint64_t word, uint64_t tag) {
    const uint64_t each_tag = 0x0001000100010001, low_bits = 0x7fff * each_tag;
    uint64_t differences = word ^ (tag * each_tag);
    /* The sum carries into a tag's top bit if any of its lower bits differs. */
    uint64_t top_bit_if_equal = ~(((differences & low_bits) + low_bits) | differences | low_bits);
    /* The product moves the four bits next to each other, at the top of the word. */
    return (uint32_t)((top_bit_if_equal >> (MLC_TAG_BITS - 1)) * 0x1000200040008000 >> 60);
}

/* A bit for each lane that has the tag. */
static inline uint32_t mlc_bucket_matches(const mlc_bucket *bucket, uint64_t tag) {
    uint32_t lanes = 0;
    for (int i = 0; i < MLC_TAG_WORDS; i++) {
        uint64_t word = atomic_load_explicit(&bucket->tags[i], memory_order_relaxed);
        lanes |= mlc_word_matches(word, tag) << MLC_TAGS_PER_WORD * i;
    }
    return lanes & ((1u << MLC_BUCKET_SLOTS) - 1);
}

/* The body of the next two calls. It looks for `wanted_place` if that is not 0, and for `key`
 * otherwise. */
MLC_INLINE mlc_slot mlc_index_search(const mlc_index *index, const mlc_log *log,
                                     const mlc_hashed_key *key, mlc_place wanted_place) {
    uint32_t number = mlc_index_home(index, key->hash);
    for (uint32_t left = index->bucket_count; left; left--) {
        const mlc_bucket *bucket = mlc_index_bucket(index, &log->pool, number);
        uint32_t lanes = mlc_bucket_matches(bucket, mlc_index_tag(key->hash));
        for (; lanes; lanes &= lanes - 1) {
            uint32_t lane = (uint32_t)__builtin_ctz(lanes);
            mlc_place place = atomic_load_explicit(&bucket->places[lane], memory_order_acquire);
            /* A writer may have emptied the slot since its tag was read. */
            if (!place)
                continue;
            bool is_match = wanted_place ? place == wanted_place
                                         : mlc_bytes_equal(mlc_entry_key(mlc_log_entry(log, place)),
                                                           key->bytes);
            if (is_match)
                return (mlc_slot){place, number, lane};
        }
        if (mlc_bucket_overflows(bucket) == 0)
            break;
        number = mlc_index_after(index, number);
    }
    return (mlc_slot){0};
}

/* Readers may call this. */
MLC_INLINE mlc_slot mlc_index_find(const mlc_index *index, const mlc_log *log,
                                   const mlc_hashed_key *key) {
    return mlc_index_search(index, log, key, 0);
}

/* The slot that leads to a live entry. This compares no keys. */
MLC_INLINE mlc_slot mlc_index_slot_of(const mlc_index *index, const mlc_log *log, uint64_t hash,
                                      mlc_place place) {
    mlc_slot slot = mlc_index_search(index, log, &(mlc_hashed_key){.hash = hash}, place);
    assert(slot.place == place);
    return slot;
}

#endif
