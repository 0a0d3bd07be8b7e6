#include "policy/table.h"

// clang-format off
#define POLICIES(ROW) \
    ROW(adaptive_clock) ROW(ml_clock) \
    /* Textbook. */ \
    ROW(fifo) ROW(lru) ROW(clock) ROW(second_chance) ROW(enhanced_second_chance) ROW(aging) \
    ROW(lfu) ROW(mfu) ROW(mru) ROW(random) \
    /* CLOCK's relatives. */ \
    ROW(car) ROW(clock_pro) ROW(sieve) ROW(s3fifo) \
    /* Lazy promotion. */ \
    ROW(delay_clock) ROW(age) ROW(delay_lru) ROW(prob_lru) ROW(batch_lru) \
    /* General. */ \
    ROW(arc) ROW(two_q) ROW(slru) ROW(lirs) ROW(w_tinylfu) \
    /* Web. */ \
    ROW(size) ROW(gdsf) ROW(hyperbolic) ROW(similar_cache) ROW(slab_lru) \
    /* Oracles. */ \
    ROW(offline_clock) ROW(popularity_clock) ROW(belady)
// clang-format on

#define DECLARE(name) extern const mlc_policy_type mlc_policy_##name;
#define POINT_AT(name) &mlc_policy_##name,

POLICIES(DECLARE)
static const mlc_policy_type *const built_in[] = {POLICIES(POINT_AT)};
static const mlc_policy_type *added[MLC_ADDED_POLICIES_MAX];
static size_t added_count;

const mlc_policy_type *mlc_policy_at(size_t index) {
    if (index < MLC_COUNT(built_in))
        return built_in[index];
    index -= MLC_COUNT(built_in);
    return index < added_count ? added[index] : NULL;
}

mlc_status mlc_policy_find(mlc_text name, const mlc_policy_type **type, mlc_error *error) {
    mlc_suggestion suggestion = {.typed = name};
    for (size_t i = 0; (*type = mlc_policy_at(i)); i++) {
        if (mlc_name_is(name, (*type)->name) ||
            ((*type)->other_names && mlc_name_in(name, (*type)->other_names, NULL)))
            return MLC_OK;
        mlc_suggestion_offer(&suggestion, (*type)->name);
    }
    if (suggestion.best)
        return mlc_fail(error, MLC_BAD_ARGUMENT, "unknown policy '%.*s'; did you mean %s?",
                        MLC_QUOTE(name), suggestion.best);
    return mlc_fail(error, MLC_BAD_ARGUMENT, "unknown policy '%.*s'; `mlclock policies` lists them",
                    MLC_QUOTE(name));
}

bool mlc_policy_add(const mlc_policy_type *type) {
    const mlc_policy_type *taken;
    mlc_text name = mlc_text_of(type->name);
    if (added_count == MLC_COUNT(added) || mlc_name_is(name, "all") ||
        mlc_policy_find(name, &taken, &(mlc_error){0}) == MLC_OK)
        return false;
    added[added_count++] = type;
    return true;
}
