#include "cache/uses.h"

/* recent_misses.h says why a miss may be left out. */
void mlc_shard_drain_uses(mlc_shard *shard, mlc_use_buffer *buffer) {
    mlc_assert_locked(shard);
    uint32_t kept = 0;
    for (uint32_t i = 0; i < buffer->count; i++) {
        mlc_use use = buffer->uses[i];
        if (use.size_bytes == 0) {
            if (mlc_misses_find(&shard->recent_misses, use.hash) == MLC_NOT_MISSED)
                continue;
            mlc_misses_mark_heard(&shard->recent_misses, use.hash);
        }
        buffer->uses[kept++] = use;
    }
    if (kept)
        shard->policy.ops->see(&shard->policy, buffer->uses, kept);
    buffer->count = 0;
}

void mlc_shard_drain_own_uses(mlc_shard *shard) {
    if (!shard->buffers_uses)
        return;
    mlc_reader_slot *reader = mlc_readers_enter(shard->log.pool.readers, shard->number);
    mlc_shard_drain_uses(shard, &reader->use_buffers[shard->number]);
    mlc_reader_slot_leave(reader);
}

static void tell_of_miss(mlc_shard *shard, uint64_t hash) {
    mlc_cache_policy_see(&shard->policy, mlc_miss_of(hash));
    if (shard->flash)
        mlc_flash_see_miss(shard->flash, hash);
}

void mlc_shard_report_miss(mlc_shard *shard, uint64_t hash) {
    mlc_assert_locked(shard);
    mlc_misses_mark_heard(&shard->recent_misses, hash);
    tell_of_miss(shard, hash);
}

bool mlc_shard_take_miss(mlc_shard *shard, uint64_t hash) {
    mlc_assert_locked(shard);
    mlc_miss_state state = mlc_misses_take(&shard->recent_misses, hash);
    if (state == MLC_MISS_UNHEARD)
        tell_of_miss(shard, hash);
    return state != MLC_NOT_MISSED;
}
