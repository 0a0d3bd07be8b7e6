/* FIFO: every item leaves after one lap, so nothing is ever copied. */
#include "cache/policies/policy.h"

static int judge(mlc_cache_policy *policy, mlc_subject *tail, unsigned queue) {
    (void)policy, (void)tail, (void)queue;
    return MLC_EVICT;
}

const mlc_cache_policy_ops mlc_cache_ops_fifo = {.name = "fifo", .judge = judge};
