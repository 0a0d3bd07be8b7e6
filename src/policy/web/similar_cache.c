/* similarCache: evicts the resident least like the most recently requested one, by the Pearson
 * correlation of five values, each scaled from 0 to 1 over the residents.
 *
 * The paper leaves these open. A value that is equal everywhere scales to 0; an undefined
 * correlation is 0; among equals the least recently requested goes; the reference goes last; time
 * is counted in requests. With more residents than `samples`, a sample stands in for them.
 *
 * The reference is the object requested last. Since it changes with each request, no order can
 * be kept between evictions, and each one starts afresh:
 *
 * 1. gather copies the values of the reference and of the candidates.
 * 2. scale brings each value to the range 0 to 1, so that none outweighs the rest by its unit.
 * 3. choose_place takes the candidate whose values correlate least with the reference's.
 *
 * The aging key is GDSF's: count over size, on top of a floor that each eviction resets. */
#include "base/size.h"
#include "policy/parts/pool.h"
#include "policy/parts/writes.h"

#include <math.h>

enum { SAMPLES };
enum { SIZE, TIME, COUNT, AGING_KEY, NAMESPACE_COUNT, VALUES };

typedef struct object {
    uint64_t last_position, count;
    double aging_key;
    uint32_t namespace_id;
} object;

typedef struct candidate {
    double values[VALUES];
    uint64_t place;
} candidate;

typedef struct similar_cache {
    mlc_array namespace_counts, candidates;
    double floor; /* the last victim's aging key */
    uint32_t reference;
    bool has_sampled;
    const mlc_observer *observer;
} similar_cache;

static object *object_of(const mlc_policy *policy, uint32_t id) {
    return (object *)policy->objects.data + id;
}

static uint64_t sample_limit(const mlc_policy *policy) {
    return policy->values[SAMPLES].word == MLC_NO_WORD ? (uint64_t)policy->values[SAMPLES].number
                                                       : UINT64_MAX;
}

static mlc_status start(mlc_policy *policy, const mlc_policy_setup *setup, mlc_error *error) {
    (void)error;
    similar_cache *self = policy->state;
    self->observer = setup->observer;
    return MLC_OK;
}

static bool reserve(mlc_policy *policy, const mlc_batch *batch, uint64_t entries) {
    similar_cache *self = policy->state;
    uint32_t highest = 0;
    for (uint32_t i = 0; i < batch->count; i++)
        highest = MLC_MAX(highest, batch->namespaces[i]);
    return mlc_array_reserve(&self->namespace_counts, highest + (size_t)1, sizeof(uint64_t)) &&
           mlc_array_reserve(&self->candidates, MLC_MIN(entries, sample_limit(policy)) + 1,
                             sizeof(candidate));
}

static void finish(mlc_policy *policy) {
    const similar_cache *self = policy->state;
    if (self->has_sampled)
        mlc_observe_notice(
            self->observer,
            "similar-cache at %s: compared samples of %s residents; samples=all is exact",
            mlc_format_count(policy->capacity).text, mlc_format_count(sample_limit(policy)).text);
}

static void stop(mlc_policy *policy) {
    similar_cache *self = policy->state;
    mlc_array_free(&self->namespace_counts);
    mlc_array_free(&self->candidates);
}

static candidate candidate_of(const mlc_policy *policy, uint32_t id, uint64_t place, bool sized) {
    const similar_cache *self = policy->state;
    const object *o = object_of(policy, id);
    uint64_t namespace_count = ((const uint64_t *)self->namespace_counts.data)[o->namespace_id];
    return (candidate){{(double)mlc_kept_size(policy, id, sized), (double)o->last_position,
                        (double)o->count, o->aging_key, (double)namespace_count},
                       place};
}

/* Fills in the reference and then the candidates, and returns how many there are in all. */
static size_t gather(mlc_policy *policy, bool sized) {
    similar_cache *self = policy->state;
    candidate *all = self->candidates.data;
    bool samples = policy->pool_count > sample_limit(policy);
    size_t count = 0;
    all[count++] = candidate_of(policy, self->reference, 0, sized);
    for (uint64_t i = 0; i < MLC_MIN(policy->pool_count, sample_limit(policy)); i++) {
        uint64_t place = samples ? mlc_pool_draw(policy) : i;
        if (samples && mlc_pool_id(policy, place) == self->reference)
            place = (place + 1) % policy->pool_count;
        if (mlc_pool_id(policy, place) != self->reference)
            all[count++] = candidate_of(policy, mlc_pool_id(policy, place), place, sized);
    }
    self->has_sampled |= samples;
    return count;
}

static void scale(candidate *all, size_t count) {
    for (int v = 0; v < VALUES; v++) {
        double low = INFINITY, high = -INFINITY;
        for (size_t i = 0; i < count; i++) {
            low = MLC_MIN(low, all[i].values[v]);
            high = MLC_MAX(high, all[i].values[v]);
        }
        for (size_t i = 0; i < count; i++)
            all[i].values[v] = high > low ? (all[i].values[v] - low) / (high - low) : 0;
    }
}

static double correlation(const double *a, const double *b) {
    double mean_a = 0, mean_b = 0, aa = 0, ab = 0, bb = 0;
    for (int v = 0; v < VALUES; v++) {
        mean_a += a[v];
        mean_b += b[v];
    }
    for (int v = 0; v < VALUES; v++) {
        double x = a[v] - mean_a / VALUES, y = b[v] - mean_b / VALUES;
        aa += x * x;
        ab += x * y;
        bb += y * y;
    }
    return aa * bb > 0 ? ab / sqrt(aa * bb) : 0;
}

static uint64_t choose_place(mlc_policy *policy, bool sized) {
    /* Correlations that differ only by rounding are a tie. */
    const double tolerance = 1e-12;
    const similar_cache *self = policy->state;
    candidate *all = self->candidates.data;
    size_t count = gather(policy, sized), chosen = 0;
    double lowest = INFINITY;
    scale(all, count);
    for (size_t i = 1; i < count; i++) {
        double r = correlation(all[0].values, all[i].values);
        if (r < lowest - tolerance ||
            (r <= lowest + tolerance && all[i].values[TIME] < all[chosen].values[TIME])) {
            lowest = r;
            chosen = i;
        }
    }
    /* With no other resident, `chosen` is still the reference, which is then in place 0. */
    return all[chosen].place;
}

MLC_INLINE void note_request(mlc_policy *policy, mlc_access access, uint64_t count) {
    similar_cache *self = policy->state;
    double size = (double)mlc_kept_size(policy, access.id, access.sized);
    *object_of(policy, access.id) =
        (object){access.position, count, self->floor + (double)count / size,
                 access.batch->namespaces[access.index]};
    self->reference = access.id;
}

MLC_INLINE bool hit(mlc_policy *policy, mlc_access access) {
    similar_cache *self = policy->state;
    ((uint64_t *)self->namespace_counts.data)[access.batch->namespaces[access.index]]++;
    if (!*mlc_mark_of_access(policy, access))
        return false;
    note_request(policy, access, object_of(policy, access.id)->count + 1);
    return true;
}

MLC_INLINE bool admit(mlc_policy *policy, mlc_access access) {
    similar_cache *self = policy->state;
    while (mlc_lacks_room(policy, access)) {
        uint64_t place = choose_place(policy, access.sized);
        self->floor = object_of(policy, mlc_pool_id(policy, place))->aging_key;
        mlc_pool_evict(policy, place, access);
    }
    mlc_pool_store(policy, access);
    note_request(policy, access, 1);
    return true;
}

static bool overwrite(mlc_policy *policy, mlc_access access) {
    uint64_t count = object_of(policy, access.id)->count;
    mlc_readmit(policy, access, admit);
    note_request(policy, access, count);
    return true;
}

MLC_DEFINE_REPLAY(hit, admit)

static void describe(const mlc_policy *policy, uint32_t id, mlc_note *note) {
    mlc_note_count(note, object_of(policy, id)->count);
}

const mlc_policy_type mlc_policy_similar_cache = {
    .name = "similar-cache",
    .summary = "evicts the object least correlated with the latest one",
    .source = "Zulfa and others, JOIV 2024",
    .params = {[SAMPLES] = {"samples", "128", "above this many residents, compare a sample", 1, 1e9,
                            .is_whole = true, .words = "all"}},
    .needs = MLC_READS_NAMESPACES,
    .state_bytes = sizeof(similar_cache),
    .object_bytes = sizeof(object),
    .uses_pool = true,
    .start = start,
    .reserve = reserve,
    .replay = replay,
    .kv = {.overwrite = overwrite},
    .finish = finish,
    .stop = stop,
    .legend = "count",
    .describe = describe,
};
