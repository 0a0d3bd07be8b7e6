/* Most frequently used, on the theory that a page with a low count has only just arrived. Among
 * equals, the first loaded goes. Ranks are counts inverted. */
#include "policy/parts/ranking.h"

MLC_INLINE bool hit(mlc_policy *policy, mlc_access access) {
    if (!mlc_is_ranked(policy, access))
        return false;
    mlc_ranked entry = mlc_heap_entry(&policy->heap, access.id);
    entry.rank--;
    return mlc_promote_ranked(policy, entry, access.sized);
}

MLC_INLINE bool admit(mlc_policy *policy, mlc_access access) {
    mlc_evict_lowest(policy, access, 0);
    return mlc_store_ranked(policy, access, ~(uint64_t)1);
}

MLC_DEFINE_REPLAY(hit, admit)

static void describe(const mlc_policy *policy, uint32_t id, mlc_note *note) {
    mlc_note_count(note, ~mlc_heap_entry(&policy->heap, id).rank);
}

const mlc_policy_type mlc_policy_mfu = {
    .name = "mfu",
    .summary = "evicts the most often requested",
    .source = "textbook",
    .uses_heap = true,
    .replay = replay,
    .legend = "count",
    .describe = describe,
};
