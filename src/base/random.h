/* Seeded random numbers and integer mixing, both from SplitMix64 (Steele, Lea and Flood, 2014).
 * Only integer arithmetic is involved, so a seed gives the same numbers on every machine. */
#ifndef MLC_BASE_RANDOM_H
#define MLC_BASE_RANDOM_H

#include "base/common.h"

typedef struct mlc_random {
    uint64_t state;
} mlc_random;

/* A one-to-one scramble: distinct inputs stay distinct. */
static inline uint64_t mlc_mix64(uint64_t x) {
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9;
    x = (x ^ (x >> 27)) * 0x94d049bb133111eb;
    return x ^ (x >> 31);
}

static inline mlc_random mlc_random_seeded(uint64_t seed) {
    return (mlc_random){mlc_mix64(seed)};
}

static inline uint64_t mlc_random_next(mlc_random *random) {
    random->state += 0x9e3779b97f4a7c15;
    return mlc_mix64(random->state);
}

/* Maps 64 random bits onto [0, bound) without a division. */
static inline uint64_t mlc_scale64(uint64_t bits, uint64_t bound) {
#ifdef __SIZEOF_INT128__
    return (uint64_t)((__extension__(unsigned __int128) bits * bound) >> 64);
#else
    uint64_t bits_low = (uint32_t)bits, bound_low = (uint32_t)bound;
    uint64_t first = (bits >> 32) * bound_low + (bits_low * bound_low >> 32);
    uint64_t second = bits_low * (bound >> 32) + (uint32_t)first;
    return (bits >> 32) * (bound >> 32) + (first >> 32) + (second >> 32);
#endif
}

/* Maps 64 random bits onto [0, 1). */
static inline double mlc_unit64(uint64_t bits) {
    return (double)(int64_t)(bits >> 11) * 0x1p-53;
}

static inline uint64_t mlc_random_below(mlc_random *random, uint64_t bound) {
    return mlc_scale64(mlc_random_next(random), bound);
}

static inline double mlc_random_unit(mlc_random *random) {
    return mlc_unit64(mlc_random_next(random));
}

#endif
