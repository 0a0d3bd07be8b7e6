/* CLOCK-Pro: LIRS with reference bits. A cold page that is referenced during its test period turns
 * hot. The cold share, from 1% to 99%, grows when a ghost returns and shrinks when a test runs out.
 *
 * The paper has three hands on one circle, each stepping over the pages that are not its own. Here
 * the circle (the second set of links) holds the hot pages and those on test, and the other two
 * hands have lists of their own in the same order, so no step is wasted.
 *
 * A page that is not hot is on test for as long as it is on the circle. The hands are:
 *
 * - The cold hand, at the tail of COLD, which makes room. It evicts a page that is not
 *   referenced, and keeps it as a ghost if it is on test. A referenced page turns hot if it is
 *   on test, and starts a new test if not.
 * - The hot hand, at the tail of the circle, which keeps the hot pages within their share.
 * - The test hand, at the tail of GHOST, which keeps the ghosts within the capacity. */
#include "policy/parts/queues.h"

enum { COLD, HOT, GHOST };
enum { CIRCLE };

typedef struct clock_pro {
    uint64_t cold_target;
    uint32_t last_id_plus_1;
} clock_pro;

MLC_INLINE bool *is_on_circle(const mlc_policy *policy, uint32_t id) {
    return (bool *)policy->objects.data + id;
}

MLC_INLINE void leave_circle(mlc_policy *policy, uint32_t id) {
    if (*is_on_circle(policy, id))
        mlc_list_remove(policy->more_links.data, id);
    *is_on_circle(policy, id) = false;
}

MLC_INLINE void join_circle(mlc_policy *policy, uint32_t id) {
    leave_circle(policy, id);
    mlc_list_push(policy->more_links.data, CIRCLE, id);
    *is_on_circle(policy, id) = true;
}

MLC_INLINE bool is_referenced(const mlc_policy *policy, uint32_t id) {
    return *mlc_mark(policy, id) & MLC_MARK_REFERENCED;
}

/* Neither kind of page is ever left with less than 1% of the cache. */
MLC_INLINE void set_cold_target(mlc_policy *policy, uint64_t target) {
    clock_pro *self = policy->state;
    uint64_t least = MLC_MAX(policy->capacity / 100, (uint64_t)1);
    self->cold_target = MLC_MAX(MLC_MIN(target, policy->capacity - least), least);
}

static mlc_status start(mlc_policy *policy, const mlc_policy_setup *setup, mlc_error *error) {
    (void)setup, (void)error;
    set_cold_target(policy, 0);
    return MLC_OK;
}

MLC_INLINE void end_test(mlc_policy *policy, uint32_t id, bool sized) {
    const clock_pro *self = policy->state;
    uint64_t size = mlc_kept_size(policy, id, sized);
    set_cold_target(policy, self->cold_target - MLC_MIN(self->cold_target, size));
    leave_circle(policy, id);
    if (mlc_list_of(policy, id) == GHOST)
        mlc_leave(policy, id, sized);
}

/* Turns one hot page cold, and ends the tests that it passes on the way. */
MLC_INLINE void run_hot_hand(mlc_policy *policy, bool sized) {
    for (;;) {
        uint32_t id = mlc_list_tail(policy->more_links.data, CIRCLE);
        if (mlc_list_of(policy, id) != HOT) {
            end_test(policy, id, sized);
        } else if (is_referenced(policy, id)) {
            mlc_promote_to(policy, HOT, id, sized);
            join_circle(policy, id);
        } else {
            mlc_promote_to(policy, COLD, id, sized);
            leave_circle(policy, id);
            return;
        }
    }
}

MLC_INLINE void limit_hot(mlc_policy *policy, bool sized) {
    const clock_pro *self = policy->state;
    while (policy->amounts[HOT] > policy->capacity - self->cold_target)
        run_hot_hand(policy, sized);
}

MLC_INLINE void limit_ghosts(mlc_policy *policy, bool sized) {
    while (policy->amounts[GHOST] > policy->capacity)
        end_test(policy, mlc_tail_of(policy, GHOST), sized);
}

MLC_INLINE void step_cold_hand(mlc_policy *policy, bool sized) {
    if (mlc_is_empty(policy, COLD))
        run_hot_hand(policy, sized);
    uint32_t id = mlc_tail_of(policy, COLD);
    bool is_on_test = *is_on_circle(policy, id);
    if (!is_referenced(policy, id)) {
        mlc_evict_to(policy, is_on_test ? GHOST : MLC_NO_LIST, id, sized);
        return;
    }
    mlc_promote_to(policy, is_on_test ? HOT : COLD, id, sized);
    join_circle(policy, id);
    limit_hot(policy, sized);
}

/* As in the authors' program, an immediate repeat changes nothing. */
MLC_INLINE bool hit(mlc_policy *policy, mlc_access access) {
    clock_pro *self = policy->state;
    uint8_t *mark = mlc_mark_of_access(policy, access);
    bool is_resident = mlc_list_is_up_to(mlc_list_of(policy, access.id), HOT);
    if (is_resident && self->last_id_plus_1 != access.id + 1)
        *mark |= MLC_MARK_REFERENCED;
    self->last_id_plus_1 = access.id + 1;
    return is_resident;
}

MLC_INLINE bool admit(mlc_policy *policy, mlc_access access) {
    const clock_pro *self = policy->state;
    /* Until the hot share is first full, new pages go straight into it. */
    bool is_filling = policy->used + access.size <= policy->capacity - self->cold_target;
    while (mlc_lacks_room(policy, access))
        step_cold_hand(policy, access.sized);
    bool has_passed = mlc_list_of(policy, access.id) == GHOST;
    if (has_passed) {
        set_cold_target(policy, self->cold_target + access.size);
        mlc_leave(policy, access.id, access.sized);
    }
    mlc_store_in(policy, has_passed || is_filling ? HOT : COLD, access);
    join_circle(policy, access.id);
    limit_hot(policy, access.sized);
    limit_ghosts(policy, access.sized);
    return true;
}

static void remove_resident(mlc_policy *policy, mlc_access access) {
    leave_circle(policy, access.id);
    mlc_evict_to(policy, MLC_NO_LIST, access.id, access.sized);
}

static bool overwrite(mlc_policy *policy, mlc_access access) {
    int list = mlc_list_of(policy, access.id);
    uint8_t mark = *mlc_mark(policy, access.id);
    bool was_on_circle = *is_on_circle(policy, access.id);
    remove_resident(policy, access);
    while (mlc_lacks_room(policy, access))
        step_cold_hand(policy, access.sized);
    mlc_store_in(policy, list, access);
    *mlc_mark(policy, access.id) = mark;
    if (was_on_circle)
        join_circle(policy, access.id);
    limit_hot(policy, access.sized);
    limit_ghosts(policy, access.sized);
    return true;
}

MLC_DEFINE_REPLAY(hit, admit)

const mlc_policy_type mlc_policy_clock_pro = {
    .name = "clock-pro",
    .summary = "hot and cold pages on a clock, told apart by reuse distance",
    .source = "Jiang, Chen and Zhang, USENIX ATC 2005",
    .state_bytes = sizeof(clock_pro),
    .object_bytes = sizeof(bool),
    .resident_lists = 2,
    .list_names = {[COLD] = "cold", [HOT] = "hot"},
    .uses_more_links = true,
    .start = start,
    .replay = replay,
    .kv = {.remove = remove_resident, .overwrite = overwrite},
};
