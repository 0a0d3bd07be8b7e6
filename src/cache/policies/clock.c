/* CLOCK: an item that was hit during its lap gets another. */
#include "cache/policies/policy.h"

static int judge(mlc_cache_policy *policy, mlc_subject *tail, unsigned queue) {
    (void)policy;
    bool is_referenced = tail->history.hits;
    tail->history.hits = 0;
    return is_referenced ? (int)queue : MLC_EVICT;
}

const mlc_cache_policy_ops mlc_cache_ops_clock = {.name = "clock", .judge = judge};
