/* Belady's MIN: evicts the resident whose next request is furthest away. Every miss is stored. With
 * unit sizes, no policy that does the same misses less; size plays no part in the choice, so in
 * bytes it is a strong rival and not a bound. */
#include "policy/parts/ranking.h"

MLC_INLINE uint64_t rank_of(mlc_access access) {
    return ~access.batch->next_positions[access.index];
}

MLC_INLINE bool hit(mlc_policy *policy, mlc_access access) {
    if (!mlc_is_ranked(policy, access))
        return false;
    mlc_heap_rerank(&policy->heap,
                    (mlc_ranked){rank_of(access), access.id, (uint32_t)access.position});
    return true;
}

MLC_INLINE bool admit(mlc_policy *policy, mlc_access access) {
    mlc_evict_lowest(policy, access, 0);
    return mlc_store_ranked(policy, access, rank_of(access));
}

MLC_DEFINE_REPLAY(hit, admit)

static void describe(const mlc_policy *policy, uint32_t id, mlc_note *note) {
    uint64_t next = ~mlc_heap_entry(&policy->heap, id).rank;
    if (next == MLC_NEVER)
        mlc_note_set(note, "-");
    else
        mlc_note_count(note, next + 1);
}

const mlc_policy_type mlc_policy_belady = {
    .name = "belady",
    .other_names = "opt|min|optimal",
    .summary = "evicts the object needed furthest in the future",
    .source = "Belady, 1966",
    .needs = MLC_NEEDS_NEXT_USE,
    .uses_heap = true,
    .replay = replay,
    .legend = "step of its next reference",
    .describe = describe,
};
