#include "sim/kv_replay.h"

#include "base/size.h"
#include "policy/parts/writes.h"
#include "sim/fills.h"

#include <stdlib.h>

enum { MS_PER_SECOND = 1000 };

/* The cause that a miss would have while the key's value is valid. */
#define VALID MLC_CAUSE_EVICTED

typedef struct key_state {
    uint64_t last_size;   /* that the trace gave, whatever the cache did; 0 if it has given none */
    uint64_t stored_size; /* of the value that was last offered to the policy */
    uint32_t ttl_seconds; /* the last that the trace gave */
    uint8_t cause;        /* an mlc_cause: what a miss would be put down to */
    bool is_listed : 1;   /* in `stored_ids` */
    bool owes_bytes : 1;  /* a miss was counted before the trace had given a size */
    mlc_fill_past past;
} key_state;

struct mlc_kv_replay {
    mlc_kv_driver driver; /* first, so that it leads back here */
    mlc_breakdown *breakdown;
    mlc_array keys;       /* of key_state, by id */
    mlc_heap expiries;    /* the valid values that have a TTL, resident or not, by their expiry */
    mlc_array stored_ids; /* the keys stored since the last flush, so that it need visit no other */
    size_t stored_count;
    mlc_fills fills;

    /* For the batch in hand. */
    mlc_policy *policy;
    mlc_hit_step *hit;
    mlc_admit_step *admit;
};

static key_state *key_of(const mlc_kv_replay *replay, uint32_t id) {
    return (key_state *)replay->keys.data + id;
}

static mlc_tally *tally_of(const mlc_kv_replay *replay, const mlc_kv_event *event) {
    assert(event->namespace_row < MLC_NAMESPACE_ROWS);
    return &replay->breakdown->by_namespace[event->namespace_row];
}

static bool is_resident(const mlc_kv_replay *replay, uint32_t id) {
    return key_of(replay, id)->cause == VALID && mlc_policy_holds(replay->policy, id);
}

static void tell(const mlc_kv_replay *replay, mlc_kv_step *step, mlc_access access) {
    if (step)
        step(replay->policy, access);
}

static void set_expiry(mlc_kv_replay *replay, uint32_t id, uint64_t expiry_ms) {
    uint64_t *current_ms = (uint64_t *)replay->policy->expiries_ms.data + id;
    bool is_in_heap = key_of(replay, id)->cause == VALID && *current_ms != MLC_NEVER;
    mlc_ranked entry = {.rank = expiry_ms, .id = id};
    if (is_in_heap && expiry_ms == MLC_NEVER)
        mlc_heap_remove(&replay->expiries, id);
    else if (is_in_heap)
        mlc_heap_rerank(&replay->expiries, entry);
    else if (expiry_ms != MLC_NEVER)
        mlc_heap_push(&replay->expiries, entry);
    *current_ms = expiry_ms;
}

/* Lets the key's last TTL run from now. */
static void start_ttl(mlc_kv_replay *replay, mlc_access access) {
    uint64_t ttl_ms = (uint64_t)access.kv->ttl_seconds * MS_PER_SECOND, expiry_ms;
    bool never = !ttl_ms || __builtin_add_overflow(access.kv->event->time_ms, ttl_ms, &expiry_ms);
    set_expiry(replay, access.id, never ? MLC_NEVER : expiry_ms);
}

/* An evicted value gets the TTL too, since its misses are due to the eviction for that long. */
static void change_ttl(mlc_kv_replay *replay, mlc_access access) {
    if (access.kv->event->ttl_seconds == MLC_TTL_NOT_GIVEN ||
        key_of(replay, access.id)->cause != VALID)
        return;
    start_ttl(replay, access);
    if (is_resident(replay, access.id))
        tell(replay, replay->policy->type->kv.expiry_changed, access);
}

/* Ends the value of `id`, which need not be the event's own key. */
static void end_value(mlc_kv_replay *replay, mlc_access access, uint32_t id, mlc_cause cause) {
    key_state *key = key_of(replay, id);
    if (key->cause != VALID)
        return;
    mlc_kv_access kv = {.event = access.kv->event, .ttl_seconds = key->ttl_seconds};
    access.id = id;
    access.size = key->stored_size;
    access.kv = &kv;
    if (is_resident(replay, id))
        mlc_remove(replay->policy, access);
    set_expiry(replay, id, MLC_NEVER);
    key->cause = (uint8_t)cause;
}

static void remove_expired(mlc_kv_replay *replay, mlc_access access) {
    const mlc_heap *expiries = &replay->expiries;
    while (expiries->count > 0 && mlc_heap_lowest(expiries).rank <= access.kv->event->time_ms)
        end_value(replay, access, mlc_heap_lowest(expiries).id, MLC_CAUSE_EXPIRED);
}

/* Gives a resident a value of `access.size`, and leaves its expiry as it is. */
static void overwrite(mlc_kv_replay *replay, mlc_access access) {
    mlc_policy *policy = replay->policy;
    mlc_admit_step *step = policy->type->kv.overwrite;
    key_state *key = key_of(replay, access.id);
    if (access.size > policy->capacity) {
        access.size = key->stored_size;
        mlc_remove(policy, access);
        return;
    }
    key->stored_size = access.size;
    if (step ? step(policy, access) : mlc_readmit(policy, access, replay->admit))
        policy->used += access.size;
}

/* Stores a key that is not resident. */
static void insert(mlc_kv_replay *replay, mlc_access access) {
    mlc_policy *policy = replay->policy;
    key_state *key = key_of(replay, access.id);
    start_ttl(replay, access);
    key->cause = VALID;
    key->stored_size = access.size;
    if (!key->is_listed)
        ((uint32_t *)replay->stored_ids.data)[replay->stored_count++] = access.id;
    key->is_listed = true;
    if (access.size <= policy->capacity && replay->admit(policy, access)) {
        policy->used += access.size;
        policy->counts.insertions++;
    }
}

/* Returns whether it hit. Some policies evict as they handle a hit, even the object itself. */
static bool use(mlc_kv_replay *replay, mlc_access access) {
    bool is_hit = replay->hit(replay->policy, access);
    assert(!is_hit || key_of(replay, access.id)->cause == VALID);
    if (!is_hit)
        tell(replay, replay->policy->type->kv.missed, access);
    return is_hit;
}

static void count_request(mlc_kv_replay *replay, mlc_access access, bool is_hit) {
    const mlc_kv_event *event = access.kv->event;
    mlc_counts *counts = &replay->policy->counts;
    counts->requests++;
    counts->requested_bytes += access.size;
    if (is_hit)
        return;
    counts->misses++;
    counts->missed_bytes += access.size;
    tally_of(replay, event)->misses[event->op][key_of(replay, access.id)->cause]++;
}

/* A recorded miss gives only the size of its key, so it is counted at the last size that the key
 * had. If there is none, its fill makes up the difference: see settle_bytes. */
static uint64_t size_of_request(key_state *key, mlc_access access) {
    if (!access.kv->event->lacks_size) {
        key->last_size = access.size;
        key->owes_bytes = false;
    } else if (key->last_size == 0 || key->owes_bytes) {
        key->last_size = access.size;
        key->owes_bytes = true;
    }
    return key->last_size;
}

static void settle_bytes(mlc_kv_replay *replay, key_state *key, mlc_access store) {
    if (key->owes_bytes && store.kv->is_fill && store.size > key->last_size) {
        replay->policy->counts.requested_bytes += store.size - key->last_size;
        replay->policy->counts.missed_bytes += store.size - key->last_size;
    }
    key->owes_bytes = false;
    key->last_size = store.size;
}

/* A hit that gives another size shows a write that the trace left out. And an incr that missed in
 * the recording has no line for its write, which it makes here. */
static void follow_hit(mlc_kv_replay *replay, mlc_access access) {
    const mlc_kv_event *event = access.kv->event;
    uint64_t stored_size = key_of(replay, access.id)->stored_size;
    if (event->lacks_size)
        access.size = stored_size;
    bool is_rewritten =
        access.size != stored_size || (event->lacks_size && event->op == MLC_KV_INCR);
    if (is_rewritten && is_resident(replay, access.id))
        overwrite(replay, access);
}

static void replay_request(mlc_kv_replay *replay, mlc_access access) {
    const mlc_kv_event *event = access.kv->event;
    key_state *key = key_of(replay, access.id);
    bool client_fills = mlc_fills_see_request(&replay->fills, &key->past, event, key->ttl_seconds);
    access.size = size_of_request(key, access);
    bool is_hit = use(replay, access);
    count_request(replay, access, is_hit);
    if (event->op == MLC_KV_TOUCH)
        change_ttl(replay, access);
    if (is_hit) {
        follow_hit(replay, access);
    } else if (client_fills) {
        mlc_kv_access fill = *access.kv;
        fill.is_fill = true;
        access.kv = &fill;
        insert(replay, access);
    }
}

static void rewrite(mlc_kv_replay *replay, mlc_access access) {
    if (access.kv->event->ttl_seconds != MLC_TTL_NOT_GIVEN)
        start_ttl(replay, access);
    overwrite(replay, access);
}

/* A recorded fill is like an add. If the key is resident, the miss did not happen here, so the
 * client would have stored nothing, and the old expiry stands. */
static void replay_store(mlc_kv_replay *replay, mlc_access access) {
    mlc_kv_op op = access.kv->event->op;
    settle_bytes(replay, key_of(replay, access.id), access);
    if (is_resident(replay, access.id)) {
        if (op != MLC_KV_ADD && !access.kv->is_fill)
            rewrite(replay, access);
    } else if (op == MLC_KV_REPLACE) {
        change_ttl(replay, access);
    } else {
        insert(replay, access);
    }
}

static void replay_append(mlc_kv_replay *replay, mlc_access access) {
    key_state *key = key_of(replay, access.id);
    uint64_t added = access.sized ? access.size : 0;
    bool was_resident = is_resident(replay, access.id);
    access.size = was_resident ? key->stored_size : MLC_MAX(key->last_size, (uint64_t)1);
    if (key->last_size > 0 && !key->owes_bytes)
        key->last_size = MLC_MIN(key->last_size + added, MLC_SIZE_MAX);
    /* A recording's append adds nothing, and its write is the next line. */
    bool writes = added > 0 || !access.sized;
    if (use(replay, access) && writes && is_resident(replay, access.id)) {
        access.size += added;
        rewrite(replay, access);
    } else {
        change_ttl(replay, access);
    }
}

static void replay_delete(mlc_kv_replay *replay, mlc_access access) {
    if (!is_resident(replay, access.id))
        tell(replay, replay->policy->type->kv.deleted_absent, access);
    end_value(replay, access, access.id, MLC_CAUSE_DELETED);
}

static void replay_flush(mlc_kv_replay *replay, mlc_access access) {
    const uint32_t *ids = replay->stored_ids.data;
    for (size_t i = 0; i < replay->stored_count; i++) {
        end_value(replay, access, ids[i], MLC_CAUSE_DELETED);
        key_of(replay, ids[i])->is_listed = false;
    }
    replay->stored_count = 0;
    assert(replay->policy->used == 0 && replay->expiries.count == 0);
    tell(replay, replay->policy->type->kv.flushed, access);
}

static bool is_store(mlc_kv_op op) {
    return op == MLC_KV_SET || op == MLC_KV_ADD || op == MLC_KV_REPLACE;
}

static void replay_key_event(mlc_kv_replay *replay, mlc_access access) {
    const mlc_kv_event *event = access.kv->event;
    key_state *key = key_of(replay, access.id);
    if (is_store(event->op))
        mlc_fills_see_store(&replay->fills, &key->past, event, key->ttl_seconds);
    if (event->ttl_seconds != MLC_TTL_NOT_GIVEN)
        key->ttl_seconds = event->ttl_seconds;
    mlc_kv_access kv = {.event = event,
                        .ttl_seconds = key->ttl_seconds,
                        .is_fill = is_store(event->op) && event->is_fill};
    access.kv = &kv;

    if (mlc_kv_is_request(event->op))
        replay_request(replay, access);
    else if (is_store(event->op))
        replay_store(replay, access);
    else if (event->op == MLC_KV_APPEND)
        replay_append(replay, access);
    else if (event->op == MLC_KV_EXPIRE)
        change_ttl(replay, access);
    else
        replay_delete(replay, access);
}

static void replay_batch(mlc_kv_driver *driver, mlc_policy *policy, const mlc_batch *batch,
                         mlc_hit_step *hit, mlc_admit_step *admit) {
    mlc_kv_replay *replay = (mlc_kv_replay *)driver;
    replay->policy = policy;
    replay->hit = hit;
    replay->admit = admit;
    for (uint32_t i = 0; i < batch->count && policy->status == MLC_OK; i++) {
        const mlc_kv_event *event = &batch->events[i];
        mlc_access access = {.id = batch->ids[i],
                             .size = batch->sizes_bytes ? batch->sizes_bytes[i] : 1,
                             .position = batch->first_position + i,
                             .sized = batch->sizes_bytes != NULL,
                             .batch = batch,
                             .index = i,
                             .kv = &(mlc_kv_access){.event = event}};
        __builtin_prefetch(key_of(replay, batch->ids[i + MLC_BATCH_LOOKAHEAD]), 1);
        assert(event->op < MLC_KV_OPS);
        tally_of(replay, event)->events[event->op]++;
        remove_expired(replay, access);
        if (event->op == MLC_KV_FLUSH)
            replay_flush(replay, access);
        else
            replay_key_event(replay, access);
    }
}

mlc_kv_replay *mlc_kv_replay_create(mlc_breakdown *breakdown) {
    mlc_kv_replay *replay = calloc(1, sizeof *replay);
    if (replay) {
        replay->driver.replay = replay_batch;
        replay->breakdown = breakdown;
    }
    return replay;
}

void mlc_kv_replay_free(mlc_kv_replay *replay) {
    if (!replay)
        return;
    mlc_array_free(&replay->keys);
    mlc_heap_free(&replay->expiries);
    mlc_array_free(&replay->stored_ids);
    free(replay);
}

mlc_status mlc_kv_replay_feed(mlc_kv_replay *replay, mlc_policy *policy, const mlc_batch *batch,
                              mlc_error *error) {
    uint32_t ids = batch->id_limit;
    if (!mlc_array_reserve(&replay->keys, ids, sizeof(key_state)) ||
        !mlc_heap_reserve(&replay->expiries, replay->expiries.count + batch->count, ids) ||
        !mlc_array_reserve(&replay->stored_ids, ids, sizeof(uint32_t)))
        return mlc_fail(error, MLC_NO_MEMORY, "out of memory running %s", policy->type->name);
    return mlc_policy_drive(policy, &replay->driver, batch, error);
}
