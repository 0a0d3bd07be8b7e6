/* CLOCK: the baseline. A hit raises the object's counter, and the hand spends one count on each
 * further lap. The counter is 0 on insertion. */
#include "policy/parts/sweep.h"

enum { BITS };

MLC_INLINE bool counting_hit(mlc_policy *policy, mlc_access access) {
    unsigned top_mark = MLC_CLEAR + (1u << (unsigned)policy->values[BITS].number) - 1;
    uint8_t *mark = mlc_mark_of_access(policy, access);
    if (*mark == MLC_ABSENT)
        return false;
    *mark = (uint8_t)(*mark + (*mark < top_mark));
    return true;
}

MLC_INLINE bool keeps(mlc_policy *policy, mlc_entry tail, mlc_access access) {
    (void)access;
    return --*mlc_mark(policy, tail.id) != MLC_ABSENT;
}

MLC_INLINE bool admit(mlc_policy *policy, mlc_access access) {
    return mlc_sweep_admit(policy, access, keeps);
}

static void replay(mlc_policy *policy, const mlc_batch *batch) {
    if (policy->values[BITS].number == 1)
        mlc_replay_steps(policy, batch, mlc_sweep_hit, admit);
    else
        mlc_replay_steps(policy, batch, counting_hit, admit);
}

const mlc_policy_type mlc_policy_clock = {
    .name = "clock",
    .other_names = "fifo-reinsertion",
    .summary = "a queue that gives each referenced object another lap",
    .source = "Corbató, 1968",
    .params = {[BITS] = {"bits", "1", "width of the reference counter", 1, 7, .is_whole = true}},
    MLC_SWEEP_PARTS,
    .replay = replay,
};
