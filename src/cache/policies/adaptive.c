/* adaptive-clock: every decision is that of gate/adaptive/gate.h, as in the simulator. */
#include "cache/policies/policy.h"

static bool start(mlc_cache_policy *policy) {
    mlc_gate_settings settings = mlc_gate_settings_for(policy->goal);
    settings.max_ghost_bytes = policy->max_history_bytes;
    policy->gate = mlc_gate_create(&settings, policy->capacity_bytes, policy->seed);
    return policy->gate != NULL;
}

static void stop(mlc_cache_policy *policy) {
    mlc_gate_free(policy->gate);
}

static size_t bytes(const mlc_cache_policy *policy) {
    return sizeof(mlc_gate) + mlc_gate_ghost_bytes(policy->gate);
}

static void see(mlc_cache_policy *policy, const uint64_t *hashes, const uint32_t *sizes_bytes,
                size_t count, bool missed) {
    for (size_t i = 0; i < count; i++)
        mlc_gate_see_shared(policy->gate, hashes[i], sizes_bytes[i], missed);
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

const mlc_cache_policy_ops mlc_cache_ops_adaptive = {.name = "adaptive-clock",
                                                     .start = start,
                                                     .stop = stop,
                                                     .bytes = bytes,
                                                     .see = see,
                                                     .admit = admit,
                                                     .judge = judge,
                                                     .leave = leave};
