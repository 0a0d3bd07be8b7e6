#include "gate/adaptive/traffic.h"

#include "gate/adaptive/review.h"
#include "gate/adaptive/steps.h"

/* A key-value cache serves several applications at once, and none of them should fare worse than
 * under LRU. So neither goal turns large objects away, or gives the first comers long leases. */
mlc_gate_settings mlc_gate_traffic_settings(mlc_goal goal) {
    mlc_gate_settings settings = mlc_gate_settings_for(goal);
    settings.max_classes = MLC_CLASSES;
    settings.spares_large_objects = true;
    settings.spares_first_writes = goal == MLC_GOAL_WRITES;
    settings.fitted.filling_rent_share = 1;
    return settings;
}

void mlc_gate_set_uptime(mlc_gate *gate, mlc_uptime uptime) {
    if (uptime <= gate->pace.uptime)
        return;
    if (gate->pace.uptime == 0)
        gate->pace.measured_at = uptime;
    gate->pace.uptime = uptime;
    gate->controller.shadow.uptime = uptime;
    gate->learner.uptime = uptime;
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
    uint32_t bits = mlc_sampling_bits(hash);
    if (mlc_learner_follows(&gate->learner, bits))
        mlc_learner_set_expiry(&gate->learner, bits, expiry, mlc_gate_now(gate));
}

/* What comes next may be fewer and larger objects, and no review would shrink the ghosts until
 * those had filled the cache. So the table is sized afresh at the next eviction. */
void mlc_gate_hear_flush(mlc_gate *gate) {
    mlc_review_size_ghosts(gate, 0);
    gate->is_full = false;
    mlc_shadow_clear(&gate->controller.shadow);
    mlc_panel_free(&gate->learner.panel);
}

void mlc_gate_overwrite(mlc_gate *gate, mlc_subject *object, const mlc_subject *old) {
    assert(gate->resident_bytes >= old->size_bytes);
    gate->resident_bytes += object->size_bytes - old->size_bytes;
    gate->freed_bytes += old->size_bytes;
    mlc_gate_take_room(gate, object->size_bytes);
    object->history = mlc_history_overwritten(old->history, mlc_gate_now(gate));
    mlc_gate_watch(gate, object);
}

void mlc_gate_forget(mlc_gate *gate, const mlc_subject *resident) {
    gate->freed_bytes += resident->size_bytes;
    mlc_gate_make_ghost(gate, resident);
}

void mlc_gate_forget_all(mlc_gate *gate) {
    gate->freed_bytes += gate->resident_bytes;
    gate->residents = gate->resident_bytes = 0;
}

/* A key that the panel lacks joins it, or the rent would be set as if the cache were empty. */
void mlc_gate_adopt(mlc_gate *gate, const mlc_subject *resident) {
    gate->residents++;
    gate->resident_bytes += resident->size_bytes;
    if (resident->class_id != MLC_NO_CLASS &&
        !mlc_panel_find(&gate->learner.panel, mlc_sampling_bits(resident->hash)))
        mlc_gate_watch(gate, resident);
}

void mlc_gate_end_adopting(mlc_gate *gate, uint64_t capacity_bytes) {
    if (gate->is_full)
        gate->freed_bytes = capacity_bytes - MLC_MIN(gate->resident_bytes, capacity_bytes);
}

/* New room is like freed room: time stands still until newcomers have taken it. The ghosts of a
 * smaller cache must shrink now, since they would otherwise keep the room of its items. */
void mlc_gate_change_capacity(mlc_gate *gate, uint64_t old_bytes, uint64_t new_bytes) {
    double factor = (double)new_bytes / (double)old_bytes;
    uint64_t *shadow_bytes = &gate->controller.shadow.full_capacity_bytes;
    *shadow_bytes = (uint64_t)((double)*shadow_bytes * factor) + 1;
    gate->controller.time_per_byte /= factor;
    if (new_bytes > old_bytes) {
        gate->freed_bytes += gate->is_full ? new_bytes - old_bytes : 0;
        return;
    }
    gate->freed_bytes -= MLC_MIN(gate->freed_bytes, old_bytes - new_bytes);
    if (gate->ghosts_sized_for == 0)
        return;
    /* A change that is under way cannot be turned round, so those ghosts are given up. */
    if (gate->ghosts.pending_count > 0)
        mlc_ghosts_resize(&gate->ghosts, 0);
    mlc_review_size_ghosts(gate, (uint64_t)((double)gate->ghosts_sized_for * factor) + 1);
}
