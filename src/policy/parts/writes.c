#include "policy/parts/writes.h"

#include "policy/parts/pool.h"
#include "policy/parts/queues.h"
#include "policy/parts/rings.h"

void mlc_remove_from_parts(mlc_policy *policy, mlc_access access) {
    const mlc_policy_type *type = policy->type;
    if (type->resident_lists) {
        mlc_evict_to(policy, MLC_NO_LIST, access.id, access.sized);
    } else if (type->uses_pool) {
        mlc_pool_evict(policy, *mlc_place_of(policy, access.id), access);
    } else if (type->uses_heap) {
        mlc_heap_remove(&policy->heap, access.id);
        policy->used -= mlc_kept_size(policy, access.id, access.sized);
    } else {
        assert(type->ring_count > 0);
        policy->used -= mlc_take_from_ring(policy, access.id, access.sized);
    }
    *mlc_mark(policy, access.id) = 0;
}

void mlc_remove(mlc_policy *policy, mlc_access access) {
    assert(mlc_policy_holds(policy, access.id));
    if (policy->type->kv.remove)
        policy->type->kv.remove(policy, access);
    else
        mlc_remove_from_parts(policy, access);
    assert(!mlc_policy_holds(policy, access.id));
}

bool mlc_readmit(mlc_policy *policy, mlc_access access, mlc_admit_step *admit) {
    const mlc_policy_type *type = policy->type;
    uint8_t mark = *mlc_mark(policy, access.id);
    uint64_t rank = type->uses_heap ? mlc_heap_entry(&policy->heap, access.id).rank : 0;
    mlc_remove(policy, access);
    if (!admit(policy, access))
        return false;
    if (type->resident_lists) {
        mlc_leave(policy, access.id, access.sized);
        mlc_enter(policy, (mark & MLC_MARK_LIST_MASK) - 1, access.id, access.sized);
    }
    if (type->uses_heap) {
        mlc_ranked entry = mlc_heap_entry(&policy->heap, access.id);
        entry.rank = rank;
        mlc_heap_rerank(&policy->heap, entry);
    }
    *mlc_mark(policy, access.id) = mark;
    return true;
}
