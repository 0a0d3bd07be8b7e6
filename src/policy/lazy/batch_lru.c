/* LRU that logs hits, and applies them together once enough has been inserted. Only an object's
 * last entry in the log matters, so the log is a list (the second set of links) that holds each id
 * once. */
#include "policy/parts/queues.h"

enum { RATIO };
enum { QUEUE };
enum { LOG, LOG_ENTRIES_PER_UNIT = 100 };

typedef struct batch_lru {
    uint64_t hits, inserted_bytes; /* the latter since the last flush */
} batch_lru;

/* The number of its last hit, from 1; 0 if it is not in the log. */
MLC_INLINE uint64_t *entry_of(const mlc_policy *policy, uint32_t id) {
    return (uint64_t *)policy->objects.data + id;
}

MLC_INLINE void flush(mlc_policy *policy, bool sized) {
    batch_lru *self = policy->state;
    while (!mlc_list_is_empty(policy->more_links.data, LOG)) {
        uint32_t id = mlc_list_pop(policy->more_links.data, LOG);
        bool is_still_logged =
            (self->hits - *entry_of(policy, id)) / LOG_ENTRIES_PER_UNIT < policy->capacity;
        if (is_still_logged && mlc_list_of(policy, id) == QUEUE)
            mlc_promote_to(policy, QUEUE, id, sized);
        *entry_of(policy, id) = 0;
    }
    self->inserted_bytes = 0;
}

MLC_INLINE bool hit(mlc_policy *policy, mlc_access access) {
    batch_lru *self = policy->state;
    mlc_prefetch_links_in(policy->more_links.data, access);
    __builtin_prefetch(entry_of(policy, mlc_upcoming_id(access)), 1);
    if (!*mlc_mark_of_access(policy, access))
        return false;
    if (*entry_of(policy, access.id))
        mlc_list_remove(policy->more_links.data, access.id);
    mlc_list_push(policy->more_links.data, LOG, access.id);
    *entry_of(policy, access.id) = ++self->hits;
    uint64_t period = (uint64_t)(policy->values[RATIO].number * (double)policy->capacity);
    if (self->inserted_bytes >= MLC_MAX(period, (uint64_t)1))
        flush(policy, access.sized);
    return true;
}

MLC_INLINE bool admit(mlc_policy *policy, mlc_access access) {
    batch_lru *self = policy->state;
    self->inserted_bytes += access.size;
    return mlc_admit_at_head(policy, access);
}

MLC_DEFINE_REPLAY(hit, admit)

const mlc_policy_type mlc_policy_batch_lru = {
    .name = "batch-lru",
    .summary = "LRU that promotes in batches, once for each object",
    .source = MLC_LAZY_PROMOTION_SOURCE,
    .params = {[RATIO] = {"ratio", "0.2", "insertions between batches, as a share of the cache", 0,
                          1}},
    .state_bytes = sizeof(batch_lru),
    .object_bytes = sizeof(uint64_t),
    .resident_lists = 1,
    .uses_more_links = true,
    .replay = replay,
};
