/* Hyperbolic caching: of a sample of the residents, evicts the one with the fewest requests for its
 * time in the cache. */
#include "policy/parts/pool.h"
#include "policy/parts/writes.h"

enum { SAMPLES };
enum { MAX_SAMPLES = 256 };

typedef struct stay {
    uint64_t requests, since_position;
} stay;

MLC_INLINE stay *stay_of(const mlc_policy *policy, uint32_t id) {
    return (stay *)policy->objects.data + id;
}

MLC_INLINE bool hit(mlc_policy *policy, mlc_access access) {
    __builtin_prefetch(stay_of(policy, mlc_upcoming_id(access)), 1);
    stay_of(policy, access.id)->requests++;
    return *mlc_mark_of_access(policy, access);
}

/* Drawing, looking up and comparing are separate passes, so that the cache misses overlap. */
MLC_INLINE uint64_t choose_place(mlc_policy *policy, uint64_t position) {
    uint64_t places[MAX_SAMPLES], samples = (uint64_t)policy->values[SAMPLES].number, chosen = 0;
    uint64_t count = MLC_MIN(samples, policy->pool_count);
    for (uint64_t i = 0; i < count; i++) {
        places[i] = policy->pool_count <= samples ? i : mlc_pool_draw(policy);
        __builtin_prefetch(stay_of(policy, mlc_pool_id(policy, places[i])));
    }
    double longest_wait = -1;
    for (uint64_t i = 0; i < count; i++) {
        const stay *s = stay_of(policy, mlc_pool_id(policy, places[i]));
        double wait =
            (double)(int64_t)(position - s->since_position) / (double)(int64_t)s->requests;
        chosen = wait > longest_wait ? places[i] : chosen;
        longest_wait = MLC_MAX(longest_wait, wait);
    }
    return chosen;
}

MLC_INLINE bool admit(mlc_policy *policy, mlc_access access) {
    while (mlc_lacks_room(policy, access))
        mlc_pool_evict(policy, choose_place(policy, access.position), access);
    *stay_of(policy, access.id) = (stay){1, access.position};
    return mlc_pool_store(policy, access);
}

static bool overwrite(mlc_policy *policy, mlc_access access) {
    stay kept = *stay_of(policy, access.id);
    mlc_readmit(policy, access, admit);
    *stay_of(policy, access.id) = kept;
    return true;
}

MLC_DEFINE_REPLAY(hit, admit)

static void describe(const mlc_policy *policy, uint32_t id, mlc_note *note) {
    const stay *s = stay_of(policy, id);
    mlc_note_set(note, "%.2f", mlc_ratio(s->requests, policy->counts.requests - s->since_position));
}

const mlc_policy_type mlc_policy_hyperbolic = {
    .name = "hyperbolic",
    .summary = "evicts the sampled object with the lowest request rate",
    .source = "Blankstein and others, USENIX ATC 2017",
    .params = {[SAMPLES] = {"samples", "64", "residents to compare", 1, MAX_SAMPLES,
                            .is_whole = true}},
    .object_bytes = sizeof(stay),
    .uses_pool = true,
    .replay = replay,
    .kv = {.overwrite = overwrite},
    .legend = "requests / time in the cache",
    .describe = describe,
};
