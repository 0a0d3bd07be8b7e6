/* The steps that a policy is made of, and what each is told.
 *
 * A replay of reads needs only `hit` and `admit`, which parts/loop.h calls. A key-value replay has
 * a driver, in sim/kv_replay.h, that turns each event into those two and the ones in mlc_kv_steps.
 * The driver alone knows of conditions, expiry and fills. */
#ifndef MLC_POLICY_STEPS_H
#define MLC_POLICY_STEPS_H

#include "trace/batch.h"

typedef struct mlc_policy mlc_policy;

/* What a key-value replay adds to an access. */
typedef struct mlc_kv_access {
    /* The event being replayed, with the time and the namespace. When an object expires or is
     * flushed, this is not an event of its own key. */
    const mlc_kv_event *event;
    uint32_t ttl_seconds; /* the last that was given for the key; 0 for no expiry */
    /* The store answers a miss. Go by this and not by the event, which may be the miss itself. */
    bool is_fill;
} mlc_kv_access;

typedef struct mlc_access {
    uint32_t id;
    uint64_t size;
    uint64_t position; /* from 0; a key-value replay counts every event */
    bool sized;
    const mlc_batch *batch;
    uint32_t index; /* in the batch */
    /* NULL in a replay of reads. There it is a constant, so testing it costs nothing. */
    const mlc_kv_access *kv;
} mlc_access;

/* Called for every use of an object. Returns whether it is resident, after doing the work of a hit
 * if so. */
typedef bool mlc_hit_step(mlc_policy *policy, mlc_access access);
/* Makes room for an object no larger than the cache, and stores it. False if it was refused. The
 * caller adds its size to `used`. */
typedef bool mlc_admit_step(mlc_policy *policy, mlc_access access);
typedef void mlc_kv_step(mlc_policy *policy, mlc_access access);

/* All of these may be NULL. parts/writes.h has what is done in place of the first two. */
typedef struct mlc_kv_steps {
    /* A resident is deleted, expires or outgrows the cache. Takes its size off `used`, and leaves
     * no ghost, since the policy did not choose it. */
    mlc_kv_step *remove;
    /* A resident gets a new value. This is `remove` and then `admit`, but the object keeps its
     * standing, and no promotion is counted. If it is refused, the old value is gone too. */
    mlc_admit_step *overwrite;

    mlc_kv_step *missed;         /* `hit` has returned false; a fill may come now, later or never */
    mlc_kv_step *expiry_changed; /* of a resident, by an event that stores nothing */
    mlc_kv_step *deleted_absent; /* a delete of a key that is not resident */
    mlc_kv_step *flushed;        /* after each resident's `remove`; the id means nothing */
} mlc_kv_steps;

/* What takes the place of the loop for a batch that has events. */
typedef struct mlc_kv_driver {
    void (*replay)(struct mlc_kv_driver *driver, mlc_policy *policy, const mlc_batch *batch,
                   mlc_hit_step *hit, mlc_admit_step *admit);
} mlc_kv_driver;

/* Whether a store is a write that no miss asked for. */
MLC_INLINE bool mlc_is_blind_write(mlc_access access) {
    return access.kv && !access.kv->is_fill;
}

#endif
