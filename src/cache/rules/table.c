#include "cache/rules/rule.h"

static const mlc_rule *const rules[] = {&mlc_rule_adaptive, &mlc_rule_clock, &mlc_rule_fifo,
                                        &mlc_rule_trained};

mlc_status mlc_rule_find(const char *name, const mlc_rule **rule, mlc_error *error) {
    char known[96] = "";
    for (size_t i = 0; i < MLC_COUNT(rules); i++) {
        *rule = rules[i];
        if (mlc_name_is(mlc_text_of(name), rules[i]->name))
            return MLC_OK;
        mlc_list_append(known, sizeof known, rules[i]->name);
    }
    return mlc_fail(error, MLC_BAD_ARGUMENT, "unknown policy '%.60s'; the cache has %s", name,
                    known);
}
