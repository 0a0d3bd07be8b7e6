/* Telling a shard's policy of the gets, touches and updates of its keys. */
#ifndef MLC_CACHE_USES_H
#define MLC_CACHE_USES_H

#include "cache/shard.h"

static inline mlc_use mlc_hit_on(const mlc_entry_header *entry, uint64_t hash) {
    return (mlc_use){hash, mlc_entry_bytes(entry) + MLC_CHARGE_BYTES, mlc_entry_expiry(entry),
                     mlc_entry_history(entry), mlc_entry_class(entry)};
}

static inline mlc_use mlc_miss_of(uint64_t hash) {
    return (mlc_use){.hash = hash};
}

/* These need the shard's lock. */

/* Tells the policy of the buffered uses, and empties the buffer. */
void mlc_shard_drain_uses(mlc_shard *shard, mlc_use_buffer *buffer);
/* The same for this thread's buffer. A writer starts with this, so that the policy hears of one
 * thread's calls in their order. */
void mlc_shard_drain_own_uses(mlc_shard *shard);
/* A use of a key that neither tier holds. */
void mlc_shard_report_miss(mlc_shard *shard, uint64_t hash);
/* For a key that is about to be stored, and is not in memory: whether a miss led to that. */
bool mlc_shard_take_miss(mlc_shard *shard, uint64_t hash);

/* For a reader. A full buffer is drained if the lock happens to be free. If it is not, the policy
 * never hears of this use. That can only spoil a sample for the learner or the shadow cache: an
 * item's own history already has its hits. */
MLC_INLINE void mlc_shard_buffer_use(mlc_shard *shard, mlc_reader_slot *reader, mlc_use use) {
    mlc_use_buffer *buffer = &reader->use_buffers[shard->number];
    if (MLC_UNLIKELY(buffer->count == MLC_BUFFERED_USES)) {
        if (!mlc_shard_try_lock(shard))
            return;
        mlc_shard_drain_uses(shard, buffer);
        mlc_shard_unlock(shard);
    }
    buffer->uses[buffer->count++] = use;
}

#endif
