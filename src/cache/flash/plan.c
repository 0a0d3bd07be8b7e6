#include "cache/flash/plan.h"

#include "cache/flash/flash.h"
#include "cache/own_file.h"

#include <inttypes.h>

#define MIN_BLOCK_BYTES ((uint64_t)16 * MLC_KIB)
#define MAX_BLOCK_BYTES ((uint64_t)4 * MLC_MIB)
#define MAX_BUFFER_BYTES ((uint64_t)256 * MLC_KIB)
#define MAX_SHARD_FILE_BYTES ((uint64_t)128 << 30) /* so that a tag has 19 bits or more */

enum {
    MIN_BLOCKS = 32,
    PLANNED_BLOCKS = 512,          /* so that the free and the half-filled ones cost little */
    MEMORY_BYTES_PER_BLOCK = 4096, /* at least, so that their descriptions do too */
    MAX_FILE_PER_MEMORY_BYTE = 1024,
    BUFFER_PARTS = 192, /* a buffer takes at most one part in this many of a shard */

    /* A shard's memory goes first to two gates' ghosts, a few items and the fixed tables. The index
     * may grow into the rest, since each of its bytes stands for many in the file. In hundredths:
     */
    TAKEN_PERCENT = 22,
    MIN_INDEX_PERCENT = 3,
    WORKING_SEGMENTS = 16,

    /* Shorter parts make fingerprints longer, and waste more memory. */
    MAX_RECORDS_PER_PART = 256,
    USUAL_MIN_RECORD_BYTES = 64,
    BYTES_PER_EMPTY_PART = 48,
};

static uint64_t fixed_bytes(const mlc_cache_plan *plan) {
    return mlc_flash_fixed_bytes(&plan->flash) + mlc_flash_usual_buffer_bytes(&plan->flash) +
           2 * mlc_gate_max_fixed_bytes(plan->policy.max_sampled_keys) + plan->max_value_bytes +
           ((uint64_t)WORKING_SEGMENTS << plan->segment_shift);
}

uint64_t mlc_flash_plan_min_shard_bytes(const mlc_cache_plan *plan) {
    uint64_t directory_bytes = (uint64_t)BYTES_PER_EMPTY_PART << plan->flash.part_bits;
    return (fixed_bytes(plan) + directory_bytes) * 100 / (100 - TAKEN_PERCENT - MIN_INDEX_PERCENT);
}

static uint64_t index_bytes_in(const mlc_cache_plan *plan, uint64_t shard_bytes) {
    uint64_t left_bytes = shard_bytes / 100 * (100 - TAKEN_PERCENT);
    return left_bytes - MLC_MIN(fixed_bytes(plan), left_bytes);
}

void mlc_flash_plan_share_out(mlc_cache_plan *plan) {
    mlc_flash_plan *flash = &plan->flash;
    flash->memory_bytes = plan->shard_bytes;
    flash->max_index_bytes = index_bytes_in(plan, plan->shard_bytes);
    flash->max_records = mlc_flash_index_capacity(flash->part_bits, flash->max_index_bytes);
}

static mlc_status check_size(const mlc_cache_options *options, const mlc_cache_plan *plan,
                             mlc_error *error) {
    uint64_t least = MLC_FILE_HEADER_BYTES + plan->shards * (MIN_BLOCKS * MIN_BLOCK_BYTES);
    uint64_t most = MLC_MIN(plan->shards * MAX_SHARD_FILE_BYTES,
                            options->memory_bytes * MAX_FILE_PER_MEMORY_BYTE);
    if (options->flash_bytes >= least && options->flash_bytes <= most)
        return MLC_OK;
    return mlc_fail(error, MLC_BAD_ARGUMENT,
                    "the flash size is %" PRIu64
                    " bytes, and with this memory limit must be from %" PRIu64 " to %" PRIu64,
                    options->flash_bytes, least, most);
}

static uint64_t usual_block_bytes(const mlc_cache_plan *plan, uint64_t file_bytes) {
    uint64_t bytes = MLC_CLAMP(mlc_round_down_pow2(file_bytes / PLANNED_BLOCKS), MIN_BLOCK_BYTES,
                               MAX_BLOCK_BYTES);
    uint64_t max_blocks = plan->shard_bytes / MEMORY_BYTES_PER_BLOCK;
    return MLC_MAX(bytes, mlc_round_up_pow2(file_bytes / max_blocks));
}

static void plan_blocks(mlc_cache_plan *plan, uint64_t file_bytes, uint64_t block_bytes) {
    uint64_t buffer_bytes =
        MLC_CLAMP(mlc_round_down_pow2(plan->shard_bytes / BUFFER_PARTS),
                  (uint64_t)2 * MLC_PAGE_BYTES, MLC_MIN(block_bytes, MAX_BUFFER_BYTES));
    plan->flash.block_count = (uint32_t)(file_bytes / block_bytes);
    plan->flash.block_pages = (uint32_t)(block_bytes / MLC_PAGE_BYTES);
    plan->flash.buffer_pages = (uint32_t)(buffer_bytes / MLC_PAGE_BYTES);
}

static unsigned usual_part_bits(const mlc_cache_plan *plan, uint64_t file_bytes) {
    uint64_t records = MLC_MIN(index_bytes_in(plan, plan->shard_bytes) / sizeof(mlc_flash_entry),
                               file_bytes / USUAL_MIN_RECORD_BYTES);
    uint64_t parts = MLC_MAX(records / MAX_RECORDS_PER_PART, (uint64_t)MLC_PARTS_PER_SHELF);
    return (unsigned)__builtin_ctzll(mlc_round_up_pow2(parts));
}

static void plan_index(mlc_cache_plan *plan, uint64_t file_bytes, unsigned part_bits) {
    uint64_t most_bytes = index_bytes_in(plan, plan->max_memory_bytes / plan->shards);
    plan->flash.part_bits = part_bits;
    plan->flash.max_records_ever =
        MLC_MIN(most_bytes / sizeof(mlc_flash_entry), file_bytes / MLC_MIN_RECORD_BYTES);
    mlc_flash_plan_share_out(plan);
}

static bool is_possible(const mlc_inheritance *inheritance, uint64_t file_bytes) {
    enum { MAX_PART_BITS = 24 };
    uint64_t block_bytes = (uint64_t)inheritance->block_pages * MLC_PAGE_BYTES;
    return block_bytes >= MIN_BLOCK_BYTES && block_bytes == mlc_round_up_pow2(block_bytes) &&
           inheritance->block_count == file_bytes / block_bytes &&
           inheritance->block_count >= MIN_BLOCKS &&
           inheritance->part_bits >= MLC_FLASH_SHELF_BITS &&
           inheritance->part_bits <= MAX_PART_BITS;
}

mlc_status mlc_flash_plan_for(const mlc_cache_options *options, const mlc_inheritance *inheritance,
                              mlc_cache_plan *plan, mlc_error *error) {
    if (!options->flash_path && (options->flash_bytes || options->flash_write_bytes_per_second))
        return mlc_fail(error, MLC_BAD_ARGUMENT, "a flash %s needs a flash file",
                        options->flash_bytes ? "size" : "write budget");
    if (!options->flash_path)
        return MLC_OK;
    MLC_TRY(check_size(options, plan, error));
    uint64_t file_bytes = (options->flash_bytes - MLC_FILE_HEADER_BYTES) / plan->shards;
    plan->flash.file_bytes = options->flash_bytes;
    plan->flash.round_bytes = 1u << plan->segment_shift;
    plan->flash.write_bytes_per_second =
        (double)options->flash_write_bytes_per_second / plan->shards;
    if (inheritance && !is_possible(inheritance, file_bytes))
        return mlc_fail(error, MLC_BAD_INPUT, "the saved layout does not suit the flash file");
    plan_blocks(plan, file_bytes,
                inheritance ? (uint64_t)inheritance->block_pages * MLC_PAGE_BYTES
                            : usual_block_bytes(plan, file_bytes));
    plan_index(plan, file_bytes,
               inheritance ? inheritance->part_bits : usual_part_bits(plan, file_bytes));
    if (mlc_flash_plan_min_shard_bytes(plan) > plan->shard_bytes)
        return mlc_fail(error, MLC_BAD_ARGUMENT,
                        "a flash size of %" PRIu64 " bytes needs more memory than %" PRIu64
                        " bytes",
                        options->flash_bytes, options->memory_bytes);
    return MLC_OK;
}
