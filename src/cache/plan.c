#include "cache/plan.h"

#include "base/processors.h"
#include "cache/cache.h"
#include "cache/flash/plan.h"

#include <inttypes.h>
#include <sys/random.h>
#include <sys/resource.h>
#include <unistd.h>

#define MIN_SHARD_BYTES ((uint64_t)MLC_MIB)
/* Smaller shards spend too much on their gates, and larger ones have too many segments to
 * search. */
#define SMALL_SHARD_BYTES ((uint64_t)8 * MLC_MIB)
#define LARGE_SHARD_BYTES ((uint64_t)256 * MLC_MIB)
#define MAX_SHARD_BYTES ((uint64_t)8 << 30) /* so that one fits in a pool, with a margin */
/* On a 32-bit system, this keeps every size that is derived from the limit within a size_t. */
#define MAX_MEMORY_BYTES MLC_MIN(MLC_MAX_SHARDS *(MAX_SHARD_BYTES), (uint64_t)PTRDIFF_MAX + 1)
#define MAX_VALUE_BYTES ((uint64_t)512 * MLC_MIB)
#define MAX_SEGMENT_BYTES ((uint64_t)128 * MLC_KIB)

enum {
    VALUE_PARTS = 8,      /* no value is larger than one part in this many of a shard, */
    LONE_VALUE_PARTS = 2, /* or in this many of a cache that has only one */
    SHARDS_PER_PROCESSOR = 2,
    USUAL_GROWTH = 4, /* of the limit, unless the options say otherwise */
    INDEX_PARTS = 4,  /* the index of the smallest items takes under one part in this many */
    BYTES_PER_READER_SLOT = 262144,
    BYTES_PER_SAMPLED_KEY = 512, /* of memory, at least, for each that a gate may sample */
    SAMPLED_KEYS_PER_USE_CELL = 4,
    HISTORY_PERCENT = 5, /* of the memory, at most, for the gate's ghosts */

    /* A shard is cut into at least this many segments, as far as the page size allows. Each is then
     * a small step of eviction, and the spare and half-filled ones cost little. */
    PLANNED_SEGMENTS = 448,
    MIN_SEGMENTS = 64,
    OVERHEAD_SEGMENTS = 6, /* about this many are spare or half-filled */

    /* The tables of recent misses and of departures take 0.1% and 0.2% of a shard, up to these. */
    BYTES_PER_MISS_SLOT = 2048,
    MAX_MISS_SLOTS = 1 << 16,
    BYTES_PER_DEPARTURE_SET = 32768,
    MAX_DEPARTURE_SETS = 2048,

    /* The recorder's ring has a slot for each 2 KiB of memory, within these bounds. */
    MIN_TRACE_SLOTS = 1024,
    MAX_TRACE_SLOTS = 262144,
};

mlc_status mlc_draw_secret(uint64_t *secret, mlc_error *error) {
    if (getrandom(secret, sizeof *secret, 0) != sizeof *secret)
        return mlc_fail_errno(error, "getrandom", "draw a random number");
    *secret += *secret == 0;
    return MLC_OK;
}

static mlc_status choose_policy(const mlc_cache_options *options, mlc_cache_plan *plan,
                                mlc_error *error) {
    mlc_cache_policy *policy = &plan->policy;
    const char *usual = options->model ? mlc_cache_ops_trained.name : mlc_cache_ops_adaptive.name;
    MLC_TRY(mlc_cache_policy_find(options->policy ? options->policy : usual, &policy->ops, error));
    if (policy->ops->needs_model != (options->model != NULL))
        return mlc_fail(error, MLC_BAD_ARGUMENT, "%s %s", policy->ops->name,
                        options->model ? "takes no model" : "needs a model");
    size_t goal = MLC_GOAL_MISSES;
    if (options->goal && !mlc_name_in(mlc_text_of(options->goal), "writes|misses", &goal))
        return mlc_fail(error, MLC_BAD_ARGUMENT, "the goal must be writes or misses, not '%.60s'",
                        options->goal);
    if (options->goal && policy->ops != &mlc_cache_ops_adaptive)
        return mlc_fail(error, MLC_BAD_ARGUMENT, "%s takes no goal", policy->ops->name);
    policy->goal = (mlc_goal)goal;
    plan->flash.goal = options->goal ? policy->goal : MLC_GOAL_WRITES;
    policy->model = options->model ? &options->model->trained : NULL;
    policy->seed = options->seed;
    return policy->seed ? MLC_OK : mlc_draw_secret(&policy->seed, error);
}

static mlc_status choose_shards(const mlc_cache_options *options, mlc_cache_plan *plan,
                                mlc_error *error) {
    uint64_t memory = options->memory_bytes, value = options->max_value_bytes;
    if (memory < MIN_SHARD_BYTES || memory > MAX_MEMORY_BYTES)
        return mlc_fail(error, MLC_BAD_ARGUMENT,
                        "the memory limit is %" PRIu64 " bytes, and must be from %" PRIu64
                        " to %" PRIu64,
                        memory, MIN_SHARD_BYTES, MAX_MEMORY_BYTES);
    uint64_t usual_value = memory / MLC_MAX(options->shards, 1u) / VALUE_PARTS;
    uint64_t max_value =
        MLC_MIN(options->shards > 1 ? usual_value : memory / LONE_VALUE_PARTS, MAX_VALUE_BYTES);
    if (value > max_value)
        return mlc_fail(error, MLC_BAD_ARGUMENT,
                        "values of %" PRIu64
                        " bytes are too large for this memory limit, which allows %" PRIu64,
                        value, max_value);
    plan->max_value_bytes = (uint32_t)(value ? value : MLC_MIN(usual_value, (uint64_t)MLC_MIB));

    /* A few shards for each processor keep writers apart, so long as each is neither small nor
     * large. The hard limits come from the reach of a place and from the largest value. */
    uint64_t fewest = (memory - 1) / MAX_SHARD_BYTES + 1;
    uint64_t least_bytes = MLC_MAX(MIN_SHARD_BYTES, (uint64_t)plan->max_value_bytes * VALUE_PARTS);
    uint64_t most = MLC_CLAMP(memory / least_bytes, 1u, (uint64_t)MLC_MAX_SHARDS);
    uint64_t busy = SHARDS_PER_PROCESSOR * (uint64_t)mlc_processor_count();
    uint64_t usual = MLC_CLAMP(busy, memory / LARGE_SHARD_BYTES, memory / SMALL_SHARD_BYTES);
    plan->shards = options->shards ? options->shards : (uint32_t)MLC_CLAMP(usual, fewest, most);
    if (plan->shards < fewest || plan->shards > most)
        return mlc_fail(error, MLC_BAD_ARGUMENT,
                        "%" PRIu32 " shards do not suit this memory limit, which allows %" PRIu64
                        " to %" PRIu64,
                        plan->shards, fewest, most);
    return MLC_OK;
}

/* To keep a flash file, a shard may be half as large as it would be given. */
static mlc_status inherit_shards(const mlc_cache_options *options, uint32_t shards,
                                 mlc_cache_plan *plan, mlc_error *error) {
    uint64_t parts = shards > 1 ? VALUE_PARTS / 2 : LONE_VALUE_PARTS;
    uint64_t least = MLC_MAX(MIN_SHARD_BYTES, plan->max_value_bytes * parts);
    uint64_t shard_bytes = options->memory_bytes / shards;
    if (shard_bytes < least || shard_bytes > MAX_SHARD_BYTES)
        return mlc_fail(error, MLC_BAD_ARGUMENT, "the saved shards do not suit this memory limit");
    plan->shards = shards;
    return MLC_OK;
}

/* A segment is at least a page, so that a free one can be given back to the system. */
static mlc_status plan_segments(mlc_cache_plan *plan, mlc_error *error) {
    uint64_t segment =
        MLC_MIN(mlc_round_down_pow2(plan->shard_bytes / PLANNED_SEGMENTS), MAX_SEGMENT_BYTES);
    plan->segment_shift =
        (unsigned)__builtin_ctzll(MLC_MAX(segment, (uint64_t)sysconf(_SC_PAGESIZE)));
    if (plan->shard_bytes >> plan->segment_shift < MIN_SEGMENTS)
        return mlc_fail(error, MLC_BAD_ARGUMENT,
                        "a shard has %" PRIu64 " bytes, and with this page size needs %" PRIu64,
                        plan->shard_bytes, (uint64_t)MIN_SEGMENTS << plan->segment_shift);
    return MLC_OK;
}

static mlc_status plan_trace(const mlc_cache_options *options, mlc_cache_plan *plan,
                             mlc_error *error) {
    double rate = options->trace_sample_rate;
    if (!(rate >= 0 && rate <= 1))
        return mlc_fail(error, MLC_BAD_ARGUMENT,
                        "the trace's sample rate is %g, and must be from 0 to 1", rate);
    if (options->trace_compressor && !options->trace_path)
        return mlc_fail(error, MLC_BAD_ARGUMENT, "a compressor needs a trace file");
    plan->trace_sample_rate = rate > 0 ? rate : 1;
    if (options->trace_path)
        plan->trace_slots =
            (uint32_t)MLC_CLAMP(mlc_round_down_pow2(options->memory_bytes / (2 * MLC_KIB)),
                                (uint64_t)MIN_TRACE_SLOTS, (uint64_t)MAX_TRACE_SLOTS);
    return MLC_OK;
}

uint64_t mlc_shard_fixed_bytes(const mlc_cache_plan *plan) {
    return sizeof(mlc_shard) + plan->miss_slots * sizeof(uint16_t) +
           plan->departure_sets * sizeof(mlc_departure_set) +
           plan->use_cells * sizeof(mlc_use_cell);
}

/* Beyond its limit, a pool has room for copies and for what preempted readers hold back. */
uint64_t mlc_cache_plan_pool_bytes(const mlc_cache_plan *plan, uint32_t shards) {
    uint64_t limit_bytes = plan->max_memory_bytes / plan->shards * shards;
    return limit_bytes + limit_bytes / 8 + 4 * (uint64_t)plan->max_value_bytes + MLC_MIB;
}

/* Addresses cost nothing, unless the target has few or the process has a limit on them. */
static bool has_ample_addresses(void) {
    struct rlimit limit;
    return sizeof(void *) >= 8 && getrlimit(RLIMIT_AS, &limit) == 0 &&
           limit.rlim_cur == RLIM_INFINITY;
}

/* Addresses are set aside at the start for the highest limit, and that decides the groups. */
static mlc_status plan_growth(const mlc_cache_options *options, mlc_cache_plan *plan,
                              mlc_error *error) {
    uint64_t memory = options->memory_bytes,
             most = MLC_MIN(MAX_SHARD_BYTES * plan->shards, MAX_MEMORY_BYTES);
    uint64_t wanted = options->max_memory_bytes;
    if (wanted && (wanted < memory || wanted > most))
        return mlc_fail(error, MLC_BAD_ARGUMENT,
                        "the highest memory limit is %" PRIu64 " bytes, and must be from %" PRIu64
                        " to %" PRIu64,
                        wanted, memory, most);
    uint64_t usual = has_ample_addresses() ? MLC_MIN(USUAL_GROWTH * memory, most) : memory;
    plan->max_memory_bytes = wanted ? wanted : usual;
    plan->max_index_bytes = plan->max_memory_bytes / plan->shards / INDEX_PARTS;
    plan->groups = 1;
    while (mlc_cache_plan_pool_bytes(plan, (plan->shards - 1) / plan->groups + 1) >
           MLC_POOL_MAX_BYTES)
        plan->groups++;
    return MLC_OK;
}

static void plan_tables(mlc_cache_plan *plan) {
    plan->miss_slots = (uint32_t)MLC_MIN(mlc_round_up_pow2(plan->shard_bytes / BYTES_PER_MISS_SLOT),
                                         (uint64_t)MAX_MISS_SLOTS);
    plan->departure_sets = (uint32_t)MLC_MIN(plan->shard_bytes / BYTES_PER_DEPARTURE_SET,
                                             (uint64_t)MAX_DEPARTURE_SETS);
    plan->policy.shards = plan->shards;
    plan->policy.max_sampled_keys =
        (uint32_t)MLC_CLAMP(mlc_round_down_pow2(plan->shard_bytes / BYTES_PER_SAMPLED_KEY),
                            (uint64_t)MLC_PANEL_MIN_ENTRIES, (uint64_t)MLC_PANEL_MAX_ENTRIES);
    if (plan->policy.ops->see)
        plan->use_cells = plan->policy.max_sampled_keys / SAMPLED_KEYS_PER_USE_CELL;
}

void mlc_cache_plan_share_out(mlc_cache_plan *plan, uint64_t memory_bytes) {
    plan->shard_bytes = (memory_bytes - plan->shared_bytes) / plan->shards;
    plan->policy.capacity_bytes = plan->shard_bytes - mlc_shard_fixed_bytes(plan) -
                                  mlc_gate_max_fixed_bytes(plan->policy.max_sampled_keys) -
                                  ((uint64_t)OVERHEAD_SEGMENTS << plan->segment_shift);
    plan->policy.max_history_bytes =
        plan->never_evicts ? 0 : plan->shard_bytes / 100 * HISTORY_PERCENT;
    if (plan->flash.block_count)
        mlc_flash_plan_share_out(plan);
}

/* The tables and segments keep the sizes that they were given at the start, so the limit can fall
 * only until they would crowd the items out. */
static uint64_t min_memory_bytes(const mlc_cache_plan *plan, uint64_t memory_bytes) {
    uint64_t gate_bytes = mlc_gate_max_fixed_bytes(plan->policy.max_sampled_keys);
    uint64_t shard_bytes =
        mlc_shard_fixed_bytes(plan) + gate_bytes + ((uint64_t)MIN_SEGMENTS << plan->segment_shift);
    if (plan->flash.block_count)
        shard_bytes = MLC_MAX(shard_bytes, mlc_flash_plan_min_shard_bytes(plan));
    uint64_t least = plan->shared_bytes + plan->shards * shard_bytes +
                     2 * (uint64_t)plan->max_value_bytes * plan->groups;
    return MLC_MIN(MLC_MAX(least, MIN_SHARD_BYTES), memory_bytes);
}

mlc_status mlc_cache_plan_for(const mlc_cache_options *options, const mlc_inheritance *inheritance,
                              mlc_cache_plan *plan, mlc_error *error) {
    *plan = (mlc_cache_plan){0};
    for (size_t i = 0; i < MLC_COUNT(options->reserved); i++)
        if (options->reserved[i])
            return mlc_fail(error, MLC_UNSUPPORTED,
                            "an option is set that this release does not have");
    if (options->never_evicts && options->flash_path)
        return mlc_fail(error, MLC_BAD_ARGUMENT, "a cache that never evicts has no use for flash");
    plan->never_evicts = options->never_evicts;
    plan->stamps_uses = options->stamps_uses;
    plan->losses = (mlc_losses){options->on_loss, options->loss_context};
    MLC_TRY(choose_policy(options, plan, error));
    MLC_TRY(choose_shards(options, plan, error));
    if (inheritance)
        MLC_TRY(inherit_shards(options, inheritance->shards, plan, error));
    MLC_TRY(plan_growth(options, plan, error));
    MLC_TRY(plan_trace(options, plan, error));
    plan->reader_slots =
        (uint32_t)MLC_CLAMP(options->memory_bytes / BYTES_PER_READER_SLOT,
                            (uint64_t)MLC_MIN_READER_SLOTS, (uint64_t)MLC_MAX_READER_SLOTS);
    plan->shared_bytes = sizeof(mlc_cache) + plan->groups * sizeof(mlc_group) +
                         plan->reader_slots * sizeof(mlc_reader_slot) +
                         mlc_recorder_bytes(plan->trace_slots, options->trace_compressor);
    plan->shard_bytes = (options->memory_bytes - plan->shared_bytes) / plan->shards;
    MLC_TRY(plan_segments(plan, error));
    plan_tables(plan);
    mlc_cache_plan_share_out(plan, options->memory_bytes);
    MLC_TRY(mlc_flash_plan_for(options, inheritance, plan, error));
    plan->min_memory_bytes = min_memory_bytes(plan, options->memory_bytes);
    return MLC_OK;
}
