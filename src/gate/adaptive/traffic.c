#include "gate/adaptive/traffic.h"

#include "gate/adaptive/review.h"
#include "gate/adaptive/steps.h"

/* Classes are learned while the cache fills, and CLOCK's rule knows nothing of them, so the gate
 * takes over sooner than on a trace of reads. */
mlc_gate_settings mlc_gate_traffic_settings(mlc_goal goal) {
    mlc_gate_settings settings = mlc_gate_settings_for(goal);
    settings.max_classes = MLC_CLASSES;
    settings.handover_turnovers = 0.2f;
    return settings;
}

void mlc_gate_set_uptime(mlc_gate *gate, mlc_uptime uptime) {
    if (uptime <= gate->pace.uptime)
        return;
    if (gate->pace.uptime == 0)
        gate->pace.measured_at = uptime;
    gate->pace.uptime = uptime;
    gate->controller.shadow.uptime = uptime;
}

void mlc_gate_hear_write(mlc_gate *gate, mlc_subject *object, mlc_write write) {
    mlc_shadow_write(&gate->controller.shadow, object->hash, object->size_bytes, object->expiry,
                     write.kind == MLC_WRITE_FILL);
    object->class_id = mlc_classes_assign(&gate->learner.classes, write, object->size_bytes,
                                          mlc_seconds_until(object->expiry, gate->pace.uptime));
    object->is_fresh = true;
}

void mlc_gate_hear_expiry(mlc_gate *gate, uint64_t hash, mlc_uptime expiry) {
    mlc_shadow_set_expiry(&gate->controller.shadow, hash, expiry);
}

/* What comes next may be fewer and larger objects, and no review would shrink the ghosts until
 * those had filled the cache. So the table is sized afresh at the next eviction. */
void mlc_gate_hear_flush(mlc_gate *gate) {
    mlc_ghosts_free(&gate->ghosts);
    gate->ghosts_sized_for = 0;
    mlc_shadow_clear(&gate->controller.shadow);
}

/* The rent follows the room that leases promise, so a lease that ends early is taken off that sum.
 * Leases stretch until they fill the cache, which is by about 1 over the budget. */
static float unused_turnovers(const mlc_gate *gate, const mlc_subject *resident, mlc_stay stay) {
    float used = (float)stay.waited / MLC_TURNOVER * gate->settings.fitted.lease_budget;
    float left = MLC_MAX(gate->settings.lease_turnovers[stay.queue] - used, 0.0f);
    return MLC_MIN(left, mlc_gate_life_turnovers(gate, resident));
}

/* The leases of CLOCK's rule are not in the sum. */
static void amend_grants(mlc_gate *gate, float byte_turnovers) {
    gate->granted_byte_turnovers += byte_turnovers * MLC_MAX(1 - gate->clock_share, 0.0f);
}

void mlc_gate_overwrite(mlc_gate *gate, mlc_subject *object, const mlc_subject *old,
                        mlc_stay stay) {
    assert(gate->resident_bytes >= old->size_bytes);
    gate->resident_bytes += object->size_bytes - old->size_bytes;
    float renewed = unused_turnovers(gate, object, (mlc_stay){stay.queue, 0});
    amend_grants(gate, (float)object->size_bytes * renewed -
                           (float)old->size_bytes * unused_turnovers(gate, old, stay));
    gate->freed_bytes += old->size_bytes;
    uint64_t grown_bytes = mlc_gate_take_room(gate, object->size_bytes);
    gate->leased_bytes += (float)grown_bytes * MLC_MAX(1 - gate->clock_share, 0.0f);
    object->history = mlc_history_overwritten(old->history, mlc_gate_now(gate));
    mlc_gate_sample_update(gate, object);
}

void mlc_gate_forget(mlc_gate *gate, const mlc_subject *resident, mlc_stay stay) {
    amend_grants(gate, -(float)resident->size_bytes * unused_turnovers(gate, resident, stay));
    gate->freed_bytes += resident->size_bytes;
    mlc_gate_make_ghost(gate, resident);
}

/* Graces can promise more room than the cache has. The leases then shrink, and the shortest would
 * go round and round with objects that must be kept, while those that could go wait in longer ones.
 * So when the leases have shrunk this far, the queues are taken as one, oldest first. */
int mlc_gate_next_queue(const mlc_gate *gate, mlc_queue_waits waits) {
    const float min_stretch = 0.5f;
    int chosen = mlc_gate_most_overdue_queue(gate, waits);
    if (chosen == MLC_NO_QUEUE ||
        waits.by_queue[chosen] >=
            min_stretch * MLC_TURNOVER * gate->settings.lease_turnovers[chosen])
        return chosen;
    for (int queue = 0; queue < MLC_LEASES; queue++)
        chosen = waits.by_queue[queue] > waits.by_queue[chosen] ? queue : chosen;
    return chosen;
}

/* While the rent is far too low, each eviction costs dozens of promotions, and reviews alone would
 * take a turnover to end that. */
void mlc_gate_hear_forced_out(mlc_gate *gate, const mlc_subject *victim) {
    const double doublings_per_turnover = 32;
    double turnovers = (double)victim->size_bytes * gate->controller.time_per_byte / MLC_TURNOVER;
    if (gate->clock_share < 1)
        mlc_review_scale_rent(gate, exp2f((float)(doublings_per_turnover * turnovers)));
}
