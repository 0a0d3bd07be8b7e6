/* Small helpers that every layer uses. */
#ifndef MLC_BASE_COMMON_H
#define MLC_BASE_COMMON_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define MLC_COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define MLC_MIN(a, b) ((a) < (b) ? (a) : (b))
#define MLC_MAX(a, b) ((a) > (b) ? (a) : (b))
#define MLC_CLAMP(value, low, high) MLC_MIN(MLC_MAX(value, low), high)

#define MLC_KIB ((size_t)1 << 10)
#define MLC_MIB ((size_t)1 << 20)

/* For the bodies of replay loops, which are specialised by inlining them with constant flags. */
#define MLC_INLINE static inline __attribute__((always_inline))
#define MLC_LIKELY(condition) __builtin_expect(!!(condition), 1)
#define MLC_UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#define MLC_PRINTF(format_index) __attribute__((format(printf, format_index, (format_index) + 1)))

static inline uint64_t mlc_round_up_pow2(uint64_t value) {
    return value <= 1 ? 1 : (uint64_t)1 << (64 - __builtin_clzll(value - 1));
}

/* A quotient that is 0 when there is nothing to divide by. */
static inline double mlc_ratio(uint64_t part, uint64_t whole) {
    return whole ? (double)part / (double)whole : 0;
}

#endif
