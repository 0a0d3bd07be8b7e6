/* Small helpers that every layer uses.
 *
 * `assert` states what the code itself must keep true, and is on in debug and sanitizer builds.
 * Bad input never reaches one: it gets a status and a message. */
#ifndef MLC_BASE_COMMON_H
#define MLC_BASE_COMMON_H

#include <assert.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define MLC_COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define MLC_MIN(a, b) ((a) < (b) ? (a) : (b))
#define MLC_MAX(a, b) ((a) > (b) ? (a) : (b))
#define MLC_CLAMP(value, low, high) MLC_MIN(MLC_MAX(value, low), high)

#define MLC_KIB ((size_t)1 << 10)
#define MLC_MIB ((size_t)1 << 20)
#define MLC_CACHE_LINE_BYTES 64
#define MLC_HUGE_PAGE_BYTES (2 * MLC_MIB)

/* For the bodies of replay loops, which are specialised by inlining them with constant flags. */
#define MLC_INLINE static inline __attribute__((always_inline))
#define MLC_LIKELY(condition) __builtin_expect(!!(condition), 1)
#define MLC_UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#define MLC_PRINTF(format_index) __attribute__((format(printf, format_index, (format_index) + 1)))

/* For bookkeeping that only assertions read. */
#ifdef NDEBUG
#define MLC_DEBUG_ONLY(...)
#else
#define MLC_DEBUG_ONLY(...) __VA_ARGS__
#endif

static inline uint64_t mlc_round_up_pow2(uint64_t value) {
    return value <= 1 ? 1 : (uint64_t)1 << (64 - __builtin_clzll(value - 1));
}

static inline uint64_t mlc_round_down_pow2(uint64_t value) {
    return mlc_round_up_pow2(value + 1) / 2;
}

/* Spelt out, since without a flag for the processor the built-in is a call into libgcc. */
static inline uint32_t mlc_count_bits(uint64_t x) {
    x -= x >> 1 & 0x5555555555555555;
    x = (x & 0x3333333333333333) + (x >> 2 & 0x3333333333333333);
    return (uint32_t)(((x + (x >> 4)) & 0x0f0f0f0f0f0f0f0f) * 0x0101010101010101 >> 56);
}

/* As `condition ? a : b`, but with no branch, for a condition that cannot be predicted. */
static inline uint32_t mlc_select(bool condition, uint32_t a, uint32_t b) {
    return b ^ ((a ^ b) & -(uint32_t)condition);
}

/* A quotient that is 0 when there is nothing to divide by. */
static inline double mlc_ratio(uint64_t part, uint64_t whole) {
    return whole ? (double)part / (double)whole : 0;
}

#endif
