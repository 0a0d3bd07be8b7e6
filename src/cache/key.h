/* Keys with their hashes. A key is hashed once, as a call enters the cache. */
#ifndef MLC_CACHE_KEY_H
#define MLC_CACHE_KEY_H

#include "base/namespace.h"
#include "mlclock/cache.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

typedef struct mlc_hashed_key {
    mlc_bytes bytes;
    uint64_t hash;
} mlc_hashed_key;

static inline uint64_t mlc_hash_bytes(mlc_bytes bytes, uint64_t seed) {
    return XXH3_64bits_withSeed(bytes.data, bytes.length, seed);
}

static inline mlc_namespace_id mlc_namespace_id_of(mlc_bytes key, uint64_t seed) {
    return mlc_namespace_hash(mlc_namespace_of_key((mlc_text){key.data, key.length}), seed);
}

static inline bool mlc_bytes_equal(mlc_bytes a, mlc_bytes b) {
    return a.length == b.length && memcmp(a.data, b.data, a.length) == 0;
}

#endif
