/* A seeded hash of bytes, for the code that the embeddable cache shares, which may need no library.
 *
 * It multiplies two words and folds the halves of the product together, as MUM and wyhash do. Each
 * word is first masked with a secret, so keys that collide cannot be chosen without the seed. It is
 * not cryptographic. */
#ifndef MLC_BASE_HASH_H
#define MLC_BASE_HASH_H

#include "base/random.h"

#include <string.h>

static inline uint64_t mlc_fold(uint64_t a, uint64_t b) {
#ifdef __SIZEOF_INT128__
    __extension__ unsigned __int128 product = (unsigned __int128)a * b;
    return (uint64_t)product ^ (uint64_t)(product >> 64);
#else
    return a * b ^ mlc_scale64(a, b);
#endif
}

static inline uint64_t mlc_word_at(const char *data, size_t bytes) {
    uint64_t word = 0;
    memcpy(&word, data, bytes);
    return word;
}

static inline uint64_t mlc_hash_block(const char *data, uint64_t mask, uint64_t state) {
    return mlc_fold(mlc_word_at(data, 8) ^ mask, mlc_word_at(data + 8, 8) ^ state);
}

/* The last loads overlap the earlier ones, so no length needs a loop over single bytes. */
MLC_INLINE uint64_t mlc_hash(const void *bytes, size_t length, uint64_t seed) {
    const char *data = bytes, *end = length ? data + length : data;
    uint64_t mask = seed * 0xbf58476d1ce4e5b9 + 0x94d049bb133111eb;
    uint64_t front = seed ^ 0x9e3779b97f4a7c15, back = front * 0xd6e8feb86659fd93;
    if (length > 16) {
        for (; end - data > 32; data += 32) {
            front = mlc_hash_block(data, mask, front);
            back = mlc_hash_block(data + 16, mask, back);
        }
        if (end - data > 16)
            front = mlc_hash_block(data, mask, front);
        back = mlc_hash_block(end - 16, mask, back);
    } else if (length >= 8) {
        back = mlc_fold(mlc_word_at(data, 8) ^ mask, mlc_word_at(end - 8, 8) ^ back);
    } else if (length >= 4) {
        back = mlc_fold((mlc_word_at(data, 4) << 32 | mlc_word_at(end - 4, 4)) ^ mask, back);
    } else if (length > 0) {
        uint64_t outer = mlc_word_at(data, 1) << 16 | mlc_word_at(end - 1, 1);
        back = mlc_fold((outer | mlc_word_at(data + length / 2, 1) << 8) ^ mask, back);
    }
    /* One fold spreads a small change unevenly, and every bit of the result is used. */
    return mlc_fold(front ^ back ^ length * 0x9e3779b97f4a7c15, 0xbf58476d1ce4e5b9);
}

#endif
