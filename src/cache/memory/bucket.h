/* The index's buckets, and a table of them. A bucket is one cache line:
 *
 *     0                   12                      16                      64
 *     | 12 tags of 8 bits | 8 overflows of 4 bits | 12 places of 32 bits  |
 *
 * A tag is a part of the key's hash, so a lookup seldom reads an entry in vain. A key goes into its
 * home bucket if that has a free slot. Otherwise it follows one of eight routes, each with its own
 * stride, to the first bucket that has. A bucket counts the keys that had to pass it on each route,
 * and a lookup ends where that count is 0. So a delete leaves no tombstone, as in Meta's F14 table.
 * The routes keep full buckets from growing into runs, and most lookups from going on at all. */
#ifndef MLC_CACHE_BUCKET_H
#define MLC_CACHE_BUCKET_H

#include "base/sets.h"
#include "cache/memory/segment.h"

#ifdef __SSE2__
#include <emmintrin.h>
#endif

enum {
    MLC_BUCKET_SLOTS = 12, /* a slot's number within its bucket is its lane */
    MLC_FREE_TAG = 0,
    MLC_ROUTES = 8,
    MLC_OVERFLOW_BITS = 4,
    MLC_MAX_OVERFLOWS = (1 << MLC_OVERFLOW_BITS) - 1, /* a count that gets here stays here */
    MLC_MIN_BUCKETS = 61,                             /* more than any stride */
};

typedef struct mlc_bucket {
    _Atomic uint64_t words[2]; /* the tags and the overflows */
    _Atomic mlc_place places[MLC_BUCKET_SLOTS];
} mlc_bucket;

_Static_assert(sizeof(mlc_bucket) == 64, "a bucket is a cache line");

/* The count is 0 or a prime, so that every route passes every bucket. */
typedef struct mlc_table {
    mlc_bucket *buckets;
    uint32_t count;
} mlc_table;

/* Homes are in the order of the hashes, whatever the table's size. */
static inline uint32_t mlc_table_home(mlc_table table, uint64_t hash) {
    return mlc_set_among(table.count, hash);
}

static inline uint32_t mlc_route_of(uint64_t hash) {
    return hash >> 8 & (MLC_ROUTES - 1);
}

static inline uint32_t mlc_table_after(mlc_table table, uint32_t number, uint32_t route) {
    number += 1 + 7 * route;
    return number < table.count ? number : number - table.count;
}

/* Never MLC_FREE_TAG. */
static inline uint8_t mlc_tag_of(uint64_t hash) {
    return (uint8_t)(hash + ((uint8_t)hash == MLC_FREE_TAG));
}

static inline unsigned mlc_overflow_shift(uint32_t route) {
    return 32 + MLC_OVERFLOW_BITS * route;
}

static inline uint32_t mlc_bucket_overflows(const mlc_bucket *bucket, uint32_t route) {
    return atomic_load_explicit(&bucket->words[1], memory_order_acquire) >>
               mlc_overflow_shift(route) &
           MLC_MAX_OVERFLOWS;
}

/* A bit for each byte of the word that equals `tag`. */
static inline uint32_t mlc_word_matches(uint64_t word, uint8_t tag) {
    const uint64_t each_byte = 0x0101010101010101, low_bits = 0x7f * each_byte;
    uint64_t differences = word ^ (tag * each_byte);
    /* The sum carries into a byte's top bit if any of its lower bits differs. */
    uint64_t top_bit_if_equal = ~(((differences & low_bits) + low_bits) | differences | low_bits);
    /* The product moves the eight bits next to each other, at the top of the word. */
    return (uint32_t)((top_bit_if_equal >> 7) * 0x0102040810204080 >> 56);
}

/* A bit for each lane that has the tag. It loads words, since a vector load would not be atomic. */
static inline uint32_t mlc_bucket_matches(const mlc_bucket *bucket, uint8_t tag) {
    uint64_t low = atomic_load_explicit(&bucket->words[0], memory_order_acquire);
    uint64_t high = atomic_load_explicit(&bucket->words[1], memory_order_acquire);
#ifdef __SSE2__
    __m128i tags = _mm_set_epi64x((int64_t)high, (int64_t)low);
    uint32_t lanes = (uint32_t)_mm_movemask_epi8(_mm_cmpeq_epi8(tags, _mm_set1_epi8((char)tag)));
#else
    uint32_t lanes = mlc_word_matches(low, tag) | mlc_word_matches(high, tag) << 8;
#endif
    return lanes & ((1u << MLC_BUCKET_SLOTS) - 1);
}

static inline mlc_place mlc_bucket_place(const mlc_bucket *bucket, uint32_t lane) {
    return atomic_load_explicit(&bucket->places[lane], memory_order_acquire);
}

/* The rest is for the one writer, and so needs no locked instruction. Each store is a release, so a
 * reader that sees it also sees the entry, and sees a key in the table that it has moved to. */

static inline void mlc_bucket_set_place(mlc_bucket *bucket, uint32_t lane, mlc_place place) {
    atomic_store_explicit(&bucket->places[lane], place, memory_order_release);
}

static inline void mlc_bucket_set_tag(mlc_bucket *bucket, uint32_t lane, uint64_t tag) {
    _Atomic uint64_t *word = &bucket->words[lane / 8];
    unsigned shift = lane % 8 * 8;
    uint64_t others = atomic_load_explicit(word, memory_order_relaxed) & ~((uint64_t)0xff << shift);
    atomic_store_explicit(word, others | tag << shift, memory_order_release);
}

static inline void mlc_bucket_add_overflows(mlc_bucket *bucket, uint32_t route, int change) {
    assert(change > 0 || mlc_bucket_overflows(bucket, route) > 0);
    if (mlc_bucket_overflows(bucket, route) == MLC_MAX_OVERFLOWS)
        return;
    uint64_t word = atomic_load_explicit(&bucket->words[1], memory_order_relaxed);
    atomic_store_explicit(&bucket->words[1], word + ((uint64_t)change << mlc_overflow_shift(route)),
                          memory_order_release);
}

#endif
