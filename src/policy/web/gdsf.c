/* Greedy-Dual-Size-Frequency: priority = L + count x 10^6 / size, where L is the last victim's
 * priority. The lowest goes, and among equals the least recently requested. */
#include "policy/parts/ranking.h"
#include "policy/parts/writes.h"

/* The bits of a positive double sort as the number does. */
typedef union priority {
    double value;
    uint64_t rank;
} priority;

MLC_INLINE uint64_t *count_of(const mlc_policy *policy, uint32_t id) {
    return (uint64_t *)policy->objects.data + id;
}

MLC_INLINE uint64_t rank_for(const mlc_policy *policy, uint64_t count, uint64_t size) {
    const priority *floor = policy->state;
    return (priority){floor->value + (double)(int64_t)count * 1e6 / (double)(int64_t)size}.rank;
}

MLC_INLINE bool hit(mlc_policy *policy, mlc_access access) {
    __builtin_prefetch(count_of(policy, mlc_upcoming_id(access)), 1);
    if (!mlc_is_ranked(policy, access))
        return false;
    uint64_t rank = rank_for(policy, ++*count_of(policy, access.id),
                             mlc_kept_size(policy, access.id, access.sized));
    return mlc_promote_ranked(policy, (mlc_ranked){rank, access.id, (uint32_t)access.position},
                              access.sized);
}

MLC_INLINE bool store(mlc_policy *policy, mlc_access access, uint64_t count) {
    priority *floor = policy->state;
    floor->rank = mlc_evict_lowest(policy, access, floor->rank);
    *count_of(policy, access.id) = count;
    return mlc_store_ranked(policy, access, rank_for(policy, count, access.size));
}

MLC_INLINE bool admit(mlc_policy *policy, mlc_access access) {
    return store(policy, access, 1);
}

static bool overwrite(mlc_policy *policy, mlc_access access) {
    mlc_remove_from_parts(policy, access);
    return store(policy, access, *count_of(policy, access.id));
}

MLC_DEFINE_REPLAY(hit, admit)

static void describe(const mlc_policy *policy, uint32_t id, mlc_note *note) {
    mlc_note_set(note, "%g",
                 (priority){.rank = mlc_heap_entry(&policy->heap, id).rank}.value / 1e6);
}

const mlc_policy_type mlc_policy_gdsf = {
    .name = "gdsf",
    .summary = "evicts by count over size, with aging",
    .source = "Cherkasova, 1998",
    .state_bytes = sizeof(priority),
    .object_bytes = sizeof(uint64_t),
    .uses_heap = true,
    .replay = replay,
    .kv = {.overwrite = overwrite},
    .legend = "priority",
    .describe = describe,
};
