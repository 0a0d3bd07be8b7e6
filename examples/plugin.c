/* A policy as a plugin: bimodal insertion (Qureshi and others, ISCA 2007). It is LRU, but most
 * newcomers enter at the tail, so a loop that is too large cannot flush the cache.
 *
 *     cc -O2 -shared -fPIC -Iinclude examples/plugin.c -o bip.so
 *     build/mlclock generate loop -o - | build/mlclock run - --plugin bip.so -p lru,bip -s 40% */
#include <mlclock/sim.h>

/* A circular list, linked by id. */
typedef struct node {
    uint32_t older, newer;
} node;

typedef struct queue {
    uint32_t tail;
    uint64_t length, insertions;
} queue;

/* Between the head and the tail, which makes it the head unless the tail is then moved to it. */
static void link_in(mlc_sim_cache *cache, uint32_t id) {
    queue *q = cache->state;
    node *nodes = cache->objects;
    if (q->length++ == 0) {
        q->tail = id;
        nodes[id].older = id;
    }
    uint32_t head = nodes[q->tail].older;
    nodes[id] = (node){.older = head, .newer = q->tail};
    nodes[head].newer = nodes[q->tail].older = id;
}

static void link_out(mlc_sim_cache *cache, uint32_t id) {
    queue *q = cache->state;
    node *nodes = cache->objects, gone = nodes[id];
    nodes[gone.older].newer = gone.newer;
    nodes[gone.newer].older = gone.older;
    if (q->tail == id)
        q->tail = gone.newer;
    q->length--;
}

static void hit(mlc_sim_cache *cache, const mlc_sim_request *request) {
    link_out(cache, request->id);
    link_in(cache, request->id);
    cache->promoted(cache, request->id);
}

static uint32_t evict(mlc_sim_cache *cache, const mlc_sim_request *request) {
    (void)request;
    uint32_t victim = ((queue *)cache->state)->tail;
    link_out(cache, victim);
    return victim;
}

static void insert(mlc_sim_cache *cache, const mlc_sim_request *request) {
    queue *q = cache->state;
    link_in(cache, request->id);
    if (++q->insertions % (uint64_t)cache->parameters[0] != 0)
        q->tail = request->id;
}

/* These two are called only in a key-value replay. */
static void forget(mlc_sim_cache *cache, uint32_t id) {
    link_out(cache, id);
}

static void overwrite(mlc_sim_cache *cache, const mlc_sim_request *request) {
    link_out(cache, request->id);
    link_in(cache, request->id);
}

static const mlc_plugin_parameter parameters[] = {
    {"every", "32", "one newcomer in this many enters at the head", 1, 1e9},
};

const mlc_plugin mlc_plugin_policy = {
    .version = MLC_PLUGIN_VERSION,
    .name = "bip",
    .summary = "LRU that inserts most newcomers at the tail",
    .state_bytes = sizeof(queue),
    .object_bytes = sizeof(node),
    .parameters = parameters,
    .parameter_count = 1,
    .evict = evict,
    .insert = insert,
    .hit = hit,
    .remove = forget,
    .overwrite = overwrite,
};
