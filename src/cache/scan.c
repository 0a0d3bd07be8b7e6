/* Listing the keys. A cursor is a shard's number above the top half of a hash. A key's hash never
 * changes, so the cursor passes it once, however the index is resized meanwhile. */
#include "cache/cache.h"

enum { MAX_KEYS = 48, BUCKETS_PER_CALL = 2 };

/* Keys are copied out under the lock, and visited after it. */
typedef struct batch {
    const mlc_shard *shard;
    size_t count; /* above MAX_KEYS if there were too many */
    mlc_key_info infos[MAX_KEYS];
    mlc_key_copy keys[MAX_KEYS];
} batch;

static void collect(void *context, mlc_place place) {
    batch *b = context;
    mlc_item_metadata item = mlc_entry_metadata(mlc_log_entry(&b->shard->log, place));
    uint32_t ttl_seconds;
    if (!mlc_ttl_left(item.expiry, &ttl_seconds) || b->count++ >= MAX_KEYS)
        return;
    char *key = memcpy(b->keys[b->count - 1].data, item.key.data, item.key.length);
    b->infos[b->count - 1] =
        (mlc_key_info){.key = {key, item.key.length},
                       .length = item.value_bytes,
                       .version = mlc_shard_public_version(b->shard, item.version),
                       .flags = item.flags,
                       .ttl_seconds = ttl_seconds,
                       .was_read = item.was_read};
}

/* Returns the last position that the batch covers. */
static uint32_t collect_from(batch *b, uint32_t first) {
    const mlc_index *index = &b->shard->index;
    mlc_layout layout = mlc_index_layout(index);
    uint64_t buckets = MLC_MAX((uint64_t)layout.count, (uint64_t)layout.old_count);
    uint64_t width = ((uint64_t)BUCKETS_PER_CALL << 32) / MLC_MAX(buckets, 1u);
    for (;; width /= 2) {
        uint32_t last = (uint32_t)MLC_MIN(first + width, (uint64_t)UINT32_MAX);
        b->count = 0;
        mlc_index_list(index, first, last, collect, b);
        if (b->count <= MAX_KEYS || width == 0)
            return last;
    }
}

uint64_t mlc_cache_scan(mlc_cache *cache, uint64_t cursor, mlc_key_visitor *visit, void *context) {
    if (cursor >> 32 >= cache->plan.shards)
        return 0;
    mlc_shard *shard = &cache->shards[cursor >> 32];
    batch b;
    b.shard = shard;
    mlc_shard_lock(shard);
    uint32_t last = collect_from(&b, (uint32_t)cursor);
    mlc_shard_unlock(shard);
    for (size_t i = 0; i < MLC_MIN(b.count, (size_t)MAX_KEYS); i++)
        visit(context, &b.infos[i]);
    cursor += (uint64_t)last - (uint32_t)cursor + 1;
    return cursor >> 32 < cache->plan.shards ? cursor : 0;
}
