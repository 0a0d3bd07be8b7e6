/* Removals and overwrites, worked out from the parts that a policy is made of. A policy needs steps
 * of its own only for state that the parts do not hold. */
#ifndef MLC_POLICY_PARTS_WRITES_H
#define MLC_POLICY_PARTS_WRITES_H

#include "policy/policy.h"

/* Takes a resident out of its ring, list, heap or pool. */
void mlc_remove_from_parts(mlc_policy *policy, mlc_access access);
/* The policy's own `remove` if it has one, and otherwise the above. */
void mlc_remove(mlc_policy *policy, mlc_access access);
/* Removes a resident and admits it again. It gets back its mark and its rank, and goes to the head
 * of the list that it was in. */
bool mlc_readmit(mlc_policy *policy, mlc_access access, mlc_admit_step *admit);

#endif
