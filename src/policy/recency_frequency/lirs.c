/* LIRS: keeps the objects whose last reuse distance was low (LIR), and gives the rest (HIR) 1% of
 * the cache. The stack, in the second set of links, holds every object requested since the least
 * recent LIR one; an HIR object that is requested while on it becomes LIR. As in the authors'
 * program, the stack is unbounded, and an immediate repeat changes nothing.
 *
 * That rule compares distances without measuring them. An object that is still on the stack was
 * last requested more recently than the oldest LIR object, so its new distance is the lower of
 * the two, and they change places. Only resident HIR objects are ever evicted, oldest first. An
 * evicted one may stay on the stack, which is how LIRS remembers it. */
#include "policy/parts/queues.h"

enum { HIR, LIR };
enum { STACK };

typedef struct lirs {
    uint32_t last_id_plus_1;
} lirs;

MLC_INLINE bool *is_stacked(const mlc_policy *policy, uint32_t id) {
    return (bool *)policy->objects.data + id;
}

MLC_INLINE uint64_t lir_target(const mlc_policy *policy) {
    uint64_t hir_target =
        MLC_MIN(MLC_MAX(policy->capacity / 100, (uint64_t)2), (policy->capacity + 1) / 2);
    return policy->capacity - hir_target;
}

/* The stack must end with an LIR object. An HIR object below that could not become LIR anyway. */
MLC_INLINE void prune(mlc_policy *policy) {
    mlc_link *stack = policy->more_links.data;
    while (!mlc_list_is_empty(stack, STACK) &&
           mlc_list_of(policy, mlc_list_tail(stack, STACK)) != LIR)
        *is_stacked(policy, mlc_list_pop(stack, STACK)) = false;
}

MLC_INLINE void stack_on_top(mlc_policy *policy, uint32_t id) {
    if (*is_stacked(policy, id))
        mlc_list_remove(policy->more_links.data, id);
    mlc_list_push(policy->more_links.data, STACK, id);
    *is_stacked(policy, id) = true;
    prune(policy);
}

MLC_INLINE void demote_oldest(mlc_policy *policy, bool sized) {
    assert(mlc_list_of(policy, mlc_list_tail(policy->more_links.data, STACK)) == LIR);
    mlc_promote_to(policy, HIR, mlc_list_tail(policy->more_links.data, STACK), sized);
    prune(policy);
}

/* After a request: the object goes on top, and the oldest LIR objects give way if need be. */
MLC_INLINE void settle(mlc_policy *policy, uint32_t id, bool sized) {
    stack_on_top(policy, id);
    while (policy->amounts[LIR] > lir_target(policy))
        demote_oldest(policy, sized);
}

MLC_INLINE bool hit(mlc_policy *policy, mlc_access access) {
    lirs *self = policy->state;
    bool is_repeat = self->last_id_plus_1 == access.id + 1;
    self->last_id_plus_1 = access.id + 1;
    mlc_prefetch_links_in(policy->more_links.data, access);
    __builtin_prefetch(is_stacked(policy, mlc_upcoming_id(access)));
    int list = mlc_list_of_access(policy, access);
    if (list == MLC_NO_LIST || is_repeat)
        return list != MLC_NO_LIST;
    /* The order of LIR objects is that of the stack, so their own list is left as it is. */
    if (list == LIR)
        mlc_count_promotion(policy, mlc_kept_size(policy, access.id, access.sized), access.sized);
    else
        mlc_promote_to(policy, *is_stacked(policy, access.id) ? LIR : HIR, access.id, access.sized);
    settle(policy, access.id, access.sized);
    return true;
}

MLC_INLINE void make_room(mlc_policy *policy, mlc_access access) {
    while (mlc_lacks_room(policy, access)) {
        if (mlc_is_empty(policy, HIR))
            demote_oldest(policy, access.sized);
        mlc_evict_tail(policy, HIR, MLC_NO_LIST, access.sized);
    }
}

MLC_INLINE bool admit(mlc_policy *policy, mlc_access access) {
    make_room(policy, access);
    bool is_lir =
        *is_stacked(policy, access.id) || policy->amounts[LIR] + access.size <= lir_target(policy);
    mlc_store_in(policy, is_lir ? LIR : HIR, access);
    settle(policy, access.id, access.sized);
    return true;
}

static void remove_resident(mlc_policy *policy, mlc_access access) {
    if (*is_stacked(policy, access.id))
        mlc_list_remove(policy->more_links.data, access.id);
    *is_stacked(policy, access.id) = false;
    mlc_evict_to(policy, MLC_NO_LIST, access.id, access.sized);
    prune(policy);
}

/* An object that is off the stack stays off, or a single request would then make it LIR. */
static bool overwrite(mlc_policy *policy, mlc_access access) {
    int list = mlc_list_of(policy, access.id);
    bool was_stacked = *is_stacked(policy, access.id);
    remove_resident(policy, access);
    make_room(policy, access);
    mlc_store_in(policy, list, access);
    if (was_stacked)
        settle(policy, access.id, access.sized);
    return true;
}

MLC_DEFINE_REPLAY(hit, admit)

static void describe(const mlc_policy *policy, uint32_t id, mlc_note *note) {
    mlc_note_set(note, "%s", mlc_list_of(policy, id) == LIR ? "LIR" : "HIR");
}

const mlc_policy_type mlc_policy_lirs = {
    .name = "lirs",
    .summary = "keeps the objects with the lowest reuse distance",
    .source = "Jiang and Zhang, SIGMETRICS 2002",
    .state_bytes = sizeof(lirs),
    .object_bytes = sizeof(bool),
    .resident_lists = 2,
    .uses_more_links = true,
    .replay = replay,
    .kv = {.remove = remove_resident, .overwrite = overwrite},
    .legend = "low or high inter-reference recency",
    .describe = describe,
};
