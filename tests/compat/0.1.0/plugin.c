/* CLOCK as a plugin, written against this release's header. It uses every field of every struct,
 * and prints what the simulator told it. */
#include "include/mlclock/sim.h"

#include <inttypes.h>
#include <stdio.h>

typedef struct object {
    uint32_t newer;
    bool is_referenced;
} object;

typedef struct queue {
    uint32_t oldest, newest;
    uint64_t length, last_position, inserted_bytes;
    bool has_started;
} queue;

static void push(mlc_sim_cache *cache, uint32_t id) {
    queue *q = cache->state;
    object *objects = cache->objects;
    if (q->length++ == 0)
        q->oldest = id;
    else
        objects[q->newest].newer = id;
    q->newest = id;
}

static uint32_t evict(mlc_sim_cache *cache, const mlc_sim_request *request) {
    (void)request;
    queue *q = cache->state;
    object *objects = cache->objects;
    for (;;) {
        uint32_t id = q->oldest;
        q->oldest = objects[id].newer;
        q->length--;
        if (!objects[id].is_referenced)
            return id;
        objects[id].is_referenced = false;
        push(cache, id);
        cache->promoted(cache, id);
    }
}

static void insert(mlc_sim_cache *cache, const mlc_sim_request *request) {
    queue *q = cache->state;
    q->last_position = request->position;
    q->inserted_bytes += request->size;
    push(cache, request->id);
}

static void hit(mlc_sim_cache *cache, const mlc_sim_request *request) {
    queue *q = cache->state;
    object *objects = cache->objects;
    q->last_position = request->position;
    objects[request->id].is_referenced = true;
}

static bool start(mlc_sim_cache *cache) {
    queue *q = cache->state;
    q->has_started = true;
    return true;
}

static void stop(mlc_sim_cache *cache) {
    const queue *q = cache->state;
    if (q->has_started)
        fprintf(stderr,
                "capacity=%" PRIu64 " seed=%" PRIu64 " first=%g second=%g last_position=%" PRIu64
                " inserted_bytes=%" PRIu64 "\n",
                cache->capacity, cache->seed, cache->parameters[0], cache->parameters[1],
                q->last_position, q->inserted_bytes);
}

static const mlc_plugin_parameter parameters[] = {
    {.name = "first", .fallback = "3", .help = "a number", .min = 1, .max = 10},
    {.name = "second", .fallback = "4", .help = "another number", .min = 2, .max = 20},
};

const mlc_plugin mlc_plugin_policy = {
    .version = MLC_PLUGIN_VERSION,
    .name = "old-clock",
    .summary = "CLOCK as a plugin",
    .state_bytes = sizeof(queue),
    .object_bytes = sizeof(object),
    .parameters = parameters,
    .parameter_count = 2,
    .evict = evict,
    .insert = insert,
    .hit = hit,
    .start = start,
    .stop = stop,
};
