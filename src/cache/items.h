/* Finding, storing and deleting the items of one shard, across both tiers. Each call needs the
 * shard's lock. */
#ifndef MLC_CACHE_ITEMS_H
#define MLC_CACHE_ITEMS_H

#include "cache/shard.h"

/* The key's slot in memory. An expired item is removed on the way. */
mlc_slot mlc_shard_find(mlc_shard *shard, const mlc_hashed_key *key);
/* As mlc_shard_find, but an item on flash is first brought into memory. The lock is released during
 * that read, so anything that the caller looked up before may have changed. */
mlc_slot mlc_shard_fetch(mlc_shard *shard, const mlc_hashed_key *key, bool is_request);

/* Replaces `old`, which is what one of the calls above gave, and any copy on flash. */
void mlc_shard_store(mlc_shard *shard, uint64_t hash, mlc_slot old,
                     const mlc_item_metadata *metadata, const void *value);
/* Deletes the key from whichever tier holds it. Returns false if none does. */
bool mlc_shard_delete(mlc_shard *shard, const mlc_hashed_key *key);
void mlc_shard_clear(mlc_shard *shard);

#endif
