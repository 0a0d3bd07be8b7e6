/* Second chance, as textbooks have it: CLOCK, but loading a page counts as a reference. */
#include "policy/parts/sweep.h"

MLC_INLINE bool admit(mlc_policy *policy, mlc_access access) {
    mlc_sweep_admit(policy, access, mlc_keeps_referenced);
    *mlc_mark(policy, access.id) = MLC_REFERENCED;
    return true;
}

MLC_DEFINE_REPLAY(mlc_sweep_hit, admit)

const mlc_policy_type mlc_policy_second_chance = {
    .name = "second-chance",
    .summary = "CLOCK with the bit set on loading",
    .source = "Corbató, 1968",
    MLC_SWEEP_PARTS,
    .replay = replay,
};
