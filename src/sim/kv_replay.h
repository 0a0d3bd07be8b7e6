/* The rules of a key-value replay, which docs/key-value.md gives for users. This driver turns each
 * event into the steps of policy/steps.h, and counts the requests and their misses.
 *
 * A key's value is valid from its store until it expires or is deleted. The driver follows that,
 * and asks the policy only whether the key is resident, so it need not hear of evictions: a valid
 * value that is not resident has been evicted. */
#ifndef MLC_SIM_KV_REPLAY_H
#define MLC_SIM_KV_REPLAY_H

#include "policy/policy.h"
#include "sim/breakdown.h"

typedef struct mlc_kv_replay mlc_kv_replay;

/* It adds to `breakdown`, which must outlive it. Returns NULL if memory ran out. */
mlc_kv_replay *mlc_kv_replay_create(mlc_breakdown *breakdown);
/* Accepts NULL. */
void mlc_kv_replay_free(mlc_kv_replay *replay);

/* Every batch must have events and go to the same policy, which may not be an oracle. */
mlc_status mlc_kv_replay_feed(mlc_kv_replay *replay, mlc_policy *policy, const mlc_batch *batch,
                              mlc_error *error);

#endif
