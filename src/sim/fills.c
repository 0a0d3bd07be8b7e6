#include "sim/fills.h"

#include "base/random.h"

enum {
    USUAL_TOKEN_READS = 2,
    MAX_TOKEN_READS = 8,
    /* A group's reads have a limit if fewer than one in this many of the keys that pass
     * USUAL_TOKEN_READS also pass MAX_TOKEN_READS. */
    KEYS_PER_EXCEPTION = 32,
    MIN_MISSES_TO_JUDGE = 8,
    /* At these counts a group's are halved, so that it follows a change in the clients. */
    MAX_TRIALS = 1 << 10,
    MAX_HITS = 1 << 15,
    MAX_CLAIM = 16,
    MAX_HITS_PER_FILL = 8, /* see may_hide_tokens */
    TTL_SIGNIFICANT_BITS = 3,
};

typedef enum group_kind {
    /* A trial is a key's first recorded miss, and it succeeds if a fill follows. */
    TOKEN_LIKE_KEYS,
    BUSY_KEYS,
    WHOLE_NAMESPACE,
    /* A trial is a key that passes USUAL_TOKEN_READS, and it succeeds at passing MAX_TOKEN_READS.
     */
    REREAD_KEYS,
} group_kind;

static bool has_own_answer(const mlc_fill_past *past) {
    return past->was_filled || past->was_left_missing;
}

/* Applications add jitter to their TTLs, so those within about a fifth of each other are alike. */
static uint32_t rounded_ttl(uint32_t ttl_seconds) {
    int dropped_bits = 32 - __builtin_clz(ttl_seconds | 1) - TTL_SIGNIFICANT_BITS;
    return dropped_bits > 0 ? ttl_seconds >> dropped_bits << dropped_bits : ttl_seconds;
}

/* A group is known by a hash, whose low bits choose its slot and whose high bits are its tag. */
static uint64_t group_hash(group_kind kind, mlc_namespace_id namespace_id, uint32_t ttl_seconds) {
    return mlc_mix64(mlc_mix64((uint64_t)namespace_id << 32 | ttl_seconds) + kind + 1);
}

static uint64_t hash_of_peers(const mlc_fill_past *past, const mlc_kv_event *event,
                              uint32_t ttl_seconds) {
    return group_hash(past->looks_like_token ? TOKEN_LIKE_KEYS : BUSY_KEYS, event->namespace_id,
                      rounded_ttl(ttl_seconds));
}

static uint64_t hash_of_namespace(const mlc_kv_event *event) {
    return group_hash(WHOLE_NAMESPACE, event->namespace_id, 0);
}

/* NULL if the group has no slot. */
static mlc_fill_group *find(mlc_fills *fills, uint64_t hash) {
    mlc_fill_group *group = &fills->groups[hash % MLC_FILL_GROUPS];
    return group->claim > 0 && group->tag == hash >> 32 ? group : NULL;
}

static void fade_if_full(mlc_fill_group *group) {
    if (group->trials < MAX_TRIALS && group->hits < MAX_HITS)
        return;
    group->trials /= 2;
    group->successes /= 2;
    group->hits /= 2;
}

/* A busy group keeps its slot against any number of rare ones. */
static void count_trial(mlc_fills *fills, uint64_t hash) {
    mlc_fill_group *group = &fills->groups[hash % MLC_FILL_GROUPS];
    if (group->claim == 0)
        *group = (mlc_fill_group){.tag = (uint32_t)(hash >> 32)};
    if (group->tag != hash >> 32) {
        group->claim--;
        return;
    }
    if (group->claim < MAX_CLAIM)
        group->claim++;
    group->trials++;
    fade_if_full(group);
}

static void count_success(mlc_fill_group *group) {
    if (group && group->successes < group->trials)
        group->successes++;
}

static void count_hit(mlc_fill_group *group) {
    if (!group)
        return;
    group->hits++;
    fade_if_full(group);
}

static bool limits_reads(const mlc_fill_group *reread) {
    return reread && reread->trials >= KEYS_PER_EXCEPTION * (reread->successes + 1);
}

static void count_read(mlc_fills *fills, mlc_fill_past *past, const mlc_kv_event *request,
                       uint32_t ttl_seconds) {
    if (past->reads > MAX_TOKEN_READS)
        return;
    past->reads = request->op == MLC_KV_GET ? past->reads + 1 : MAX_TOKEN_READS + 1;
    past->looks_like_token = past->reads <= USUAL_TOKEN_READS;
    if (past->looks_like_token || request->op != MLC_KV_GET || !past->is_written ||
        has_own_answer(past))
        return;
    uint64_t hash = group_hash(REREAD_KEYS, request->namespace_id, rounded_ttl(ttl_seconds));
    if (past->reads == USUAL_TOKEN_READS + 1)
        count_trial(fills, hash);
    if (past->reads > MAX_TOKEN_READS)
        count_success(find(fills, hash));
    else
        past->looks_like_token = limits_reads(find(fills, hash));
}

static void see_recorded_miss(mlc_fills *fills, mlc_fill_past *past, const mlc_kv_event *request,
                              uint32_t ttl_seconds) {
    if (!past->awaits_fill && !has_own_answer(past)) {
        if (past->is_written)
            count_trial(fills, hash_of_peers(past, request, ttl_seconds));
        if (request->namespace_id != MLC_NO_NAMESPACE)
            count_trial(fills, hash_of_namespace(request));
    }
    past->awaits_fill = true;
}

static void see_fill(mlc_fills *fills, mlc_fill_past *past, const mlc_kv_event *event,
                     uint32_t ttl_seconds) {
    if (past->awaits_fill && !has_own_answer(past)) {
        if (past->is_written)
            count_success(find(fills, hash_of_peers(past, event, ttl_seconds)));
        count_success(find(fills, hash_of_namespace(event)));
    }
    past->awaits_fill = false;
    past->was_filled = true;
}

static bool can_judge(const mlc_fill_group *group) {
    return group && group->trials >= MIN_MISSES_TO_JUDGE;
}

static bool mostly_fills(const mlc_fill_group *group) {
    return 2 * group->successes > group->trials;
}

/* Without namespaces, tokens share a group with cached queries that were written before they were
 * read. If the tokens never missed in the recording, the group's misses are those of the queries
 * alone. The sign of this is that its fills are few beside its hits. */
static bool may_hide_tokens(const mlc_fill_group *peers, const mlc_fill_past *past,
                            const mlc_kv_event *request) {
    return request->namespace_id == MLC_NO_NAMESPACE && past->looks_like_token &&
           peers->hits > MAX_HITS_PER_FILL * peers->successes;
}

bool mlc_fills_see_request(mlc_fills *fills, mlc_fill_past *past, const mlc_kv_event *request,
                           uint32_t ttl_seconds) {
    /* A key stays in its group while it awaits a fill, so that the fill is counted there. */
    if (!past->awaits_fill)
        count_read(fills, past, request, ttl_seconds);
    if (request->lacks_size) {
        see_recorded_miss(fills, past, request, ttl_seconds);
        return false;
    }
    /* A hit straight after a miss shows a fill that the trace left out. */
    if (past->awaits_fill)
        see_fill(fills, past, request, ttl_seconds);

    if (!past->is_written)
        return true;
    if (has_own_answer(past))
        return past->was_filled;
    mlc_fill_group *peers = find(fills, hash_of_peers(past, request, ttl_seconds));
    count_hit(peers);
    if (can_judge(peers))
        return mostly_fills(peers) && !may_hide_tokens(peers, past, request);
    const mlc_fill_group *whole_namespace = find(fills, hash_of_namespace(request));
    return can_judge(whole_namespace) ? mostly_fills(whole_namespace) : !past->looks_like_token;
}

void mlc_fills_see_store(mlc_fills *fills, mlc_fill_past *past, const mlc_kv_event *store,
                         uint32_t ttl_seconds) {
    if (store->is_fill) {
        see_fill(fills, past, store, ttl_seconds);
        return;
    }
    if (past->awaits_fill)
        past->was_left_missing = true;
    past->awaits_fill = false;
    past->is_written = true;
}
