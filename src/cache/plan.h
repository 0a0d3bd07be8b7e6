/* A cache's options, checked and turned into sizes. */
#ifndef MLC_CACHE_PLAN_H
#define MLC_CACHE_PLAN_H

#include "cache/policies/policy.h"

typedef struct mlc_cache_plan {
    uint32_t shards;
    uint64_t shared_bytes, shard_bytes; /* of memory: outside the shards, and in each */
    unsigned segment_shift;
    uint32_t max_value_bytes;
    mlc_cache_policy policy;             /* each shard starts from a copy */
    uint32_t miss_slots, departure_sets; /* in each shard */

    uint32_t flash_segments, flash_segment_bytes; /* in each shard; 0 without flash */
    uint64_t flash_table_bytes;
    mlc_goal flash_goal;
    uint32_t trace_slots;
    double trace_sample_rate;
} mlc_cache_plan;

mlc_status mlc_cache_plan_for(const mlc_cache_options *options, mlc_cache_plan *plan,
                              mlc_error *error);

#endif
