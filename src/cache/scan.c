/* Listing the keys. A cursor is a shard's number above the top half of a hash. A key's hash never
 * changes, and one call takes the same range of hashes from both tiers at one moment. So the cursor
 * passes a key once, however it moves and however the indexes are resized meanwhile. */
#include "cache/cache.h"

enum { MAX_KEYS = 48, USUAL_FLASH_KEYS = 16, BUCKETS_PER_CALL = 2 };

/* Keys are copied out under the lock, and visited after it. */
typedef struct batch {
    mlc_shard *shard;
    size_t count, flash_count; /* their sum is above MAX_KEYS if there were too many */
    mlc_key_info infos[MAX_KEYS];
    mlc_key_copy keys[MAX_KEYS];
    mlc_flash_listed on_flash[MAX_KEYS];
} batch;

static void add_key(batch *b, const mlc_item_metadata *item) {
    if (mlc_has_expired(item->expiry) || b->count++ >= MAX_KEYS)
        return;
    mlc_key_info *info = &b->infos[b->count - 1];
    *info = mlc_key_info_of(item);
    info->key.data = memcpy(b->keys[b->count - 1].data, item->key.data, item->key.length);
    info->version = mlc_shard_public_version(b->shard, item->version);
}

static void add_entry(void *context, mlc_place place) {
    batch *b = context;
    mlc_item_metadata item = mlc_entry_metadata(mlc_log_entry(&b->shard->log, place));
    add_key(b, &item);
}

static uint64_t usual_width(const mlc_shard *shard) {
    mlc_layout layout = mlc_index_layout(&shard->index);
    uint64_t buckets = MLC_MAX((uint64_t)layout.count, (uint64_t)layout.old_count);
    return MLC_MIN(((uint64_t)BUCKETS_PER_CALL << 32) / MLC_MAX(buckets, 1u),
                   ((uint64_t)USUAL_FLASH_KEYS << 32) / MLC_MAX(shard->counts.flash_items, 1u));
}

/* Returns the last position that the batch covers. */
static uint32_t collect_from(batch *b, uint32_t first) {
    const mlc_flash *flash = b->shard->flash;
    for (uint64_t width = usual_width(b->shard);; width /= 2) {
        uint32_t last = (uint32_t)MLC_MIN(first + width, (uint64_t)UINT32_MAX);
        last = flash ? mlc_flash_round_position(flash, last) : last;
        b->count = 0;
        mlc_index_list(&b->shard->index, first, last, add_entry, b);
        b->flash_count = flash ? mlc_flash_list(flash, first, last, b->on_flash, MAX_KEYS) : 0;
        if (b->count + b->flash_count <= MAX_KEYS || width == 0)
            return last;
    }
}

/* A page that fails its check is damaged, unless its record has moved. */
static bool has_moved(mlc_shard *shard, mlc_flash_read *read) {
    mlc_shard_lock(shard);
    mlc_flash_finding finding = mlc_flash_end_read(shard->flash, read);
    mlc_shard_unlock(shard);
    return finding == MLC_FLASH_OUTDATED;
}

/* Returns false if it must be looked for again. */
static bool add_record(batch *b, mlc_flash_read *read, bool was_read) {
    mlc_run_read(&read->run);
    mlc_flash_parse_read(b->shard->flash, read, (mlc_bytes){0});
    if (read->finding != MLC_FLASH_FOUND)
        return !has_moved(b->shard, read);
    read->metadata.was_read = was_read;
    add_key(b, &read->metadata);
    return true;
}

/* Returns false if the batch must be collected again. */
static bool fill(batch *b, uint32_t first, uint32_t *last) {
    mlc_flash_read reads[MAX_KEYS];
    mlc_shard_lock(b->shard);
    *last = collect_from(b, first);
    size_t read_count = MLC_MIN(b->flash_count, (size_t)MAX_KEYS);
    for (size_t i = 0; i < read_count; i++)
        if (!mlc_flash_begin_read(b->shard->flash, b->on_flash[i].hash, false, &reads[i]))
            reads[i] = (mlc_flash_read){0};
    mlc_shard_unlock(b->shard);
    bool is_whole = true;
    for (size_t i = 0; i < read_count; i++) {
        if (is_whole && reads[i].run.count)
            is_whole = add_record(b, &reads[i], b->on_flash[i].was_read);
        mlc_flash_read_free(&reads[i]);
    }
    return is_whole;
}

uint64_t mlc_cache_scan(mlc_cache *cache, uint64_t cursor, mlc_key_visitor *visit, void *context) {
    if (cursor >> 32 >= cache->plan.shards)
        return 0;
    batch b;
    uint32_t last;
    b.shard = &cache->shards[cursor >> 32];
    while (!fill(&b, (uint32_t)cursor, &last)) {
    }
    for (size_t i = 0; i < MLC_MIN(b.count, (size_t)MAX_KEYS); i++)
        visit(context, &b.infos[i]);
    cursor += (uint64_t)last - (uint32_t)cursor + 1;
    return cursor >> 32 < cache->plan.shards ? cursor : 0;
}
