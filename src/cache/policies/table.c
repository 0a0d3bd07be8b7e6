#include "cache/policies/policy.h"

static const mlc_cache_policy_ops *const policies[] = {
    &mlc_cache_ops_adaptive, &mlc_cache_ops_clock, &mlc_cache_ops_fifo, &mlc_cache_ops_trained};

mlc_status mlc_cache_policy_find(const char *name, const mlc_cache_policy_ops **ops,
                                 mlc_error *error) {
    char known[96] = "";
    for (size_t i = 0; i < MLC_COUNT(policies); i++) {
        *ops = policies[i];
        if (mlc_name_is(mlc_text_of(name), policies[i]->name))
            return MLC_OK;
        mlc_list_append(known, sizeof known, policies[i]->name);
    }
    return mlc_fail(error, MLC_BAD_ARGUMENT, "unknown policy '%.60s'; the cache has %s", name,
                    known);
}
