/* Keys with their hashes. A key is hashed once, as a call enters the cache. */
#ifndef MLC_CACHE_KEY_H
#define MLC_CACHE_KEY_H

#include "base/hash.h"
#include "base/namespace.h"
#include "mlclock/cache.h"

typedef struct mlc_hashed_key {
    mlc_bytes bytes;
    uint64_t hash;
} mlc_hashed_key;

MLC_INLINE uint64_t mlc_hash_bytes(mlc_bytes bytes, uint64_t seed) {
    return mlc_hash(bytes.data, bytes.length, seed);
}

/* A caller's key may lie in the item that the call is about to overwrite, so a call that needs the
 * key after that takes a copy. */
typedef struct mlc_key_copy {
    char data[MLC_CACHE_MAX_KEY_BYTES];
} mlc_key_copy;

static inline void mlc_key_move_to(mlc_hashed_key *key, mlc_key_copy *copy) {
    key->bytes.data = memcpy(copy->data, key->bytes.data, key->bytes.length);
}

static inline mlc_namespace_id mlc_namespace_id_of(mlc_bytes key, uint64_t seed) {
    return mlc_namespace_hash(mlc_namespace_of_key((mlc_text){key.data, key.length}), seed);
}

/* Keys are short, and a few words are compared sooner than memcmp is called. */
MLC_INLINE bool mlc_bytes_equal(mlc_bytes a, mlc_bytes b) {
    const char *left = a.data, *right = b.data;
    if (a.length != b.length)
        return false;
    if (a.length < 8)
        return memcmp(left, right, a.length) == 0;
    for (size_t at = 0; at < a.length - 8; at += 8)
        if (mlc_word_at(left + at, 8) != mlc_word_at(right + at, 8))
            return false;
    return mlc_word_at(left + a.length - 8, 8) == mlc_word_at(right + a.length - 8, 8);
}

#endif
