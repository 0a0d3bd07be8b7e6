/* A cache that holds no values and no keys, only what a policy knows of each item. It runs the live
 * cache's own policies, on a sample of the keys and in the same share of the memory. One thread at
 * a time may call. */
#ifndef MLC_SERVER_MINIATURE_H
#define MLC_SERVER_MINIATURE_H

#include "base/array.h"
#include "cache/policies/policy.h"

enum { SRV_MINIATURE_BUCKETS = 8192 };

/* An item as a write gives it. The low half of `key` decides whether it is in the sample. */
typedef struct srv_sampled_item {
    uint64_t key;
    uint32_t size_bytes;
    mlc_uptime expiry;
    mlc_namespace_id namespace_id;
} srv_sampled_item;

/* Nodes are known by their numbers. The first few are the heads of the queues, so 0 is no item. */
typedef struct srv_miniature {
    mlc_cache_policy policy;
    uint64_t used_bytes;
    mlc_array nodes;
    uint16_t node_count, first_free;
    uint16_t buckets[SRV_MINIATURE_BUCKETS];
} srv_miniature;

/* `cache` must be zeroed. Stop it afterwards, whatever the result. */
bool srv_miniature_start(srv_miniature *cache, mlc_cache_policy policy);
void srv_miniature_stop(srv_miniature *cache);

/* Start loading what a call on the key will need: the first well ahead, and the second soon. */
void srv_miniature_prefetch_bucket(const srv_miniature *cache, uint64_t key);
void srv_miniature_prefetch_item(const srv_miniature *cache, uint64_t key);

/* Returns whether it hits. */
bool srv_miniature_use(srv_miniature *cache, uint64_t key);
/* A fill leaves a resident as it is, since the miss that it answers would not have happened. */
void srv_miniature_store(srv_miniature *cache, srv_sampled_item item, bool is_fill);
/* MLC_EXPIRED_NOW deletes it. */
void srv_miniature_set_expiry(srv_miniature *cache, uint64_t key, mlc_uptime expiry);

/* Removes the items that have expired, and those that have left the sample. */
void srv_miniature_sweep(srv_miniature *cache, uint64_t sampled_below);
void srv_miniature_clear(srv_miniature *cache);
void srv_miniature_resize(srv_miniature *cache, uint64_t capacity_bytes);

#endif
