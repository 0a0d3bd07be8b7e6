/* Plain CLOCK in miniature: it sees a sample of the keys, chosen by hash, and has that share of the
 * capacity. The share halves whenever the entries run out, so the memory is fixed whatever the
 * cache and its objects (the idea of SHARDS: Waldspurger and others, FAST 2015). */
#ifndef MLC_GATE_ADAPTIVE_SHADOW_H
#define MLC_GATE_ADAPTIVE_SHADOW_H

#include "base/common.h"

enum { MLC_SHADOW_ENTRIES = 4096, MLC_SHADOW_SLOTS = 2 * MLC_SHADOW_ENTRIES };

/* Since the controller last cleared them. */
typedef struct mlc_shadow_counts {
    uint32_t real_misses; /* of the real cache, on the same sample */
    uint32_t misses, promotions;
} mlc_shadow_counts;

typedef struct mlc_shadow_entry {
    uint32_t fingerprint, size_bytes;
} mlc_shadow_entry;

typedef struct mlc_shadow {
    uint64_t full_capacity_bytes, used_bytes;
    unsigned share_shift; /* it samples one key in 2^share_shift */
    mlc_shadow_counts counts;
    uint32_t oldest, newest; /* only count up */
    mlc_shadow_entry queue[MLC_SHADOW_ENTRIES];
    uint32_t slots[MLC_SHADOW_SLOTS]; /* a fingerprint with the reference bit lowest, or 0 */
} mlc_shadow;

void mlc_shadow_request(mlc_shadow *shadow, uint32_t bits, uint64_t size_bytes, bool really_missed);

/* The key's value is gone, so its next request misses here too. */
void mlc_shadow_spoil(mlc_shadow *shadow, uint64_t hash);

/* Stirred, so that the sample does not crowd into a few of the ghosts' sets. */
static inline uint32_t mlc_shadow_bits(uint64_t hash) {
    return (uint32_t)(hash * 0x9e3779b97f4a7c15 >> 32);
}

static inline bool mlc_shadow_samples(const mlc_shadow *shadow, uint32_t bits) {
    return ((uint64_t)bits << shadow->share_shift) >> 32 == 0;
}

static inline void mlc_shadow_see(mlc_shadow *shadow, uint64_t hash, uint64_t size_bytes,
                                  bool really_missed) {
    uint32_t bits = mlc_shadow_bits(hash);
    if (mlc_shadow_samples(shadow, bits))
        mlc_shadow_request(shadow, bits, size_bytes, really_missed);
}

#endif
