/* adaptive-clock in a key-value replay. It tells the gate what the live cache would, through
 * gate/adaptive/traffic.h. */
#include "policy/learned/adaptive_queues.h"

/* The gate, with its clock set to the time of the event. */
static mlc_gate *gate_at(const mlc_policy *policy, mlc_access access) {
    mlc_gate *gate = ((const adaptive_clock *)policy->state)->gate;
    mlc_gate_set_uptime(gate, uptime_at(access.kv->event->time_ms));
    return gate;
}

static mlc_uptime expiry_of(const mlc_policy *policy, mlc_access access) {
    return uptime_at(mlc_expiry_ms(policy, access.id));
}

bool mlc_adaptive_use(mlc_policy *policy, mlc_access access) {
    mlc_gate *gate = gate_at(policy, access);
    resident *object = resident_of(policy, access.id);
    mlc_use use = {hash_of(policy->state, access.id)};
    __builtin_prefetch(resident_of(policy, mlc_upcoming_id(access)), 1);
    if (object->queue_plus_1) {
        use.size_bytes = (uint32_t)MLC_CLAMP(access.size, (uint64_t)1, (uint64_t)UINT32_MAX);
        use.expiry = expiry_of(policy, access);
        object->history = mlc_history_touch(object->history, mlc_gate_now(gate));
        object->is_fresh = false;
        use.history = object->history;
        use.class_id = object->class_id;
    }
    mlc_gate_hear_use(gate, use);
    return object->queue_plus_1 != 0;
}

/* As in the live cache, an object in its grace is the last to be forced out. Renewing one does not
 * count against the limit on promotions in a row, until every resident could have had its turn. */
static void evict_one(mlc_policy *policy, bool sized) {
    const mlc_gate *gate = ((const adaptive_clock *)policy->state)->gate;
    for (uint64_t promotions = 0, graces = 0;;) {
        int queue = next_queue(policy);
        mlc_entry tail = {mlc_ring_peek(&policy->rings[queue], 0)};
        mlc_subject subject = subject_of(policy, tail, true);
        bool is_forced = mlc_gate_is_in_grace(gate, &subject)
                             ? graces++ >= gate->residents
                             : promotions++ >= MLC_GATE_MAX_PROMOTIONS;
        if (treat_tail(policy, queue, is_forced, sized, true))
            return;
    }
}

/* Tells the gate of a write, makes room for it, and returns the object as the gate knows it. */
static mlc_subject announce(mlc_policy *policy, mlc_access access, mlc_write_kind kind) {
    mlc_subject object = {hash_of(policy->state, access.id), access.size,
                          .expiry = expiry_of(policy, access)};
    mlc_gate *gate = gate_at(policy, access);
    mlc_gate_hear_write(gate, &object, (mlc_write){kind, access.kv->event->namespace_id});
    while (mlc_lacks_room(policy, access))
        evict_one(policy, access.sized);
    return object;
}

bool mlc_adaptive_store(mlc_policy *policy, mlc_access access) {
    mlc_subject newcomer =
        announce(policy, access, access.kv->is_fill ? MLC_WRITE_FILL : MLC_WRITE_BLIND);
    unsigned queue = mlc_gate_admit(gate_at(policy, access), &newcomer);
    join(policy, queue, access.id, &newcomer, access.sized, true);
    return true;
}

/* Takes a resident out of its queue, without telling the gate. */
static mlc_subject take_out(mlc_policy *policy, mlc_access access) {
    resident *object = resident_of(policy, access.id);
    mlc_entry entry = {access.id, mlc_take_from_ring(policy, access.id, access.sized)};
    mlc_subject subject = subject_of(policy, entry, true);
    *object = (resident){0};
    policy->used -= entry.size;
    return subject;
}

bool mlc_adaptive_overwrite(mlc_policy *policy, mlc_access access) {
    unsigned queue = resident_of(policy, access.id)->queue_plus_1 - 1u;
    mlc_subject old = take_out(policy, access);
    mlc_subject object = announce(policy, access, MLC_WRITE_UPDATE);
    mlc_gate_overwrite(gate_at(policy, access), &object, &old);
    join(policy, queue, access.id, &object, access.sized, true);
    return true;
}

void mlc_adaptive_remove(mlc_policy *policy, mlc_access access) {
    mlc_subject gone = take_out(policy, access);
    mlc_gate_forget(gate_at(policy, access), &gone);
    mlc_adaptive_hear_delete(policy, access);
}

void mlc_adaptive_hear_expiry(mlc_policy *policy, mlc_access access) {
    mlc_gate_hear_expiry(gate_at(policy, access), hash_of(policy->state, access.id),
                         expiry_of(policy, access));
}

void mlc_adaptive_hear_delete(mlc_policy *policy, mlc_access access) {
    mlc_gate_hear_expiry(gate_at(policy, access), hash_of(policy->state, access.id),
                         MLC_EXPIRED_NOW);
}

void mlc_adaptive_hear_flush(mlc_policy *policy, mlc_access access) {
    mlc_gate_hear_flush(gate_at(policy, access));
}
