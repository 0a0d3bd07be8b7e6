#include "policy/policy.h"

#include "policy/parts/rings.h"

#include <math.h>
#include <stdlib.h>

mlc_status mlc_policy_start(mlc_policy *policy, const mlc_policy_setup *setup, mlc_error *error) {
    const mlc_policy_type *type = setup->spec->type;
    *policy = (mlc_policy){.type = type, .capacity = setup->capacity, .threshold = NAN};
    policy->random = mlc_random_seeded(setup->seed);
    memcpy(policy->values, setup->spec->values, sizeof policy->values);
    policy->state = calloc(1, MLC_MAX(type->state_bytes, (size_t)1));
    if (!policy->state)
        return mlc_fail_memory(error);
    return type->start ? type->start(policy, setup, error) : MLC_OK;
}

static bool reserve_links(mlc_array *array, uint32_t id_limit) {
    bool is_first = !array->data;
    if (!mlc_array_reserve(array, mlc_list_node(id_limit), sizeof(mlc_link)))
        return false;
    mlc_link *links = array->data;
    for (uint32_t list = 0; is_first && list < MLC_LISTS_MAX; list++)
        links[list] = (mlc_link){list, list};
    return true;
}

static bool reserve(mlc_policy *policy, const mlc_batch *batch) {
    const mlc_policy_type *type = policy->type;
    bool sized = batch->sizes_bytes != NULL;
    uint32_t ids = policy->id_limit = batch->id_limit;
    uint64_t entries = MLC_MIN(policy->capacity, (uint64_t)ids);

    /* A capacity in bytes says little about how many objects will fit. */
    uint64_t queued = batch->count;
    for (unsigned i = 0; i < type->ring_count; i++)
        queued += mlc_ring_length(&policy->rings[i]);
    entries = type->ring_count ? MLC_MIN(entries, queued) : entries;
    uint64_t slots = batch->events ? mlc_slots_with_holes(entries) : entries;
    for (unsigned i = 0; i < type->ring_count; i++)
        if (!mlc_ring_reserve(&policy->rings[i], slots + 1, sized))
            return false;

    bool keeps_sizes =
        sized && (type->keeps_sizes || type->resident_lists || type->uses_heap || type->uses_pool);
    return mlc_array_reserve(&policy->marks, ids, 1) &&
           mlc_array_reserve(&policy->objects, ids, type->object_bytes) &&
           (!keeps_sizes || mlc_array_reserve(&policy->sizes, ids, sizeof(uint64_t))) &&
           (!type->resident_lists || reserve_links(&policy->links, ids)) &&
           (!type->uses_more_links || reserve_links(&policy->more_links, ids)) &&
           (!type->uses_pool || mlc_array_reserve(&policy->pool, entries, sizeof(uint32_t))) &&
           (!type->uses_heap || mlc_heap_reserve(&policy->heap, entries, ids)) &&
           (!type->reserve || type->reserve(policy, batch, entries));
}

static bool reserve_for_events(mlc_policy *policy, uint32_t id_limit) {
    bool has_places = policy->type->ring_count || policy->type->uses_pool;
    return mlc_array_reserve(&policy->places, has_places ? id_limit : 0, sizeof(uint64_t)) &&
           mlc_array_reserve(&policy->expiries_ms, id_limit, sizeof(uint64_t));
}

static mlc_status run_batch(mlc_policy *policy, const mlc_batch *batch, mlc_error *error) {
    if (!reserve(policy, batch) || (batch->events && !reserve_for_events(policy, batch->id_limit)))
        return mlc_fail(error, MLC_NO_MEMORY, "out of memory running %s", policy->type->name);
    policy->error = error;
    policy->type->replay(policy, batch);
    assert(policy->status != MLC_OK || policy->used <= policy->capacity);
    mlc_counts *counts = &policy->counts;
    if (!batch->sizes_bytes) {
        counts->missed_bytes = counts->misses;
        counts->promoted_bytes = counts->promotions;
    }
    return policy->status;
}

mlc_status mlc_policy_replay(mlc_policy *policy, const mlc_batch *batch, mlc_error *error) {
    assert(!batch->events);
    MLC_TRY(run_batch(policy, batch, error));
    mlc_counts *counts = &policy->counts;
    counts->requests += batch->count;
    counts->requested_bytes += batch->requested_bytes;
    assert(counts->insertions <= counts->misses && counts->misses <= counts->requests);
    return MLC_OK;
}

mlc_status mlc_policy_drive(mlc_policy *policy, mlc_kv_driver *driver, const mlc_batch *batch,
                            mlc_error *error) {
    assert(batch->events);
    policy->driver = driver;
    return run_batch(policy, batch, error);
}

mlc_status mlc_policy_finish(mlc_policy *policy, mlc_error *error) {
    policy->error = error;
    if (policy->type->finish)
        policy->type->finish(policy);
    return policy->status;
}

void mlc_policy_restart(mlc_policy *policy) {
    mlc_array_free(&policy->marks);
    mlc_array_free(&policy->objects);
    mlc_array_free(&policy->sizes);
    mlc_array_free(&policy->links);
    mlc_array_free(&policy->more_links);
    mlc_array_free(&policy->pool);
    mlc_array_free(&policy->places);
    mlc_array_free(&policy->expiries_ms);
    memset(policy->amounts, 0, sizeof policy->amounts);
    policy->pool_count = 0;
    for (unsigned i = 0; i < MLC_RINGS_MAX; i++)
        mlc_ring_free(&policy->rings[i]);
    mlc_heap_free(&policy->heap);
    policy->used = 0;
    policy->id_limit = 0;
    policy->counts = (mlc_counts){0};
}

void mlc_policy_stop(mlc_policy *policy) {
    if (policy->state && policy->type->stop)
        policy->type->stop(policy);
    mlc_policy_restart(policy);
    free(policy->state);
    policy->state = NULL;
}

bool mlc_policy_holds(const mlc_policy *policy, uint32_t id) {
    if (id >= policy->id_limit)
        return false;
    if (policy->type->holds)
        return policy->type->holds(policy, id);
    unsigned mark = ((const uint8_t *)policy->marks.data)[id], lists = policy->type->resident_lists;
    return mark != 0 && (!lists || (mark & MLC_MARK_LIST_MASK) <= lists);
}
