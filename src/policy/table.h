/* Every policy that users can name. */
#ifndef MLC_POLICY_TABLE_H
#define MLC_POLICY_TABLE_H

#include "policy/policy.h"

enum { MLC_ADDED_POLICIES_MAX = 32 };

/* Adds a plugin's policy. False if its name is taken. Not thread-safe. */
bool mlc_policy_add(const mlc_policy_type *type);
/* NULL past the last. */
const mlc_policy_type *mlc_policy_at(size_t index);
mlc_status mlc_policy_find(mlc_text name, const mlc_policy_type **type, mlc_error *error);

#endif
