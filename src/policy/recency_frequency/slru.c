/* Segmented LRU, with four equal segments as in libCacheSim. A hit moves an object up a segment,
 * which may push others down. A cache of under four objects has one segment for each. */
#include "policy/parts/queues.h"
#include "policy/parts/writes.h"

enum { SEGMENTS = 4 };

MLC_INLINE int top_segment(const mlc_policy *policy) {
    return (int)MLC_MIN(policy->capacity, (uint64_t)SEGMENTS) - 1;
}

MLC_INLINE uint64_t segment_target(const mlc_policy *policy) {
    return MLC_MAX(policy->capacity / SEGMENTS, (uint64_t)1);
}

/* Each segment is brought to its target before the one above it sheds any more. */
MLC_INLINE void settle(mlc_policy *policy, int top, bool sized) {
    for (int segment = top; segment <= top;) {
        if (policy->amounts[segment] <= segment_target(policy)) {
            segment++;
        } else if (segment == 0) {
            mlc_evict_tail(policy, 0, MLC_NO_LIST, sized);
        } else {
            mlc_promote_to(policy, segment - 1, mlc_tail_of(policy, segment), sized);
            segment--;
        }
    }
}

MLC_INLINE bool hit(mlc_policy *policy, mlc_access access) {
    int segment = mlc_list_of_access(policy, access);
    if (segment == MLC_NO_LIST)
        return false;
    int higher = MLC_MIN(segment + 1, top_segment(policy));
    mlc_promote_to(policy, higher, access.id, access.sized);
    if (higher != segment)
        settle(policy, higher, access.sized);
    return true;
}

MLC_INLINE bool admit(mlc_policy *policy, mlc_access access) {
    if (access.size > segment_target(policy))
        return false;
    for (int lowest = 0; mlc_lacks_room(policy, access);) {
        if (mlc_is_empty(policy, lowest))
            lowest++;
        else
            mlc_evict_tail(policy, lowest, MLC_NO_LIST, access.sized);
    }
    int segment = 0;
    while (segment <= top_segment(policy) &&
           policy->amounts[segment] + access.size > segment_target(policy))
        segment++;
    mlc_store_in(policy, segment > top_segment(policy) ? 0 : segment, access);
    return true;
}

/* As after an admission, the lowest segment may stay above its target. */
static bool overwrite(mlc_policy *policy, mlc_access access) {
    int segment = mlc_list_of(policy, access.id);
    if (!mlc_readmit(policy, access, admit))
        return false;
    if (segment > 0)
        settle(policy, segment, access.sized);
    return true;
}

MLC_DEFINE_REPLAY(hit, admit)

const mlc_policy_type mlc_policy_slru = {
    .name = "slru",
    .other_names = "s4lru|segmented-lru",
    .summary = "four LRU segments; a hit moves an object up one",
    .source = "Karedla and others, 1994",
    .resident_lists = SEGMENTS,
    .list_names = {"s0.", "s1.", "s2.", "s3."},
    .replay = replay,
    .kv = {.overwrite = overwrite},
};
