/* A shadow cache: plain CLOCK in miniature, which holds no values and only counts what CLOCK would
 * have missed and promoted.
 *
 * It sees a sample of the keys, and has that same share of the capacity, so its miss ratio is close
 * to that of a full-size CLOCK. Its tables grow with the cache up to a limit. From then on the
 * share halves whenever the entries run out. */
#ifndef MLC_GATE_ADAPTIVE_SHADOW_H
#define MLC_GATE_ADAPTIVE_SHADOW_H

#include "base/uptime.h"
#include "gate/adaptive/sampling.h"

enum { MLC_SHADOW_MIN_ENTRIES = 64, MLC_SHADOW_MAX_ENTRIES = 4096 };

/* For the sampled keys, since the controller last cleared them. */
typedef struct mlc_shadow_counts {
    uint32_t real_misses;        /* the real cache's */
    uint32_t misses, promotions; /* the shadow's own */
} mlc_shadow_counts;

typedef struct mlc_shadow_entry {
    uint32_t fingerprint; /* with the reference bit; 0 in the hole that a removal leaves */
    uint32_t size_bytes;
    mlc_uptime expiry;
} mlc_shadow_entry;

typedef struct mlc_shadow {
    uint64_t full_capacity_bytes, used_bytes;
    unsigned share_shift; /* it samples one key in 2^share_shift */
    mlc_shadow_counts counts;
    mlc_uptime uptime;       /* stays 0 where nothing expires */
    mlc_uptime first_expiry; /* no later than any entry's */
    uint32_t admissions_until_sweep;
    uint32_t oldest, newest; /* these only count up */
    uint32_t holes;
    uint32_t entries, max_entries; /* the size of the ring; both are powers of 2 */
    mlc_shadow_entry *queue;       /* CLOCK's order, as a ring */
    uint16_t *slots;               /* a hash table of positions in the ring, plus 1 */
} mlc_shadow;

/* Returns false if memory ran out. */
bool mlc_shadow_init(mlc_shadow *shadow, uint64_t full_capacity_bytes, uint32_t max_entries);
void mlc_shadow_free(mlc_shadow *shadow);
/* Of the tables for a ring of this size. */
size_t mlc_shadow_bytes(uint32_t entries);

/* A request for a key that is in the sample. After a miss of its own it stores the object, unless
 * `size_bytes` is 0. */
void mlc_shadow_request(mlc_shadow *shadow, uint32_t bits, uint64_t size_bytes, mlc_uptime expiry,
                        bool really_missed);

/* The next two take any key. A fill is what a client sends after a real miss. If the shadow had a
 * hit instead, it takes only the new expiry, so that both caches lose the object at the same time.
 */
void mlc_shadow_write(mlc_shadow *shadow, uint64_t hash, uint64_t size_bytes, mlc_uptime expiry,
                      bool is_fill);
/* An expiry that has passed removes the object. */
void mlc_shadow_set_expiry(mlc_shadow *shadow, uint64_t hash, mlc_uptime expiry);

void mlc_shadow_clear(mlc_shadow *shadow);

static inline bool mlc_shadow_samples(const mlc_shadow *shadow, uint32_t bits) {
    return mlc_is_sampled(bits, shadow->share_shift);
}

/* Call for every request of a trace of reads, where each miss is stored and nothing expires. */
static inline void mlc_shadow_see(mlc_shadow *shadow, uint64_t hash, uint64_t size_bytes,
                                  bool really_missed) {
    uint32_t bits = mlc_sampling_bits(hash);
    if (mlc_shadow_samples(shadow, bits))
        mlc_shadow_request(shadow, bits, size_bytes, MLC_NO_EXPIRY, really_missed);
}

#endif
