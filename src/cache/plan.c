#include "cache/plan.h"

#include "cache/cache.h"

#include <inttypes.h>
#include <sys/random.h>
#include <unistd.h>

#define MIN_SHARD_BYTES ((uint64_t)MLC_MIB)
/* Smaller shards spend too much on their gates, and larger ones pause too long to rebuild an index.
 */
#define SMALL_SHARD_BYTES ((uint64_t)8 * MLC_MIB)
#define LARGE_SHARD_BYTES ((uint64_t)256 * MLC_MIB)
#define MAX_SHARD_BYTES ((uint64_t)8 << 30) /* what a place can reach, with a margin */
#define MAX_VALUE_BYTES ((uint64_t)512 * MLC_MIB)
#define MIN_FLASH_SEGMENT_BYTES ((uint64_t)16 * MLC_KIB)

enum { VALUE_PARTS = 8, MIN_SEGMENTS = 512, MIN_FLASH_SEGMENTS = 32, HISTORY_PERCENT = 8 };

static uint64_t round_down_pow2(uint64_t value) {
    return mlc_round_up_pow2(value + 1) / 2;
}

static mlc_status choose_policy(const mlc_cache_options *options, mlc_cache_policy *policy,
                                mlc_error *error) {
    const char *usual = options->model ? mlc_cache_ops_trained.name : mlc_cache_ops_adaptive.name;
    MLC_TRY(mlc_cache_policy_find(options->policy ? options->policy : usual, &policy->ops, error));
    if (policy->ops->needs_model != (options->model != NULL))
        return mlc_fail(error, MLC_BAD_ARGUMENT, "%s %s", policy->ops->name,
                        options->model ? "takes no model" : "needs a model");
    size_t goal = MLC_GOAL_WRITES;
    if (options->goal && !mlc_name_in(mlc_text_of(options->goal), "writes|misses", &goal))
        return mlc_fail(error, MLC_BAD_ARGUMENT, "the goal must be writes or misses, not '%.60s'",
                        options->goal);
    if (options->goal && policy->ops != &mlc_cache_ops_adaptive)
        return mlc_fail(error, MLC_BAD_ARGUMENT, "%s takes no goal", policy->ops->name);
    policy->goal = (mlc_goal)goal;
    policy->model = options->model ? &options->model->trained : NULL;
    policy->seed = options->seed;
    if (!policy->seed && getrandom(&policy->seed, sizeof policy->seed, 0) != sizeof policy->seed)
        return mlc_fail_errno(error, "getrandom", "seed the hash");
    return MLC_OK;
}

static mlc_status choose_shards(const mlc_cache_options *options, mlc_cache_plan *plan,
                                mlc_error *error) {
    uint64_t memory = options->memory_bytes, value = options->max_value_bytes;
    if (memory < MIN_SHARD_BYTES || memory > MAX_SHARD_BYTES * MLC_MAX_SHARDS)
        return mlc_fail(error, MLC_BAD_ARGUMENT,
                        "the memory limit is %" PRIu64 " bytes, and must be from %" PRIu64
                        " to %" PRIu64,
                        memory, MIN_SHARD_BYTES, MAX_SHARD_BYTES * MLC_MAX_SHARDS);
    uint64_t max_value =
        MLC_MIN(memory / MLC_MAX(options->shards, 1u) / VALUE_PARTS, MAX_VALUE_BYTES);
    if (value > max_value)
        return mlc_fail(error, MLC_BAD_ARGUMENT,
                        "values of %" PRIu64
                        " bytes are too large for this memory limit, which allows %" PRIu64,
                        value, max_value);
    plan->max_value_bytes = (uint32_t)(value ? value : MLC_MIN(max_value, (uint64_t)MLC_MIB));

    uint64_t fewest = (memory - 1) / MAX_SHARD_BYTES + 1;
    uint64_t most =
        MLC_MIN(memory / MLC_MAX(MIN_SHARD_BYTES, (uint64_t)plan->max_value_bytes * VALUE_PARTS),
                (uint64_t)MLC_MAX_SHARDS);
    uint64_t busy = 4 * (uint64_t)MLC_MAX(sysconf(_SC_NPROCESSORS_ONLN), 1L);
    uint64_t usual = MLC_CLAMP(busy, memory / LARGE_SHARD_BYTES, memory / SMALL_SHARD_BYTES);
    plan->shards = options->shards ? options->shards : (uint32_t)MLC_CLAMP(usual, fewest, most);
    if (plan->shards < fewest || plan->shards > most)
        return mlc_fail(error, MLC_BAD_ARGUMENT,
                        "%" PRIu32 " shards do not suit this memory limit, which allows %" PRIu64
                        " to %" PRIu64,
                        plan->shards, fewest, most);
    return MLC_OK;
}

static mlc_status plan_trace(const mlc_cache_options *options, mlc_cache_plan *plan,
                             mlc_error *error) {
    double rate = options->trace_sample_rate;
    if (!(rate >= 0 && rate <= 1))
        return mlc_fail(error, MLC_BAD_ARGUMENT,
                        "the trace's sample rate is %g, and must be from 0 to 1", rate);
    plan->trace_sample_rate = rate > 0 ? rate : 1;
    if (options->trace_path)
        plan->trace_slots =
            (uint32_t)MLC_CLAMP(round_down_pow2(options->memory_bytes / 1024), 2048u, 262144u);
    return MLC_OK;
}

/* The flash index gets what is left with everything else at its largest, and some room for items.
 */
static mlc_status plan_flash_table(const mlc_cache_options *options, mlc_cache_plan *plan,
                                   mlc_error *error) {
    uint64_t taken =
        mlc_flash_fixed_bytes(plan) + 2 * (sizeof(mlc_gate) + plan->policy.max_history_bytes) +
        plan->max_value_bytes + ((uint64_t)16 << plan->segment_shift) + plan->shard_bytes / 8;
    if (taken + plan->shard_bytes / 16 > plan->shard_bytes)
        return mlc_fail(error, MLC_BAD_ARGUMENT,
                        "a flash size of %" PRIu64 " bytes needs more memory than %" PRIu64
                        " bytes",
                        options->flash_bytes, options->memory_bytes);
    plan->flash_table_bytes = MLC_MIN(plan->shard_bytes - taken, plan->shard_bytes / 3);
    return MLC_OK;
}

/* Each queue buffers a segment in memory, so large writes need memory too. */
static mlc_status plan_flash(const mlc_cache_options *options, mlc_cache_plan *plan,
                             mlc_error *error) {
    if (!options->flash_path)
        return options->flash_bytes
                   ? mlc_fail(error, MLC_BAD_ARGUMENT, "a flash size needs a flash file")
                   : MLC_OK;
    uint64_t least =
        MLC_FLASH_HEADER_BYTES + plan->shards * MIN_FLASH_SEGMENTS * MIN_FLASH_SEGMENT_BYTES;
    uint64_t most = plan->shards * ((uint64_t)MLC_FLASH_MAX_SEGMENTS * MIN_FLASH_SEGMENT_BYTES);
    most = MLC_MIN(most, options->memory_bytes * 1024);
    if (options->flash_bytes < least || options->flash_bytes > most)
        return mlc_fail(error, MLC_BAD_ARGUMENT,
                        "the flash size is %" PRIu64
                        " bytes, and with this memory limit must be from %" PRIu64 " to %" PRIu64,
                        options->flash_bytes, least, most);
    uint64_t bytes = (options->flash_bytes - MLC_FLASH_HEADER_BYTES) / plan->shards;
    uint64_t segment = round_down_pow2(MLC_MIN(bytes / 256, plan->shard_bytes / 30));
    plan->flash_segment_bytes =
        (uint32_t)MLC_CLAMP(segment, MIN_FLASH_SEGMENT_BYTES, (uint64_t)4 * MLC_MIB);
    plan->flash_segments = (uint32_t)(bytes / plan->flash_segment_bytes);
    return plan_flash_table(options, plan, error);
}

mlc_status mlc_cache_plan_for(const mlc_cache_options *options, mlc_cache_plan *plan,
                              mlc_error *error) {
    *plan = (mlc_cache_plan){0};
    for (size_t i = 0; i < MLC_COUNT(options->reserved); i++)
        if (options->reserved[i])
            return mlc_fail(error, MLC_UNSUPPORTED,
                            "an option is set that this release does not have");
    MLC_TRY(choose_policy(options, &plan->policy, error));
    MLC_TRY(choose_shards(options, plan, error));
    MLC_TRY(plan_trace(options, plan, error));
    plan->shared_bytes =
        sizeof(mlc_cache) + mlc_readers_bytes(plan->shards) + mlc_recorder_bytes(plan->trace_slots);
    plan->shard_bytes = (options->memory_bytes - plan->shared_bytes) / plan->shards;
    uint64_t segment =
        MLC_MIN(round_down_pow2(plan->shard_bytes / MIN_SEGMENTS), (uint64_t)256 * MLC_KIB);
    plan->segment_shift =
        (unsigned)__builtin_ctzll(MLC_MAX(segment, (uint64_t)sysconf(_SC_PAGESIZE)));
    if (plan->shard_bytes >> plan->segment_shift < 64)
        return mlc_fail(error, MLC_BAD_ARGUMENT,
                        "a shard has %" PRIu64 " bytes, and with this page size needs %" PRIu64,
                        plan->shard_bytes, (uint64_t)64 << plan->segment_shift);
    plan->policy.shards = plan->shards;
    plan->policy.capacity_bytes =
        plan->shard_bytes - sizeof(mlc_gate) - ((uint64_t)10 << plan->segment_shift);
    plan->policy.max_history_bytes = plan->shard_bytes / 100 * HISTORY_PERCENT;
    return plan_flash(options, plan, error);
}
