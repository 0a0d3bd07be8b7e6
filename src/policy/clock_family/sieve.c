/* SIEVE: CLOCK's bit and hand, but survivors stay where they are, so nothing is ever promoted. */
#include "policy/parts/queues.h"

enum { QUEUE };

typedef struct sieve {
    uint32_t hand; /* a node; the list's own when the hand is to start from the tail */
} sieve;

MLC_INLINE bool hit(mlc_policy *policy, mlc_access access) {
    uint8_t *mark = mlc_mark_of_access(policy, access);
    if (!*mark)
        return false;
    *mark |= MLC_MARK_REFERENCED;
    return true;
}

static inline uint32_t hand(const mlc_policy *policy) {
    const sieve *self = policy->state;
    return self->hand == QUEUE ? mlc_tail_of(policy, QUEUE) : self->hand - MLC_LISTS_MAX;
}

MLC_INLINE bool admit(mlc_policy *policy, mlc_access access) {
    sieve *self = policy->state;
    while (mlc_lacks_room(policy, access)) {
        uint32_t id = hand(policy);
        self->hand = ((const mlc_link *)policy->links.data)[mlc_list_node(id)].newer;
        if (*mlc_mark(policy, id) & MLC_MARK_REFERENCED)
            *mlc_mark(policy, id) = QUEUE + 1;
        else
            mlc_evict_to(policy, MLC_NO_LIST, id, access.sized);
    }
    mlc_store_in(policy, QUEUE, access);
    return true;
}

static void remove_resident(mlc_policy *policy, mlc_access access) {
    sieve *self = policy->state;
    if (self->hand == mlc_list_node(access.id))
        self->hand = ((const mlc_link *)policy->links.data)[self->hand].newer;
    mlc_evict_to(policy, MLC_NO_LIST, access.id, access.sized);
}

MLC_DEFINE_REPLAY(hit, admit)

const mlc_policy_type mlc_policy_sieve = {
    .name = "sieve",
    .summary = "a hand that passes over referenced objects without moving them",
    .source = "Zhang and others, NSDI 2024",
    .state_bytes = sizeof(sieve),
    .resident_lists = 1,
    .replay = replay,
    .kv = {.remove = remove_resident},
    .hand = hand,
};
