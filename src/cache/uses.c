#include "cache/uses.h"

enum { BATCH = 16 };

/* It takes at most one ringful, so that readers cannot keep it here. */
void mlc_shard_take_uses(mlc_shard *shard) {
    mlc_assert_locked(shard);
    uint32_t count = BATCH;
    for (uint32_t left = shard->uses.cell_count;
         count == BATCH && left >= BATCH && !mlc_use_ring_is_empty(&shard->uses); left -= BATCH) {
        mlc_use uses[BATCH];
        count = mlc_use_ring_take(&shard->uses, uses, BATCH);
        shard->policy.ops->see(&shard->policy, uses, count);
    }
}

void mlc_shard_report_miss(mlc_shard *shard, uint64_t hash) {
    mlc_assert_locked(shard);
    mlc_misses_add(&shard->recent_misses, hash);
    mlc_cache_policy_see(&shard->policy, mlc_miss_of(hash));
    if (shard->flash)
        mlc_flash_see_miss(shard->flash, hash);
}
