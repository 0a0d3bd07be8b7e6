/* A shadow cache: plain CLOCK in miniature, which holds no values and only counts what CLOCK would
 * have missed and promoted.
 *
 * It sees a sample of the keys, chosen by hash, and has that same share of the capacity, so its
 * miss ratio is close to that of a full-size CLOCK. The share halves whenever the entries run out,
 * so the memory is fixed whatever the cache and its objects. This is the idea of SHARDS
 * (Waldspurger and others, FAST 2015). */
#ifndef MLC_GATE_ADAPTIVE_SHADOW_H
#define MLC_GATE_ADAPTIVE_SHADOW_H

#include "base/common.h"

enum { MLC_SHADOW_ENTRIES = 4096, MLC_SHADOW_SLOTS = 2 * MLC_SHADOW_ENTRIES };

/* For the sampled keys, since the controller last cleared them. */
typedef struct mlc_shadow_counts {
    uint32_t real_misses;        /* the real cache's */
    uint32_t misses, promotions; /* the shadow's own */
} mlc_shadow_counts;

typedef struct mlc_shadow_entry {
    uint32_t fingerprint, size_bytes;
} mlc_shadow_entry;

/* Start it zeroed, with `full_capacity_bytes` set. */
typedef struct mlc_shadow {
    uint64_t full_capacity_bytes, used_bytes;
    unsigned share_shift; /* it samples one key in 2^share_shift */
    mlc_shadow_counts counts;
    uint32_t oldest, newest;                    /* these only count up */
    mlc_shadow_entry queue[MLC_SHADOW_ENTRIES]; /* CLOCK's order, as a ring */
    uint32_t slots[MLC_SHADOW_SLOTS]; /* a hash table of the same entries, with their state */
} mlc_shadow;

/* A request for a key that is in the sample. */
void mlc_shadow_request(mlc_shadow *shadow, uint32_t bits, uint64_t size_bytes, bool really_missed);

/* The key was deleted or has expired, so its next request misses here too. */
void mlc_shadow_invalidate(mlc_shadow *shadow, uint64_t hash);

/* The bits that decide whether a key is sampled. The hash is mixed again, so that the sample does
 * not crowd into a few of the ghosts' sets. */
static inline uint32_t mlc_shadow_bits(uint64_t hash) {
    return (uint32_t)(hash * 0x9e3779b97f4a7c15 >> 32);
}

/* A key is in the sample if its top `share_shift` bits are 0. So a smaller sample is always a part
 * of a larger one. */
static inline bool mlc_shadow_samples(const mlc_shadow *shadow, uint32_t bits) {
    return ((uint64_t)bits << shadow->share_shift) >> 32 == 0;
}

/* Call for every request. */
static inline void mlc_shadow_see(mlc_shadow *shadow, uint64_t hash, uint64_t size_bytes,
                                  bool really_missed) {
    uint32_t bits = mlc_shadow_bits(hash);
    if (mlc_shadow_samples(shadow, bits))
        mlc_shadow_request(shadow, bits, size_bytes, really_missed);
}

#endif
