/* Looking a key up in both tiers. Each call needs the shard's lock, and releases it while it reads
 * from flash or makes room. So anything that the caller looked up before may have changed. */
#ifndef MLC_CACHE_FETCH_H
#define MLC_CACHE_FETCH_H

#include "cache/room.h"

/* Where an item is. With no place in memory and no record, it is in neither tier. */
typedef struct mlc_whereabouts {
    mlc_slot slot;
    mlc_flash_read record;
    bool was_read; /* these two are from before a use */
    uint64_t flags;
} mlc_whereabouts;

static inline bool mlc_is_on_flash(const mlc_whereabouts *found) {
    return found->record.finding == MLC_FLASH_FOUND;
}

static inline void mlc_whereabouts_free(mlc_whereabouts *found) {
    mlc_flash_read_free(&found->record);
}

/* An item on flash stays there, and its record has no value. */
mlc_whereabouts mlc_shard_locate(mlc_shard *shard, const mlc_hashed_key *key);
/* An item on flash is brought into memory. Only under MLC_GIVE_UP may the result be its record
 * instead, and need freeing. The policies hear of a use, whether it hits or misses. */
mlc_whereabouts mlc_shard_fetch(mlc_shard *shard, const mlc_hashed_key *key, bool is_use,
                                mlc_patience patience);

#endif
