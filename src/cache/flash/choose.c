/* Which segment to reclaim. Room is taken from the cheapest source that has any:
 *
 *  1. A segment in which nothing is live. It is reclaimed even if no room is lacking, since the
 *     entries of expired records take memory.
 *  2. Dead and expired bytes, by compacting the segment that has the most.
 *  3. Live items. The policy judges those in the oldest segment of the queue that it chooses.
 *  4. If many rounds in a row free nothing, a whole segment is evicted without being judged. */
#include "cache/flash/parts.h"

enum { SEARCHED_SEGMENTS = 1024, MAX_IDLE_ROUNDS = 16 };

/* Nothing live is evicted from a file that is less than this live. Compacting a fuller one would
 * write more than three bytes for each that it frees. */
#define MAX_LIVE_SHARE 0.75
/* A segment that is emptier than this is worth compacting in any file. */
#define CHEAP_LIVE_SHARE 0.5
/* With less than this of the budget left, it is kept for what the policy values. */
#define COMPACTING_LEVEL 0.5

static const mlc_flash_choice no_choice = {MLC_FLASH_NONE};

static uint32_t unexpired_bytes(const mlc_flash_segment *segment, mlc_uptime now) {
    uint32_t bytes = 0;
    for (int life = 0; life < MLC_FLASH_LIVES; life++)
        bytes += segment->lives[life].last_expiry > now ? segment->lives[life].live_bytes : 0;
    return bytes;
}

typedef struct survey {
    uint32_t emptiest;
    double lowest_share, mean_share;
} survey;

/* Only expired records still have entries, so dead bytes are of no use to a full index. */
static survey search(mlc_flash *flash, bool counts_dead_bytes) {
    const mlc_flash_layout *layout = &flash->layout;
    uint32_t *hand = &flash->cleaning.hand;
    mlc_uptime now = mlc_uptime_now();
    survey found = {MLC_FLASH_NONE, 1};
    uint64_t all_kept = 0, all_held = 0;
    for (uint32_t seen = 0; seen < MLC_MIN(layout->block_count, SEARCHED_SEGMENTS); seen++) {
        *hand = (*hand + 1) % layout->block_count;
        const mlc_flash_segment *segment = &layout->segments[*hand];
        if (!segment->is_queued)
            continue;
        uint32_t kept = unexpired_bytes(segment, now);
        uint32_t held =
            counts_dead_bytes ? segment->written_bytes : mlc_segment_live_bytes(segment);
        all_kept += kept;
        all_held += held;
        if (mlc_ratio(kept, held) < found.lowest_share)
            found = (survey){*hand, mlc_ratio(kept, held)};
        if (kept == 0)
            break;
    }
    found.mean_share = mlc_ratio(all_kept, all_held);
    return found;
}

static mlc_flash_choice empty_segment(mlc_flash *flash) {
    if (flash->cleaning.searched_at == mlc_uptime_now())
        return no_choice;
    survey found = search(flash, true);
    if (found.lowest_share == 0)
        return (mlc_flash_choice){found.emptiest, MLC_KEEP_ITEMS};
    flash->cleaning.searched_at = mlc_uptime_now();
    return no_choice;
}

static mlc_flash_choice segment_to_compact(mlc_flash *flash) {
    survey found = search(flash, mlc_flash_lacks_blocks(flash));
    bool is_worth_it = found.lowest_share < CHEAP_LIVE_SHARE || found.mean_share < MAX_LIVE_SHARE;
    if (found.lowest_share == 0 ||
        (is_worth_it &&
         mlc_budget_level(&flash->budget, flash->buffers.begun_bytes) > COMPACTING_LEVEL))
        return (mlc_flash_choice){found.emptiest, MLC_KEEP_ITEMS};
    return no_choice;
}

static mlc_flash_choice overdue_segment(const mlc_flash *flash, mlc_treatment treatment) {
    const mlc_flash_layout *layout = &flash->layout;
    mlc_queue_waits waits = {0};
    for (unsigned queue = 0; queue < MLC_LEASES; queue++) {
        if (layout->queues[queue].oldest == MLC_FLASH_NONE)
            continue;
        const mlc_flash_segment *oldest = &layout->segments[layout->queues[queue].oldest];
        waits.by_queue[queue] =
            mlc_cache_policy_wait(&flash->policy, oldest->opened_at, oldest->filled_at);
    }
    int queue = mlc_cache_policy_next_queue(&flash->policy, waits, treatment);
    assert(queue != MLC_NO_QUEUE);
    return (mlc_flash_choice){layout->queues[queue].oldest, treatment};
}

mlc_flash_choice mlc_flash_choose(mlc_flash *flash) {
    mlc_cleaning *cleaning = &flash->cleaning;
    if (!mlc_flash_lacks_blocks(flash) && !mlc_flash_lacks_index(flash))
        return empty_segment(flash);
    if (cleaning->gained_bytes >= mlc_block_payload_bytes(&flash->layout) / 2) {
        cleaning->gained_bytes = 0;
        cleaning->idle_rounds = 0;
    }
    if (++cleaning->idle_rounds > MAX_IDLE_ROUNDS)
        return overdue_segment(flash, MLC_EVICT_ITEMS);
    mlc_flash_choice choice = segment_to_compact(flash);
    return choice.segment != MLC_FLASH_NONE ? choice : overdue_segment(flash, MLC_JUDGE_ITEMS);
}
