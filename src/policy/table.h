/* Every policy that users can name. */
#ifndef MLC_POLICY_TABLE_H
#define MLC_POLICY_TABLE_H

#include "policy/policy.h"

/* NULL past the last. */
const mlc_policy_type *mlc_policy_at(size_t index);
mlc_status mlc_policy_find(mlc_text name, const mlc_policy_type **type, mlc_error *error);

#endif
