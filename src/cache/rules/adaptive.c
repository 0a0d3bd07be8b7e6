/* adaptive-clock: every decision is that of gate/adaptive/gate.h, as in the simulator. */
#include "cache/rules/rule.h"

static bool start(mlc_keeper *keeper) {
    mlc_gate_settings settings = mlc_gate_settings_for(keeper->goal);
    settings.max_ghost_bytes = keeper->max_history_bytes;
    keeper->gate = mlc_gate_create(&settings, keeper->capacity_bytes, keeper->seed);
    return keeper->gate != NULL;
}

static void stop(mlc_keeper *keeper) {
    mlc_gate_free(keeper->gate);
}

static size_t bytes(const mlc_keeper *keeper) {
    return sizeof(mlc_gate) + mlc_gate_ghost_bytes(keeper->gate);
}

static void see(mlc_keeper *keeper, const uint64_t *hashes, const uint32_t *sizes_bytes,
                size_t count, bool missed) {
    for (size_t i = 0; i < count; i++)
        mlc_gate_see_shared(keeper->gate, hashes[i], sizes_bytes[i], missed);
}

static int admit(mlc_keeper *keeper, mlc_subject *newcomer, bool may_decline) {
    return may_decline ? mlc_gate_offer(keeper->gate, newcomer)
                       : (int)mlc_gate_admit(keeper->gate, newcomer);
}

static int judge(mlc_keeper *keeper, mlc_subject *tail, unsigned queue) {
    return mlc_gate_judge(keeper->gate, tail, queue);
}

static void leave(mlc_keeper *keeper, const mlc_subject *resident, bool is_evicted) {
    (is_evicted ? mlc_gate_evict : mlc_gate_forget)(keeper->gate, resident);
}

const mlc_rule mlc_rule_adaptive = {.name = "adaptive-clock",
                                    .start = start,
                                    .stop = stop,
                                    .bytes = bytes,
                                    .see = see,
                                    .admit = admit,
                                    .judge = judge,
                                    .leave = leave};
