#include "trace/request.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

mlc_key mlc_key_hash(mlc_text text) {
    XXH128_hash_t hash = XXH3_128bits(text.data, text.length);
    uint32_t check = (uint32_t)hash.high64;
    return (mlc_key){hash.low64, check ? check : 1};
}
