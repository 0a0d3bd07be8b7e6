/* AGE: CLOCK that evicts the tail, whatever its bit, if its last request is older than a share of
 * the time that the cache takes to turn over. The published code tests only an eviction's first
 * candidate, and its results rest on that, so it is the default. */
#include "policy/parts/sweep.h"

enum { SCALER, TEST };
enum { FIRST, EACH };

typedef struct age {
    uint64_t inserted_bytes;
    bool is_past_first; /* candidate of this eviction */
} age;

MLC_INLINE uint64_t *last_request_of(const mlc_policy *policy, uint32_t id) {
    return (uint64_t *)policy->objects.data + id;
}

MLC_INLINE bool hit(mlc_policy *policy, mlc_access access) {
    __builtin_prefetch(last_request_of(policy, mlc_upcoming_id(access)), 1);
    *last_request_of(policy, access.id) = access.position;
    return mlc_sweep_hit(policy, access);
}

MLC_INLINE bool is_stale(const mlc_policy *policy, uint32_t id, uint64_t position) {
    const age *self = policy->state;
    double turnover = (double)policy->capacity / mlc_ratio(self->inserted_bytes, position + 1);
    return (double)(position - *last_request_of(policy, id)) >=
           turnover * (float)policy->values[SCALER].number;
}

MLC_INLINE bool keeps(mlc_policy *policy, mlc_entry tail, mlc_access access) {
    age *self = policy->state;
    bool is_tested = !self->is_past_first || policy->values[TEST].word == EACH;
    self->is_past_first = mlc_take_reference(policy, tail.id) &&
                          !(is_tested && is_stale(policy, tail.id, access.position));
    return self->is_past_first;
}

MLC_INLINE bool admit(mlc_policy *policy, mlc_access access) {
    age *self = policy->state;
    mlc_sweep_admit(policy, access, keeps);
    self->inserted_bytes += access.size;
    return true;
}

MLC_DEFINE_REPLAY(hit, admit)

const mlc_policy_type mlc_policy_age = {
    .name = "age",
    .summary = "CLOCK that does not promote objects whose last hit is old",
    .source = MLC_LAZY_PROMOTION_SOURCE,
    .params = {[SCALER] = {"scaler", "0.1", "the age limit, in turnovers", 0, 1000},
               [TEST] = {"test", "first", "which candidates of an eviction to test",
                         .words = "first|each"}},
    .state_bytes = sizeof(age),
    .object_bytes = sizeof(uint64_t),
    MLC_SWEEP_PARTS,
    .replay = replay,
};
