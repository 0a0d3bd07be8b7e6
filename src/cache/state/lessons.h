/* Saving what a policy has learned. Only a gate has anything to save. */
#ifndef MLC_CACHE_STATE_LESSONS_H
#define MLC_CACHE_STATE_LESSONS_H

#include "cache/policies/policy.h"
#include "cache/state/stream.h"

void mlc_save_lessons(mlc_stream *stream, const mlc_cache_policy *policy);

/* Who takes the lessons of one saved policy. */
typedef struct mlc_pupils {
    mlc_cache_policy **policies; /* new ones; there may be none */
    size_t count;
    /* The first has the same keys and the same hash, so it takes what is known of those too. */
    bool has_same_keys;
    int64_t expiry_shift; /* see mlc_shift_expiry */
} mlc_pupils;

void mlc_load_lessons(mlc_stream *stream, mlc_pupils pupils);

#endif
