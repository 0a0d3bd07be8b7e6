/* Finding, storing and deleting the items of one shard, across both tiers. Each call needs the
 * shard's lock. */
#ifndef MLC_CACHE_ITEMS_H
#define MLC_CACHE_ITEMS_H

#include "cache/shard.h"

/* The key's slot in memory. An expired item is removed on the way. */
mlc_slot mlc_shard_find(mlc_shard *shard, const mlc_hashed_key *key);
/* As mlc_shard_find, but an item on flash is first brought into memory. The lock is released during
 * that read, so anything that the caller looked up before may have changed. */
mlc_slot mlc_shard_fetch(mlc_shard *shard, const mlc_hashed_key *key, bool is_use);
/* Fetches the key, and tells the policy of the hit or the miss. After a hit, `*was_read` is as it
 * was before this use. */
mlc_slot mlc_shard_use(mlc_shard *shard, const mlc_hashed_key *key, bool *was_read);

/* Replaces `old`, which is what one of the calls above gave, and any copy on flash. It sets the
 * metadata's class, and says what kind of write this was. If the system has no memory, it returns
 * false and changes nothing. */
bool mlc_shard_store(mlc_shard *shard, uint64_t hash, mlc_slot old, mlc_item_metadata *metadata,
                     const void *value, mlc_write_kind *kind);
/* `slot` is the key's, and has no place if neither tier holds it. The entry may move. */
void mlc_shard_set_expiry(mlc_shard *shard, uint64_t hash, mlc_slot slot, mlc_uptime expiry);
/* Deletes the key from whichever tier holds it. Returns false if none does. */
bool mlc_shard_delete(mlc_shard *shard, const mlc_hashed_key *key);
/* Its time does not depend on the number of items. */
void mlc_shard_clear(mlc_shard *shard);

#endif
