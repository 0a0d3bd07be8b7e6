/* The sizes of the SSD tier, which follow from those of the memory. */
#ifndef MLC_CACHE_FLASH_PLAN_H
#define MLC_CACHE_FLASH_PLAN_H

#include "cache/plan.h"

/* The rest of the plan must have been made. */
mlc_status mlc_flash_plan_for(const mlc_cache_options *options, const mlc_inheritance *inheritance,
                              mlc_cache_plan *plan, mlc_error *error);
/* Sets the size that follows the memory limit. */
void mlc_flash_plan_share_out(mlc_cache_plan *plan);
/* With less, the index would have no room. */
uint64_t mlc_flash_plan_min_shard_bytes(const mlc_cache_plan *plan);

#endif
