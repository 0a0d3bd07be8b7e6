/* adaptive-clock: every decision is that of gate/adaptive/gate.h, as in the simulator. */
#include "cache/key.h"
#include "cache/policies/policy.h"

/* The classes' rows may take one part in this many of the capacity. */
enum { CLASS_MEMORY_PARTS = 100 };
enum { MAX_THINNING = 4 };

static bool start(mlc_cache_policy *policy) {
    mlc_gate_settings settings = mlc_gate_traffic_settings(policy->goal);
    settings.max_ghost_bytes = policy->max_history_bytes;
    settings.resizes_ghosts_in_steps = true;
    settings.max_sampled_keys = policy->max_sampled_keys;
    /* The samples of all the shards add up, and must share the processor's caches. */
    settings.thinning = (uint32_t)MLC_MIN(mlc_round_up_pow2(policy->shards), MAX_THINNING);
    settings.max_classes = (uint32_t)MLC_MIN(
        policy->capacity_bytes / CLASS_MEMORY_PARTS / sizeof(mlc_class), (uint64_t)MLC_CLASSES);
    policy->gate = mlc_gate_create(&settings, policy->capacity_bytes);
    return policy->gate != NULL;
}

static void stop(mlc_cache_policy *policy) {
    mlc_gate_free(policy->gate);
}

static size_t bytes(const mlc_cache_policy *policy) {
    return mlc_gate_bytes(policy->gate);
}

static bool step(mlc_cache_policy *policy) {
    return mlc_ghosts_step(&policy->gate->ghosts, mlc_gate_now(policy->gate));
}

static void resize(mlc_cache_policy *policy, uint64_t old_capacity_bytes) {
    policy->gate->settings.max_ghost_bytes = policy->max_history_bytes;
    mlc_gate_change_capacity(policy->gate, old_capacity_bytes, policy->capacity_bytes);
}

static void see(mlc_cache_policy *policy, const mlc_use *uses, size_t count) {
    mlc_gate_set_uptime(policy->gate, mlc_uptime_now());
    for (size_t i = 0; i < count; i++)
        mlc_gate_sample_use(policy->gate, uses[i]);
}

void mlc_cache_policy_hear_write(mlc_cache_policy *policy, mlc_subject *item, mlc_bytes key,
                                 mlc_write_kind kind) {
    if (!policy->gate)
        return;
    mlc_gate_set_uptime(policy->gate, mlc_uptime_now());
    mlc_namespace_id namespace_id = mlc_namespace_recall(
        &policy->namespace_memo, (mlc_text){key.data, key.length}, policy->seed);
    mlc_gate_hear_write(policy->gate, item, (mlc_write){kind, namespace_id});
}

static int admit(mlc_cache_policy *policy, mlc_subject *newcomer, bool may_decline) {
    if (may_decline)
        return mlc_gate_offer(policy->gate, newcomer);
    return (int)mlc_gate_admit(policy->gate, newcomer);
}

static int judge(mlc_cache_policy *policy, mlc_subject *tail, unsigned queue) {
    return mlc_gate_judge(policy->gate, tail, queue);
}

static void leave(mlc_cache_policy *policy, const mlc_subject *resident, bool is_evicted) {
    if (is_evicted)
        mlc_gate_evict(policy->gate, resident);
    else
        mlc_gate_forget(policy->gate, resident);
}

static void clear(mlc_cache_policy *policy) {
    mlc_gate_forget_all(policy->gate);
    mlc_gate_hear_flush(policy->gate);
}

const mlc_cache_policy_ops mlc_cache_ops_adaptive = {.name = "adaptive-clock",
                                                     .start = start,
                                                     .stop = stop,
                                                     .bytes = bytes,
                                                     .step = step,
                                                     .resize = resize,
                                                     .see = see,
                                                     .admit = admit,
                                                     .judge = judge,
                                                     .leave = leave,
                                                     .clear = clear};
