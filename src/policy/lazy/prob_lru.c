/* LRU in which a hit promotes only by chance. */
#include "policy/parts/queues.h"

enum { PROB };
enum { QUEUE };

MLC_INLINE bool hit(mlc_policy *policy, mlc_access access) {
    if (mlc_list_of_access(policy, access) != QUEUE)
        return false;
    if (mlc_random_unit(&policy->random) < policy->values[PROB].number)
        mlc_promote_to(policy, QUEUE, access.id, access.sized);
    return true;
}

MLC_DEFINE_REPLAY(hit, mlc_admit_at_head)

const mlc_policy_type mlc_policy_prob_lru = {
    .name = "prob-lru",
    .other_names = "lru-prob",
    .summary = "LRU that promotes on a random share of hits",
    .source = MLC_LAZY_PROMOTION_SOURCE,
    .params = {[PROB] = {"prob", "0.5", "the chance that a hit promotes", 0, 1}},
    .resident_lists = 1,
    .replay = replay,
};
