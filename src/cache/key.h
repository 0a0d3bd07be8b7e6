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

static inline bool mlc_bytes_equal(mlc_bytes a, mlc_bytes b) {
    return a.length == b.length && memcmp(a.data, b.data, a.length) == 0;
}

#endif
