#include "server/sizing/miniature.h"

#include "base/random.h"

/* Each queue is a ring through its head: `newer` of the head is the oldest item. */
typedef struct node {
    uint64_t key;
    uint32_t size_bytes; /* 0 if it is free, or a head */
    mlc_uptime expiry;
    mlc_history history;
    mlc_time joined_at;
    uint16_t older, newer;
    uint16_t next; /* in its bucket, or among the free */
    uint8_t queue;
    uint8_t class_id : MLC_CLASS_BITS, is_fresh : 1;
} node;

static node *node_at(const srv_miniature *cache, unsigned number) {
    return (node *)cache->nodes.data + number;
}

/* The sample has fixed some bits of the key, and a policy needs all of them spread. */
static uint64_t hash_of(uint64_t key) {
    return mlc_mix64(key);
}

static mlc_subject subject_of(const node *item) {
    return (mlc_subject){hash_of(item->key), item->size_bytes, item->history,
                         item->expiry,       item->class_id,   item->is_fresh};
}

static size_t bucket_of(uint64_t key) {
    return (key >> 32) % SRV_MINIATURE_BUCKETS;
}

/* The link that leads to the key's node, or else the end of its bucket. */
static uint16_t *link_to(srv_miniature *cache, uint64_t key) {
    uint16_t *link = &cache->buckets[bucket_of(key)];
    while (*link && node_at(cache, *link)->key != key)
        link = &node_at(cache, *link)->next;
    return link;
}

static void join_queue(srv_miniature *cache, uint16_t number, unsigned queue, mlc_history history) {
    node *item = node_at(cache, number), *head = node_at(cache, queue);
    item->history = history;
    item->joined_at = mlc_cache_policy_now(&cache->policy);
    item->queue = (uint8_t)queue;
    item->newer = (uint16_t)queue;
    item->older = head->older;
    node_at(cache, head->older)->newer = number;
    head->older = number;
}

static void leave_queue(srv_miniature *cache, const node *item) {
    node_at(cache, item->older)->newer = item->newer;
    node_at(cache, item->newer)->older = item->older;
}

static void drop(srv_miniature *cache, uint16_t number, bool is_evicted) {
    node *item = node_at(cache, number);
    mlc_subject subject = subject_of(item);
    mlc_cache_policy_leave(&cache->policy, &subject, is_evicted);
    leave_queue(cache, item);
    *link_to(cache, item->key) = item->next;
    cache->used_bytes -= item->size_bytes;
    *item = (node){.next = cache->first_free};
    cache->first_free = number;
}

static uint16_t find(srv_miniature *cache, uint64_t key) {
    uint16_t number = *link_to(cache, key);
    if (!number || !mlc_has_expired(node_at(cache, number)->expiry))
        return number;
    drop(cache, number, false);
    return 0;
}

static int next_queue(const srv_miniature *cache) {
    mlc_queue_waits waits = {0};
    for (unsigned queue = 0; queue < MLC_LEASES; queue++) {
        const node *oldest = node_at(cache, node_at(cache, queue)->newer);
        if (oldest->size_bytes)
            waits.by_queue[queue] =
                mlc_cache_policy_wait(&cache->policy, oldest->joined_at, oldest->joined_at);
    }
    return mlc_cache_policy_next_queue(&cache->policy, waits, MLC_JUDGE_ITEMS);
}

/* As in the live cache, an item in its grace is the last to be forced out. */
static void evict_one(srv_miniature *cache) {
    for (unsigned promotions = 0, graces = 0;;) {
        int queue = next_queue(cache);
        assert(queue != MLC_NO_QUEUE);
        uint16_t number = node_at(cache, (unsigned)queue)->newer;
        node *tail = node_at(cache, number);
        __builtin_prefetch(node_at(cache, tail->newer));
        mlc_subject subject = subject_of(tail);
        bool is_forced = mlc_cache_policy_is_in_grace(&cache->policy, &subject)
                             ? graces++ >= cache->node_count
                             : promotions++ >= MLC_GATE_MAX_PROMOTIONS;
        int verdict = mlc_cache_policy_treat(&cache->policy, &subject, (unsigned)queue,
                                             is_forced ? MLC_EVICT_ITEMS : MLC_JUDGE_ITEMS);
        if (verdict == MLC_EVICT) {
            tail->history = subject.history;
            drop(cache, number, true);
            return;
        }
        leave_queue(cache, tail);
        join_queue(cache, number, (unsigned)verdict, subject.history);
    }
}

static void make_room(srv_miniature *cache, uint64_t bytes) {
    while (cache->used_bytes > 0 && cache->used_bytes + bytes > cache->policy.capacity_bytes)
        evict_one(cache);
}

/* If it cannot have another node, it evicts for one. Returns 0 if there is not even that. */
static uint16_t take_node(srv_miniature *cache) {
    if (!cache->first_free && cache->node_count < UINT16_MAX &&
        mlc_array_reserve(&cache->nodes, cache->node_count + 1u, sizeof(node)))
        return cache->node_count++;
    if (!cache->first_free && cache->used_bytes > 0)
        evict_one(cache);
    uint16_t number = cache->first_free;
    if (number)
        cache->first_free = node_at(cache, number)->next;
    return number;
}

bool srv_miniature_start(srv_miniature *cache, mlc_cache_policy policy) {
    cache->policy = policy;
    if (!mlc_cache_policy_start(&cache->policy) ||
        !mlc_array_reserve(&cache->nodes, MLC_LEASES, sizeof(node)))
        return false;
    for (; cache->node_count < MLC_LEASES; cache->node_count++)
        *node_at(cache, cache->node_count) =
            (node){.older = cache->node_count, .newer = cache->node_count};
    return true;
}

void srv_miniature_stop(srv_miniature *cache) {
    mlc_cache_policy_stop(&cache->policy);
    mlc_array_free(&cache->nodes);
}

void srv_miniature_prefetch_bucket(const srv_miniature *cache, uint64_t key) {
    __builtin_prefetch(&cache->buckets[bucket_of(key)]);
    if (cache->policy.gate)
        mlc_ghosts_prefetch(&cache->policy.gate->ghosts, hash_of(key));
}

void srv_miniature_prefetch_item(const srv_miniature *cache, uint64_t key) {
    __builtin_prefetch(node_at(cache, cache->buckets[bucket_of(key)]));
}

bool srv_miniature_use(srv_miniature *cache, uint64_t key) {
    uint16_t number = find(cache, key);
    mlc_use use = {hash_of(key)};
    if (number) {
        node *item = node_at(cache, number);
        item->history = mlc_history_touch(item->history, mlc_cache_policy_now(&cache->policy));
        item->is_fresh = false;
        use = (mlc_use){use.hash, item->size_bytes, item->expiry, item->history, item->class_id};
    }
    mlc_cache_policy_see(&cache->policy, use);
    return number != 0;
}

static mlc_subject announce(const srv_miniature *cache, srv_sampled_item item,
                            mlc_write_kind kind) {
    mlc_subject subject = {hash_of(item.key), item.size_bytes, .expiry = item.expiry};
    mlc_gate *gate = cache->policy.gate;
    if (gate) {
        mlc_gate_set_uptime(gate, mlc_uptime_now());
        mlc_gate_hear_write(gate, &subject, (mlc_write){kind, item.namespace_id});
    }
    return subject;
}

static void settle(srv_miniature *cache, uint16_t number, unsigned queue,
                   const mlc_subject *subject) {
    node *item = node_at(cache, number);
    cache->used_bytes = cache->used_bytes - item->size_bytes + subject->size_bytes;
    item->size_bytes = (uint32_t)subject->size_bytes;
    item->expiry = subject->expiry;
    item->class_id = subject->class_id & (MLC_CLASSES - 1u);
    item->is_fresh = true;
    join_queue(cache, number, queue, subject->history);
}

static void overwrite(srv_miniature *cache, uint16_t number, srv_sampled_item item) {
    const node *held = node_at(cache, number);
    mlc_subject old = subject_of(held), subject = announce(cache, item, MLC_WRITE_UPDATE);
    if (cache->policy.gate)
        mlc_gate_overwrite(cache->policy.gate, &subject, &old);
    else
        subject.history = old.history;
    leave_queue(cache, held);
    settle(cache, number, held->queue, &subject);
    make_room(cache, 0);
}

static void insert(srv_miniature *cache, srv_sampled_item item, mlc_write_kind kind) {
    mlc_subject subject = announce(cache, item, kind);
    make_room(cache, item.size_bytes);
    uint16_t number = take_node(cache), *bucket = &cache->buckets[bucket_of(item.key)];
    if (!number)
        return;
    *node_at(cache, number) = (node){item.key, .next = *bucket};
    *bucket = number;
    unsigned queue = (unsigned)mlc_cache_policy_admit(&cache->policy, &subject, false);
    settle(cache, number, queue, &subject);
}

void srv_miniature_store(srv_miniature *cache, srv_sampled_item item, bool is_fill) {
    assert(item.size_bytes > 0);
    uint16_t number = find(cache, item.key);
    if (!number)
        insert(cache, item, is_fill ? MLC_WRITE_FILL : MLC_WRITE_BLIND);
    else if (!is_fill)
        overwrite(cache, number, item);
    mlc_cache_policy_step(&cache->policy);
}

void srv_miniature_set_expiry(srv_miniature *cache, uint64_t key, mlc_uptime expiry) {
    uint16_t number = find(cache, key);
    mlc_cache_policy_hear_expiry(&cache->policy, hash_of(key), expiry);
    if (number && expiry == MLC_EXPIRED_NOW)
        drop(cache, number, false);
    else if (number)
        node_at(cache, number)->expiry = expiry;
}

void srv_miniature_sweep(srv_miniature *cache, uint64_t sampled_below) {
    mlc_uptime now = mlc_uptime_now();
    for (uint16_t number = MLC_LEASES; number < cache->node_count; number++) {
        const node *item = node_at(cache, number);
        if (item->size_bytes && (item->expiry <= now || (uint32_t)item->key >= sampled_below))
            drop(cache, number, false);
    }
}

void srv_miniature_clear(srv_miniature *cache) {
    srv_miniature_sweep(cache, 0);
    mlc_cache_policy_clear(&cache->policy);
}

void srv_miniature_resize(srv_miniature *cache, uint64_t capacity_bytes) {
    mlc_cache_policy planned = cache->policy;
    planned.capacity_bytes = capacity_bytes;
    mlc_cache_policy_resize(&cache->policy, &planned);
    make_room(cache, 0);
}
