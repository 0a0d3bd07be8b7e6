/* Least recently used. Every hit is a promotion, which is the cost that CLOCK was made to cut. */
#include "policy/parts/loop.h"

enum { QUEUE };

MLC_INLINE bool hit(mlc_policy *policy, mlc_access access) {
    mlc_link *links = policy->links.data;
    __builtin_prefetch(&links[mlc_list_node(mlc_upcoming_id(access))], 1);
    if (!*mlc_mark(policy, access.id))
        return false;
    mlc_list_remove(links, access.id);
    mlc_list_push(links, QUEUE, access.id);
    mlc_count_promotion(policy, mlc_kept_size(policy, access.id, access.sized), access.sized);
    return true;
}

MLC_INLINE bool admit(mlc_policy *policy, mlc_access access) {
    while (mlc_lacks_room(policy, access)) {
        uint32_t victim = mlc_list_pop(policy->links.data, QUEUE);
        *mlc_mark(policy, victim) = false;
        policy->used -= mlc_kept_size(policy, victim, access.sized);
    }
    mlc_list_push(policy->links.data, QUEUE, access.id);
    mlc_keep_size(policy, access);
    *mlc_mark(policy, access.id) = true;
    return true;
}

static void replay(mlc_policy *policy, const mlc_batch *batch) {
    mlc_replay_steps(policy, batch, hit, admit);
}

const mlc_policy_type mlc_policy_lru = {
    .name = "lru",
    .summary = "evicts the least recently requested; promotes on every hit",
    .uses_lists = true,
    .replay = replay,
};
