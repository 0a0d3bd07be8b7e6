/* The replay loop that policies share. It is inlined into each policy together with that policy's
 * steps, once with sizes and once without, so that no call or test of a flag is left per
 * request. */
#ifndef MLC_POLICY_PARTS_LOOP_H
#define MLC_POLICY_PARTS_LOOP_H

#include "policy/policy.h"

MLC_INLINE uint8_t *mlc_mark(const mlc_policy *policy, uint32_t id) {
    return (uint8_t *)policy->marks.data + id;
}

MLC_INLINE uint32_t mlc_upcoming_id(mlc_access access) {
    return access.batch->ids[access.index + MLC_BATCH_LOOKAHEAD];
}

/* Half as far ahead: what was prefetched for this id has arrived, and can lead on to more. */
MLC_INLINE uint32_t mlc_imminent_id(mlc_access access) {
    return access.batch->ids[access.index + MLC_BATCH_LOOKAHEAD / 2];
}

/* The requested object's mark. Asking also starts a later request's on its way from memory. */
MLC_INLINE uint8_t *mlc_mark_of_access(const mlc_policy *policy, mlc_access access) {
    __builtin_prefetch(mlc_mark(policy, mlc_upcoming_id(access)));
    return mlc_mark(policy, access.id);
}

MLC_INLINE bool mlc_lacks_room(const mlc_policy *policy, mlc_access access) {
    return policy->used + access.size > policy->capacity;
}

MLC_INLINE void mlc_count_promotion(mlc_policy *policy, uint64_t size, bool sized) {
    policy->counts.promotions++;
    if (sized)
        policy->counts.promoted_bytes += size;
}

/* For policies that keep sizes: a resident keeps the size that it came in with. */
MLC_INLINE void mlc_keep_size(mlc_policy *policy, mlc_access access) {
    if (access.sized)
        ((uint64_t *)policy->sizes.data)[access.id] = access.size;
}

MLC_INLINE uint64_t mlc_kept_size(const mlc_policy *policy, uint32_t id, bool sized) {
    return sized ? ((const uint64_t *)policy->sizes.data)[id] : 1;
}

MLC_INLINE uint64_t *mlc_place_of(const mlc_policy *policy, uint32_t id) {
    return (uint64_t *)policy->places.data + id;
}

/* Unlinking writes to both neighbours, whose places are known only once the node has arrived. */
MLC_INLINE void mlc_prefetch_links_in(const mlc_link *links, mlc_access access) {
    mlc_link sooner = links[mlc_list_node(mlc_imminent_id(access))];
    __builtin_prefetch(&links[mlc_list_node(mlc_upcoming_id(access))], 1);
    __builtin_prefetch(&links[sooner.older], 1);
    __builtin_prefetch(&links[sooner.newer], 1);
}

MLC_INLINE void mlc_prefetch_links(const mlc_policy *policy, mlc_access access) {
    mlc_prefetch_links_in(policy->links.data, access);
    if (access.sized)
        __builtin_prefetch((uint64_t *)policy->sizes.data + mlc_upcoming_id(access), 1);
}

MLC_INLINE void mlc_loop(mlc_policy *shared, const mlc_batch *shared_batch, bool sized,
                         mlc_hit_step *hit, mlc_admit_step *admit) {
    /* Storing a mark could alias anything, but not these copies, which can stay in registers. */
    mlc_policy policy = *shared;
    const mlc_batch batch = *shared_batch;
    for (uint32_t i = 0; i < batch.count; i++) {
        mlc_access access = {.id = batch.ids[i],
                             .size = sized ? batch.sizes_bytes[i] : 1,
                             .position = batch.first_position + i,
                             .sized = sized,
                             .batch = &batch,
                             .index = i};
        if (hit(&policy, access))
            continue;
        policy.counts.misses++;
        if (sized)
            policy.counts.missed_bytes += access.size;
        if ((!sized || access.size <= policy.capacity) && admit(&policy, access)) {
            policy.used += access.size;
            policy.counts.insertions++;
        }
    }
    *shared = policy;
}

MLC_INLINE void mlc_replay_steps(mlc_policy *policy, const mlc_batch *batch, mlc_hit_step *hit,
                                 mlc_admit_step *admit) {
    if (batch->events)
        policy->driver->replay(policy->driver, policy, batch, hit, admit);
    else if (batch->sizes_bytes)
        mlc_loop(policy, batch, true, hit, admit);
    else
        mlc_loop(policy, batch, false, hit, admit);
}

/* Defines `replay` for a policy that needs nothing but its two steps. */
#define MLC_DEFINE_REPLAY(hit, admit)                                \
    static void replay(mlc_policy *policy, const mlc_batch *batch) { \
        mlc_replay_steps(policy, batch, hit, admit);                 \
    }

#endif
