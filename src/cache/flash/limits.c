/* How much the tier may hold, and when it is behind with its work.
 *
 * Three things can run short: buffers, free blocks and memory for the index. Each has a mark at
 * which work starts, one at which memory is asked to stop evicting, and one at which newcomers are
 * turned away. The last two are a round of eviction apart, so a caller that waits loses nothing. */
#include "cache/flash/parts.h"

enum {
    WAITING_BUFFERS = 4,
    /* The queues' buffers, a spare one, and as much for a run that is being reclaimed. */
    WORKING_BUFFERS = MLC_LEASES + 2,
    /* Room is kept for a large record that waits, one that comes and one that is being moved. */
    LARGE_RECORDS = 3,
    MAX_FREE_PARTS = 4, /* of the blocks */
    AMPLE_FREE_PARTS = 16,
    EXPECTED_TURNOVERS = 4, /* of memory, which is longer than any lease there */
    INDEX_MARGIN_PARTS = 64,
    MIN_RECORDS_TO_GUESS_FROM = 256,
};

static uint32_t largest_record_bytes(const mlc_flash *flash) {
    return mlc_code_end(flash->largest_code);
}

/* ---- Buffers ---- */

size_t mlc_flash_usual_buffer_bytes(const mlc_flash_plan *plan) {
    return (WORKING_BUFFERS + WAITING_BUFFERS) * mlc_buffer_bytes(plan->buffer_pages);
}

/* For one large record. It comes out of what the index has left of its memory. */
static uint32_t extra_buffers(const mlc_flash *flash) {
    uint64_t limit_bytes = flash->plan.max_index_bytes;
    uint64_t left_bytes = limit_bytes - MLC_MIN(flash->index.bytes, limit_bytes);
    uint64_t bytes = MLC_MIN(largest_record_bytes(flash), left_bytes / LARGE_RECORDS);
    return (uint32_t)(bytes / mlc_buffer_bytes(flash->plan.buffer_pages));
}

static uint32_t planned_buffers(const mlc_flash *flash) {
    return WORKING_BUFFERS + WAITING_BUFFERS + LARGE_RECORDS * extra_buffers(flash);
}

/* The rest of what is planned is for the run that is being reclaimed. */
static uint32_t kept_buffers(const mlc_flash *flash) {
    return planned_buffers(flash) - 1 - extra_buffers(flash);
}

static uint32_t max_waiting_buffers(const mlc_flash *flash) {
    return WAITING_BUFFERS + extra_buffers(flash);
}

size_t mlc_flash_memory_bytes(const mlc_flash *flash) {
    return sizeof *flash + mlc_layout_bytes(flash->layout.block_count) +
           (size_t)flash->index.bytes +
           flash->buffers.count * mlc_buffer_bytes(flash->plan.buffer_pages) +
           mlc_cache_policy_bytes(&flash->policy);
}

size_t mlc_flash_growth_bytes(const mlc_flash *flash) {
    uint32_t planned = planned_buffers(flash), count = MLC_MIN(flash->buffers.count, planned);
    return (planned - count) * mlc_buffer_bytes(flash->plan.buffer_pages) +
           mlc_cache_policy_growth_bytes(&flash->policy);
}

/* ---- Blocks ---- */

/* No room is kept for a record that would not fit in it anyway. */
void mlc_flash_expect(mlc_flash *flash, uint32_t record_bytes) {
    if (record_bytes < flash->expected_bytes ||
        mlc_layout_blocks_for(&flash->layout, record_bytes) >
            flash->layout.block_count / MAX_FREE_PARTS)
        return;
    flash->expected_bytes = record_bytes;
    flash->expected_for_bytes = flash->plan.memory_bytes * EXPECTED_TURNOVERS;
}

void mlc_flash_age_expectation(mlc_flash *flash, uint32_t evicted_bytes) {
    flash->expected_for_bytes -= MLC_MIN(flash->expected_for_bytes, evicted_bytes);
    if (flash->expected_for_bytes == 0)
        flash->expected_bytes = 0;
}

/* A round of eviction brings a segment of memory, and the large records at both its ends. So one
 * quarter of these is for reclaiming, two are for a round, and one is for working ahead. */
static uint32_t wanted_free_blocks(const mlc_flash *flash) {
    const mlc_flash_layout *layout = &flash->layout;
    uint32_t record_bytes = MLC_MAX(largest_record_bytes(flash), flash->expected_bytes);
    uint32_t quarter = mlc_layout_blocks_for(layout, flash->plan.round_bytes) +
                       MLC_MAX(mlc_layout_blocks_for(layout, record_bytes), 1u);
    return MLC_MIN(4 * quarter, mlc_layout_usable_blocks(layout) / MAX_FREE_PARTS);
}

static bool can_reclaim(const mlc_flash *flash) {
    const mlc_flash_layout *layout = &flash->layout;
    return layout->reusable.count + layout->unwritten.count < layout->block_count;
}

bool mlc_flash_lacks_blocks(const mlc_flash *flash) {
    return mlc_layout_free_blocks(&flash->layout) < wanted_free_blocks(flash) && can_reclaim(flash);
}

/* ---- The index ---- */

static uint64_t margin_records(const mlc_flash *flash) {
    return MLC_MAX(flash->plan.max_records / INDEX_MARGIN_PARTS,
                   flash->plan.round_bytes / MLC_MIN_RECORD_BYTES);
}

uint64_t mlc_flash_usual_max_records(const mlc_flash *flash) {
    return flash->plan.max_records -
           MLC_MIN(2 * margin_records(flash), flash->plan.max_records / 2);
}

bool mlc_flash_lacks_index(const mlc_flash *flash) {
    return flash->index.count > mlc_flash_usual_max_records(flash);
}

bool mlc_flash_is_oversized(const mlc_flash *flash) {
    return flash->index.count > flash->plan.max_records;
}

/* ---- All three ---- */

bool mlc_flash_is_behind(const mlc_flash *flash) {
    return flash->buffers.waiting_count >= max_waiting_buffers(flash) ||
           (4 * mlc_layout_free_blocks(&flash->layout) < 3 * wanted_free_blocks(flash) &&
            can_reclaim(flash)) ||
           (flash->index.count + margin_records(flash) > flash->record_ceiling &&
            mlc_flash_lacks_index(flash));
}

bool mlc_flash_has_room_for_newcomer(mlc_flash *flash, uint32_t record_bytes) {
    const mlc_flash_layout *layout = &flash->layout;
    uint32_t round_bytes =
        flash->plan.round_bytes + 2 * MLC_MAX(largest_record_bytes(flash), record_bytes);
    if (flash->index.count >= flash->record_ceiling ||
        flash->buffers.waiting_count >
            max_waiting_buffers(flash) + mlc_buffers_for(&flash->buffers, round_bytes) + MLC_LEASES)
        return false;
    mlc_flash_expect(flash, record_bytes);
    return mlc_layout_free_blocks(layout) >=
           mlc_layout_blocks_for(layout, record_bytes) + wanted_free_blocks(flash) / 4;
}

bool mlc_flash_has_ample_room(const mlc_flash *flash) {
    const mlc_flash_layout *layout = &flash->layout;
    uint32_t ample_blocks = wanted_free_blocks(flash) + layout->block_count / AMPLE_FREE_PARTS;
    return (mlc_layout_free_blocks(layout) > ample_blocks ||
            3 * flash->live_bytes < 2 * flash->policy.capacity_bytes) &&
           flash->index.count + 2 * margin_records(flash) < mlc_flash_usual_max_records(flash);
}

/* With small records the index is full before the file is. A policy that took the file for its
 * capacity would then grant leases that it cannot keep. */
static uint64_t holdable_bytes(const mlc_flash *flash) {
    const mlc_flash_layout *layout = &flash->layout;
    double bytes = (double)(mlc_layout_usable_blocks(layout) - wanted_free_blocks(flash)) *
                   mlc_block_payload_bytes(layout) *
                   mlc_ratio(flash->recent_charged_bytes + 1, flash->recent_exact_bytes + 1);
    if (flash->index.count < MIN_RECORDS_TO_GUESS_FROM)
        return (uint64_t)bytes;
    double records = (double)mlc_flash_usual_max_records(flash);
    return (uint64_t)MLC_MIN(bytes, records * mlc_ratio(flash->live_bytes, flash->index.count));
}

static void follow_capacity(mlc_flash *flash) {
    mlc_cache_policy planned = flash->policy;
    planned.capacity_bytes = MLC_MAX(holdable_bytes(flash), (uint64_t)MLC_PAGE_BYTES);
    mlc_cache_policy_follow(&flash->policy, &planned);
}

void mlc_flash_review_limits(mlc_flash *flash) {
    uint64_t following = flash->index.count + 2 * margin_records(flash);
    flash->record_ceiling =
        MLC_MAX(MLC_MIN(flash->record_ceiling, following), flash->plan.max_records);
    mlc_buffers_trim(&flash->buffers, kept_buffers(flash));
    follow_capacity(flash);
}
