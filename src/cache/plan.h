/* A cache's options, checked and turned into sizes. */
#ifndef MLC_CACHE_PLAN_H
#define MLC_CACHE_PLAN_H

#include "cache/fate.h"
#include "cache/policies/policy.h"

enum { MLC_MAX_SHARDS = 1024 };

/* Of each shard's SSD tier. All zero is none. */
typedef struct mlc_flash_plan {
    uint64_t file_bytes; /* of all the shards */
    uint32_t block_count, block_pages, buffer_pages;
    unsigned part_bits;
    uint64_t memory_bytes, max_index_bytes, max_records; /* these follow the memory limit */
    uint64_t max_records_ever;
    uint32_t round_bytes; /* that memory evicts at once, apart from large values */
    double write_bytes_per_second;
    mlc_goal goal;
} mlc_flash_plan;

typedef struct mlc_cache_plan {
    uint32_t shards, groups;
    uint32_t max_value_bytes;
    mlc_cache_policy policy;            /* each shard starts from a copy */
    uint64_t shared_bytes, shard_bytes; /* of memory: outside the shards, and each one's share */
    uint64_t min_memory_bytes, max_memory_bytes; /* between which the limit may move */
    bool never_evicts, stamps_uses;
    mlc_losses losses;
    unsigned segment_shift;
    uint32_t reader_slots;
    uint32_t miss_slots, departure_sets, use_cells; /* in each shard */
    uint64_t max_index_bytes;

    mlc_flash_plan flash;
    uint32_t trace_slots;
    double trace_sample_rate;
} mlc_cache_plan;

/* What must stay as it was, for a cache to take over the flash file of an earlier one. */
typedef struct mlc_inheritance {
    uint32_t shards, block_count, block_pages, part_bits;
} mlc_inheritance;

/* `inheritance` may be NULL. */
mlc_status mlc_cache_plan_for(const mlc_cache_options *options, const mlc_inheritance *inheritance,
                              mlc_cache_plan *plan, mlc_error *error);
/* A random number that is not 0. */
mlc_status mlc_draw_secret(uint64_t *secret, mlc_error *error);
/* Sets the sizes that follow the memory limit when it changes. */
void mlc_cache_plan_share_out(mlc_cache_plan *plan, uint64_t memory_bytes);
/* The range of addresses for a pool that this many shards share. */
uint64_t mlc_cache_plan_pool_bytes(const mlc_cache_plan *plan, uint32_t shards);
/* Of a shard's struct, and of its tables that never change their size. */
uint64_t mlc_shard_fixed_bytes(const mlc_cache_plan *plan);

#endif
