/* Seeded traces for tests, and a way to run a policy over one request by request. */
#ifndef MLC_TESTS_SAMPLE_H
#define MLC_TESTS_SAMPLE_H

#include "policy/spec.h"

typedef struct sample_shape {
    uint32_t objects, requests;
    unsigned size_bits; /* sizes run from 1 to 2^size_bits; 0 for unit sizes */
    uint64_t seed;
    size_t budget_bytes; /* of the store; 0 sends all of it to a file */
} sample_shape;

/* Skewed requests with bursts and short scans, stored with every column and a census. */
mlc_store *sample_store(sample_shape shape);
mlc_store *sample_store_of(const mlc_request *requests, size_t count, size_t budget_bytes);

/* Each policy with its defaults, and then the settings that take other paths. NULL past the
 * last. */
const char *sample_policy_at(size_t index);
/* It evicts objects that have few requests. */
const mlc_trained *sample_model(void);

typedef struct stepper {
    mlc_policy_spec spec;
    mlc_policy policy;
    const mlc_store *store;
    mlc_store_cursor cursor;
    uint64_t position;
    mlc_entry last; /* the request that the last step ended with */
} stepper;

/* A policy that needs a model gets the one above. */
void stepper_start(stepper *s, const char *policy, const mlc_store *store, uint64_t capacity,
                   uint64_t seed);
/* Replays up to `count` requests. False at the end of the trace. */
bool stepper_step(stepper *s, uint32_t count);
void stepper_stop(stepper *s);

mlc_counts sample_replay(const char *policy, const mlc_store *store, uint64_t capacity,
                         uint32_t step_requests);

#endif
