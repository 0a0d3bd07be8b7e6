/* Least frequently used. A count starts at 1, and is forgotten on eviction. */
#include "policy/parts/ranking.h"

enum { TIE };
enum { LEAST_RECENT, OLDEST };

MLC_INLINE bool hit(mlc_policy *policy, mlc_access access) {
    if (!mlc_is_ranked(policy, access))
        return false;
    mlc_ranked entry = mlc_heap_entry(&policy->heap, access.id);
    entry.rank++;
    if (policy->values[TIE].word == LEAST_RECENT)
        entry.tie = (uint32_t)access.position;
    return mlc_promote_ranked(policy, entry, access.sized);
}

MLC_INLINE bool admit(mlc_policy *policy, mlc_access access) {
    mlc_evict_lowest(policy, access, 0);
    return mlc_store_ranked(policy, access, 1);
}

MLC_DEFINE_REPLAY(hit, admit)

static void describe(const mlc_policy *policy, uint32_t id, mlc_note *note) {
    mlc_note_count(note, mlc_heap_entry(&policy->heap, id).rank);
}

const mlc_policy_type mlc_policy_lfu = {
    .name = "lfu",
    .summary = "evicts the least often requested",
    .source = "textbook",
    .params = {[TIE] = {"tie", "lru", "among equals, the least recent or the first loaded",
                        .words = "lru|oldest"}},
    .uses_heap = true,
    .replay = replay,
    .legend = "count",
    .describe = describe,
};
