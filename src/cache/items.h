/* Storing and deleting the items of one shard, across both tiers. Each call needs the shard's lock,
 * and keeps it. */
#ifndef MLC_CACHE_ITEMS_H
#define MLC_CACHE_ITEMS_H

#include "cache/shard.h"

/* The key's slot in memory. An expired item is removed on the way. */
mlc_slot mlc_shard_find(mlc_shard *shard, const mlc_hashed_key *key);

/* Replaces `old`, which is what was looked up under this hold of the lock, and any copy on flash.
 * It sets the metadata's class, and says what kind of write this was. If the system has no memory,
 * it returns false and changes nothing. */
bool mlc_shard_store(mlc_shard *shard, uint64_t hash, mlc_slot old, mlc_item_metadata *metadata,
                     const void *value, mlc_write_kind *kind);
/* Copies a record that has been found on flash. Returns false if the system has no memory. */
bool mlc_shard_take_from_flash(mlc_shard *shard, const mlc_flash_read *read, bool is_use);
/* Adds an item from the saved state, unless the system has no memory for it. */
void mlc_shard_restore(mlc_shard *shard, uint64_t hash, mlc_item_metadata *metadata,
                       const void *value, mlc_write_kind kind, mlc_arrival arrival);
/* `slot` is the key's, and has no place if neither tier holds it. The entry may move. */
void mlc_shard_set_expiry(mlc_shard *shard, uint64_t hash, mlc_slot slot, mlc_uptime expiry);
/* The entry may move. Returns false if the system has no memory. */
bool mlc_shard_add_flags(mlc_shard *shard, uint64_t hash, mlc_slot slot, uint64_t bits);
/* Deletes the key from whichever tier holds it. */
void mlc_shard_delete(mlc_shard *shard, const mlc_hashed_key *key);
/* Its time does not depend on the number of items. */
void mlc_shard_clear(mlc_shard *shard);

#endif
