#include "policy/table.h"

#define POLICIES(ROW)     \
    ROW(fifo)             \
    ROW(lru)              \
    ROW(clock)            \
    ROW(adaptive_clock)   \
    ROW(ml_clock)         \
    ROW(offline_clock)    \
    ROW(popularity_clock) \
    ROW(belady)

#define DECLARE(name) extern const mlc_policy_type mlc_policy_##name;
#define POINT_AT(name) &mlc_policy_##name,

POLICIES(DECLARE)
static const mlc_policy_type *const policies[] = {POLICIES(POINT_AT)};

const mlc_policy_type *mlc_policy_at(size_t index) {
    return index < MLC_COUNT(policies) ? policies[index] : NULL;
}

mlc_status mlc_policy_find(mlc_text name, const mlc_policy_type **type, mlc_error *error) {
    mlc_suggestion suggestion = {.typed = name};
    for (size_t i = 0; i < MLC_COUNT(policies); i++) {
        *type = policies[i];
        if (mlc_name_is(name, policies[i]->name))
            return MLC_OK;
        mlc_suggestion_offer(&suggestion, policies[i]->name);
    }
    if (suggestion.best)
        return mlc_fail(error, MLC_BAD_ARGUMENT, "unknown policy '%.*s'; did you mean %s?",
                        MLC_QUOTE(name), suggestion.best);
    return mlc_fail(error, MLC_BAD_ARGUMENT, "unknown policy '%.*s'; `mlclock policies` lists them",
                    MLC_QUOTE(name));
}
