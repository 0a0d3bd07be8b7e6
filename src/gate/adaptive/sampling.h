/* How the shadow cache and the panel choose their keys. This is the idea of SHARDS (Waldspurger and
 * others, FAST 2015): a key is sampled by its hash, so either all its requests are seen or none. */
#ifndef MLC_GATE_ADAPTIVE_SAMPLING_H
#define MLC_GATE_ADAPTIVE_SAMPLING_H

#include "base/common.h"

/* The hash is mixed again, so that the sample does not crowd into a few of the ghosts' sets. */
static inline uint32_t mlc_sampling_bits(uint64_t hash) {
    return (uint32_t)(hash * 0x9e3779b97f4a7c15 >> 32);
}

/* A key is in the sample if its top `share_shift` bits are 0. So a smaller sample is always a part
 * of a larger one. */
static inline bool mlc_is_sampled(uint32_t bits, unsigned share_shift) {
    return bits <= UINT32_MAX >> share_shift;
}

/* The highest `share_shift` at which the key is sampled, up to 31. */
static inline unsigned mlc_sampling_depth(uint32_t bits) {
    return (unsigned)__builtin_clz(bits | 1);
}

#endif
