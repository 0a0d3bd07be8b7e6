/* W-TinyLFU: a 1% LRU window before a two-segment LRU. An object that leaves the window displaces
 * the main victim only if it has been requested more. Counts stop at 15 and halve periodically;
 * they are exact here, as from a sketch that never collides.
 *
 * The window gives a new object time to collect requests, and the contest at its end keeps a
 * scan from flushing the main part. The winner enters on probation. A hit there moves it to the
 * protected segment, whose overflow goes back on probation. Counts outlive eviction, and halving
 * them lets old popularity fade. */
#include "policy/parts/queues.h"

enum { WINDOW, PROBATION, PROTECTED };
enum { PROTECTED_PERCENT = 80, COUNTS_PER_RESIDENT = 10 };
enum { COUNT_BITS = 4, MAX_COUNT = (1 << COUNT_BITS) - 1 };
enum { HALVINGS_BITS = 32 - COUNT_BITS, HALVINGS_MASK = (1 << HALVINGS_BITS) - 1 };

typedef struct w_tinylfu {
    uint64_t residents, counted;
    uint32_t halvings;
} w_tinylfu;

/* Halving every count at once would visit every object. So each count notes how many halvings it
 * has had, and catches up when it is next looked at. */
typedef struct frequency {
    uint32_t count : COUNT_BITS, halvings : HALVINGS_BITS;
} frequency;

MLC_INLINE frequency *frequency_of(const mlc_policy *policy, uint32_t id) {
    const w_tinylfu *self = policy->state;
    frequency *f = (frequency *)policy->objects.data + id;
    uint32_t missed = (self->halvings - f->halvings) & HALVINGS_MASK;
    *f = (frequency){(uint32_t)f->count >> MLC_MIN(missed, (uint32_t)COUNT_BITS) & MAX_COUNT,
                     self->halvings & HALVINGS_MASK};
    return f;
}

MLC_INLINE void count_request(mlc_policy *policy, mlc_access access) {
    w_tinylfu *self = policy->state;
    __builtin_prefetch((frequency *)policy->objects.data + mlc_upcoming_id(access), 1);
    frequency *f = frequency_of(policy, access.id);
    uint32_t step = f->count < MAX_COUNT;
    f->count = (f->count + step) & MAX_COUNT;
    self->counted += step;
    if (self->counted > COUNTS_PER_RESIDENT * (self->residents + 1)) {
        self->counted /= 2;
        self->halvings++;
    }
}

MLC_INLINE uint64_t window_target(const mlc_policy *policy) {
    return MLC_MAX(policy->capacity / 100, (uint64_t)1);
}

MLC_INLINE bool hit(mlc_policy *policy, mlc_access access) {
    count_request(policy, access);
    int list = mlc_list_of_access(policy, access);
    if (list == MLC_NO_LIST)
        return false;
    mlc_promote_to(policy, list == WINDOW ? WINDOW : PROTECTED, access.id, access.sized);
    while (list == PROBATION &&
           policy->amounts[PROTECTED] >
               mlc_percent_of(policy->capacity - window_target(policy), PROTECTED_PERCENT))
        mlc_promote_to(policy, PROBATION, mlc_tail_of(policy, PROTECTED), access.sized);
    return true;
}

MLC_INLINE void evict(mlc_policy *policy, uint32_t id, bool sized) {
    w_tinylfu *self = policy->state;
    mlc_evict_to(policy, MLC_NO_LIST, id, sized);
    self->residents--;
}

MLC_INLINE uint32_t main_victim(const mlc_policy *policy) {
    return mlc_tail_of(policy, mlc_is_empty(policy, PROBATION) ? PROTECTED : PROBATION);
}

/* The window's tail moves on if the main part has room, or once it has beaten enough victims. */
MLC_INLINE void drain_window(mlc_policy *policy, mlc_access access) {
    uint32_t candidate = mlc_tail_of(policy, WINDOW);
    uint64_t in_main = policy->used - policy->amounts[WINDOW];
    uint64_t main_target = policy->capacity - MLC_MAX(window_target(policy), access.size);
    if (in_main + mlc_kept_size(policy, candidate, access.sized) <= main_target)
        mlc_promote_to(policy, PROBATION, candidate, access.sized);
    else if (in_main && frequency_of(policy, candidate)->count >
                            frequency_of(policy, main_victim(policy))->count)
        evict(policy, main_victim(policy), access.sized);
    else
        evict(policy, candidate, access.sized);
}

MLC_INLINE bool enter_window(mlc_policy *policy, mlc_access access) {
    w_tinylfu *self = policy->state;
    while (!mlc_is_empty(policy, WINDOW) &&
           policy->amounts[WINDOW] + access.size > window_target(policy))
        drain_window(policy, access);
    /* Only for an object larger than the window. */
    while (mlc_lacks_room(policy, access))
        evict(policy, main_victim(policy), access.sized);
    mlc_store_in(policy, WINDOW, access);
    self->residents++;
    return true;
}

/* A write that no miss preceded has not been counted yet, and with 0 it could win no contest. */
MLC_INLINE bool admit(mlc_policy *policy, mlc_access access) {
    if (mlc_is_blind_write(access))
        count_request(policy, access);
    return enter_window(policy, access);
}

static void remove_resident(mlc_policy *policy, mlc_access access) {
    evict(policy, access.id, access.sized);
}

/* An object in the main part has won its contest, and does not pass through the window again. */
static bool overwrite(mlc_policy *policy, mlc_access access) {
    w_tinylfu *self = policy->state;
    int list = mlc_list_of(policy, access.id);
    remove_resident(policy, access);
    if (list == WINDOW)
        return enter_window(policy, access);
    while (mlc_lacks_room(policy, access)) {
        bool is_main_empty = policy->used == policy->amounts[WINDOW];
        evict(policy, is_main_empty ? mlc_tail_of(policy, WINDOW) : main_victim(policy),
              access.sized);
    }
    mlc_store_in(policy, list, access);
    self->residents++;
    return true;
}

MLC_DEFINE_REPLAY(hit, admit)

const mlc_policy_type mlc_policy_w_tinylfu = {
    .name = "w-tinylfu",
    .other_names = "tinylfu",
    .summary = "an LRU window, and a main part that admits by frequency",
    .source = "Einziger and others, ACM TOS 2017",
    .state_bytes = sizeof(w_tinylfu),
    .object_bytes = sizeof(frequency),
    .resident_lists = 3,
    .list_names = {[WINDOW] = "win", [PROBATION] = "prob", [PROTECTED] = "prot"},
    .replay = replay,
    .kv = {.remove = remove_resident, .overwrite = overwrite},
};
