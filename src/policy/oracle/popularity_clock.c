/* The thesis's "Optimal Zipf": CLOCK that promotes only the most popular objects of the whole
 * trace, as many as would fit in the cache. Among equals, the one seen first ranks higher. */
#include "policy/parts/sweep.h"

#include <stdlib.h>

enum { RANK };
enum { BY_COUNT, BY_KEY };

typedef struct popularity_clock {
    bool *is_popular; /* by id */
} popularity_clock;

static int compare_ranks(const void *left, const void *right) {
    const mlc_ranked *a = left, *b = right;
    if (a->rank != b->rank)
        return a->rank < b->rank ? -1 : 1;
    return a->id < b->id ? -1 : 1;
}

static void choose_popular(const mlc_census *census, const mlc_ranked *order, uint64_t capacity,
                           bool *is_popular) {
    uint64_t room = capacity;
    for (uint32_t i = 0; i < census->objects; i++) {
        uint64_t size = census->sizes_bytes[order[i].id];
        if (size > capacity)
            continue;
        if (size > room)
            return;
        room -= size;
        is_popular[order[i].id] = true;
    }
}

static mlc_status start(mlc_policy *policy, const mlc_policy_setup *setup, mlc_error *error) {
    popularity_clock *self = policy->state;
    const mlc_census *census = mlc_store_census(setup->store);
    self->is_popular = calloc(census->objects, sizeof *self->is_popular);
    mlc_ranked *order = self->is_popular ? malloc(census->objects * sizeof *order) : NULL;
    if (!order)
        return mlc_fail_memory(error);
    bool by_key = setup->spec->values[RANK].word == BY_KEY;
    for (uint32_t id = 0; id < census->objects; id++)
        order[id] = (mlc_ranked){by_key ? census->keys[id] : ~census->requests[id], id};
    qsort(order, census->objects, sizeof *order, compare_ranks);
    choose_popular(census, order, policy->capacity, self->is_popular);
    free(order);
    return MLC_OK;
}

static void stop(mlc_policy *policy) {
    popularity_clock *self = policy->state;
    free(self->is_popular);
}

MLC_INLINE bool keeps(mlc_policy *policy, mlc_entry tail, mlc_access access) {
    (void)access;
    const popularity_clock *self = policy->state;
    return mlc_take_reference(policy, tail.id) && self->is_popular[tail.id];
}

MLC_INLINE bool admit(mlc_policy *policy, mlc_access access) {
    return mlc_sweep_admit(policy, access, keeps);
}

MLC_DEFINE_REPLAY(mlc_sweep_hit, admit)

const mlc_policy_type mlc_policy_popularity_clock = {
    .name = "popularity-clock",
    .other_names = "optimal-zipf",
    .summary = "CLOCK that promotes only the trace's most popular objects",
    .source = "Al-Araby, ITS 2025",
    .params = {[RANK] = {"rank", "count", "by requests, or by lowest key as in the thesis",
                         .words = "count|key"}},
    .needs = MLC_NEEDS_CENSUS,
    .state_bytes = sizeof(popularity_clock),
    MLC_SWEEP_PARTS,
    .start = start,
    .replay = replay,
    .stop = stop,
};
