/* Clients send the traffic to a cache with unlimited room, and what that cache would record is
 * written. So a request misses only if its key was never stored, has expired or was deleted, and a
 * fill follows just those misses. A replay at any size then adds the misses of eviction.
 *
 * At each step one stream, chosen by its share, does one thing that a client would. A stream
 * numbers its objects, and those that it may still ask for fall into different slots of a ring. So
 * memory does not grow with the length of the trace. */
#include "trace/traffic.h"

#include "base/array.h"
#include "trace/recording.h"
#include "trace/sink.h"
#include "trace/zipf.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

/* A key is a 16-digit id after any prefix. As in a recording, its size includes a cache's overhead
 * for an item. */
enum { ID_BYTES = 16, OVERHEAD_BYTES = 40, TEXT_BYTES = 64 * 1024, STREAM_NUMBER_SHIFT = 58 };

#define NEVER_EXPIRES UINT64_MAX

/* What the unlimited cache holds for an object. All zero is a slot that has not been used. */
typedef struct slot {
    uint64_t object;
    uint64_t expiry_ms; /* 0 if it is not stored */
    uint64_t value_bytes;
} slot;

typedef struct client {
    const mlc_stream *stream;
    uint64_t first_key, key_bytes;
    mlc_zipf zipf;
    mlc_array slots;
    uint64_t slot_count;
    uint64_t position; /* how far it has drifted, looped or got with its handoffs */
} client;

typedef struct generator {
    const mlc_traffic *traffic;
    const mlc_observer *observer;
    client clients[MLC_MAX_STREAMS];
    double total_share;
    mlc_random random;
    uint64_t requests, now_ms;
    mlc_sink sink;
    mlc_status status; /* the first failure to write; `error` has its message */
    mlc_error *error;
    size_t text_bytes;
    char text[TEXT_BYTES];
} generator;

static void write_out(generator *g) {
    if (g->status == MLC_OK)
        g->status = mlc_sink_write(&g->sink, g->text, g->text_bytes, g->error);
    if (g->status == MLC_OK)
        g->status = mlc_observe_progress(g->observer, "generating",
                                         mlc_ratio(g->requests, g->traffic->requests), g->requests,
                                         g->error);
    g->text_bytes = 0;
}

static bool is_stored(const generator *g, const slot *item) {
    return g->now_ms < item->expiry_ms;
}

static void record(generator *g, const client *c, const slot *item, mlc_kv_event event) {
    event.time_ms = g->now_ms;
    event.namespace_id = c->stream->namespace_id;
    mlc_recorded line = {event, mlc_mix64(c->first_key + item->object), c->key_bytes,
                         is_stored(g, item) ? item->value_bytes : 0};
    g->text_bytes += mlc_recording_write(&line, g->text + g->text_bytes);
    if (g->text_bytes + MLC_RECORD_MAX_BYTES > sizeof g->text)
        write_out(g);
}

static bool happens(generator *g, double chance) {
    return mlc_random_unit(&g->random) < chance;
}

/* Even on a logarithmic scale. */
static uint64_t draw_value_bytes(generator *g, const mlc_stream *stream) {
    double low = (double)stream->min_value_bytes, high = (double)stream->max_value_bytes + 1;
    double bytes = low * pow(high / low, mlc_random_unit(&g->random));
    return MLC_CLAMP((uint64_t)bytes, stream->min_value_bytes, stream->max_value_bytes);
}

/* An object that is new to its slot takes the place of one that will not be asked for again. */
static slot *slot_of(generator *g, client *c, uint64_t object) {
    slot *item = (slot *)c->slots.data + object % c->slot_count;
    if (item->object != object || item->value_bytes == 0)
        *item = (slot){.object = object, .value_bytes = draw_value_bytes(g, c->stream)};
    return item;
}

static void renew(const generator *g, const client *c, slot *item) {
    uint64_t ttl_ms = c->stream->ttl_seconds * 1000;
    item->expiry_ms = ttl_ms ? g->now_ms + ttl_ms : NEVER_EXPIRES;
}

static void store(generator *g, const client *c, slot *item, mlc_kv_event event) {
    renew(g, c, item);
    event.ttl_seconds = (uint32_t)c->stream->ttl_seconds;
    record(g, c, item, event);
}

static void set_unasked(generator *g, const client *c, slot *item) {
    store(g, c, item, (mlc_kv_event){.op = MLC_KV_SET});
}

/* Returns whether it hit. */
static bool request(generator *g, const client *c, slot *item, mlc_kv_op op) {
    bool is_touch = op == MLC_KV_TOUCH, hits = is_stored(g, item);
    uint32_t ttl_seconds = is_touch ? (uint32_t)c->stream->ttl_seconds : MLC_TTL_NOT_GIVEN;
    record(g, c, item, (mlc_kv_event){.op = (uint8_t)op, .ttl_seconds = ttl_seconds});
    g->requests++;
    if (hits && is_touch)
        renew(g, c, item);
    return hits;
}

static void request_or_fill(generator *g, const client *c, slot *item, mlc_kv_op op) {
    if (!request(g, c, item, op))
        store(g, c, item, (mlc_kv_event){.op = MLC_KV_SET, .is_fill = true});
}

/* From 0. */
static uint64_t draw_rank(generator *g, const client *c) {
    return mlc_zipf_draw(&c->zipf, &g->random) - 1;
}

/* The newest object is the most popular, so each one that drifts in moves all others down. */
static void step_aside(generator *g, client *c) {
    const mlc_stream *stream = c->stream;
    c->position += happens(g, stream->drift);
    slot *item = slot_of(g, c, c->position + stream->keys - 1 - draw_rank(g, c));
    double choice = mlc_random_unit(&g->random);
    if (choice < stream->writes) {
        item->value_bytes = draw_value_bytes(g, stream);
        set_unasked(g, c, item);
    } else if (choice < stream->writes + stream->deletes) {
        item->expiry_ms = 0;
        record(g, c, item, (mlc_kv_event){.op = MLC_KV_DELETE, .ttl_seconds = MLC_TTL_NOT_GIVEN});
    } else {
        request_or_fill(g, c, item, MLC_KV_GET);
    }
}

/* A reader cannot make the value, so nothing fills it. */
static void step_handoff(generator *g, client *c) {
    uint64_t newest = c->position++, lag = c->stream->lag_sets;
    set_unasked(g, c, slot_of(g, c, newest));
    for (uint64_t read = 1; read <= c->stream->reads && read * lag <= newest; read++)
        if (g->requests < g->traffic->requests)
            request(g, c, slot_of(g, c, newest - read * lag), MLC_KV_GET);
}

/* A session that ends is abandoned, not deleted. One that has expired is loaded again. */
static void step_session(generator *g, client *c) {
    uint64_t rank = draw_rank(g, c);
    slot *item = (slot *)c->slots.data + rank;
    if (item->value_bytes == 0)
        set_unasked(g, c, slot_of(g, c, rank));
    else if (happens(g, c->stream->churn))
        set_unasked(g, c, slot_of(g, c, item->object + c->slot_count));
    else
        request_or_fill(g, c, item, happens(g, c->stream->touches) ? MLC_KV_TOUCH : MLC_KV_GET);
}

/* The server records the new value of a counter as a replace that keeps the TTL. */
static void step_counter(generator *g, client *c) {
    slot *item = slot_of(g, c, draw_rank(g, c));
    if (request(g, c, item, MLC_KV_INCR))
        record(g, c, item, (mlc_kv_event){.op = MLC_KV_REPLACE, .ttl_seconds = MLC_TTL_NOT_GIVEN});
    else
        store(g, c, item, (mlc_kv_event){.op = MLC_KV_ADD, .is_fill = true});
}

static void step_loop(generator *g, client *c) {
    request_or_fill(g, c, slot_of(g, c, c->position++ % c->slot_count), MLC_KV_GET);
}

static void take_step(generator *g) {
    static void (*const steps[MLC_STREAM_KINDS])(generator *, client *) = {
        [MLC_STREAM_ASIDE] = step_aside,     [MLC_STREAM_HANDOFF] = step_handoff,
        [MLC_STREAM_SESSION] = step_session, [MLC_STREAM_COUNTER] = step_counter,
        [MLC_STREAM_LOOP] = step_loop,
    };
    uint64_t rate = g->traffic->requests_per_second;
    g->now_ms = g->requests / rate * 1000 + g->requests % rate * 1000 / rate;
    client *c = g->clients, *last = g->clients + g->traffic->streams.count - 1;
    double point = mlc_random_unit(&g->random) * g->total_share;
    for (; c < last && point >= c->stream->share; c++)
        point -= c->stream->share;
    steps[c->stream->kind](g, c);
}

static bool start_client(generator *g, size_t index) {
    const mlc_stream *stream = &g->traffic->streams.items[index];
    size_t name_bytes = strlen(stream->namespace_name);
    bool is_handoff = stream->kind == MLC_STREAM_HANDOFF;
    client *c = &g->clients[index];
    *c = (client){.stream = stream,
                  .first_key = ((uint64_t)index << STREAM_NUMBER_SHIFT) + 1,
                  .key_bytes = OVERHEAD_BYTES + (name_bytes ? name_bytes + 1 : 0) + ID_BYTES,
                  .zipf = mlc_zipf_make(stream->keys, stream->alpha),
                  .slot_count = is_handoff ? stream->lag_sets * stream->reads + 1 : stream->keys};
    g->total_share += stream->share;
    return mlc_array_reserve(&c->slots, c->slot_count, sizeof(slot));
}

/* A recording has only the ids, and those are what a report will show. */
static void notice_namespaces(const generator *g) {
    char list[900] = "", item[64];
    for (size_t i = 0; i < g->traffic->streams.count; i++) {
        const mlc_stream *stream = &g->traffic->streams.items[i];
        snprintf(item, sizeof item, "%s is #%u", stream->namespace_name, stream->namespace_id);
        if (stream->namespace_id != MLC_NO_NAMESPACE)
            mlc_list_append(list, sizeof list, item);
    }
    if (*list)
        mlc_observe_notice(g->observer, "Namespaces: %s.", list);
}

static mlc_status generate(generator *g, const char *path) {
    for (size_t i = 0; i < g->traffic->streams.count; i++)
        if (!start_client(g, i))
            return mlc_fail_memory(g->error);
    MLC_TRY(mlc_sink_open(&g->sink, path, g->error));
    g->text_bytes = (size_t)(stpcpy(g->text, MLC_RECORDING_HEADER) - g->text);
    while (g->requests < g->traffic->requests && g->status == MLC_OK)
        take_step(g);
    write_out(g);
    MLC_TRY(g->status);
    MLC_TRY(mlc_sink_commit(&g->sink, g->error));
    notice_namespaces(g);
    return MLC_OK;
}

mlc_status mlc_traffic_write(const mlc_traffic *traffic, const char *path,
                             const mlc_observer *observer, mlc_error *error) {
    generator *g = calloc(1, sizeof *g);
    if (!g)
        return mlc_fail_memory(error);
    g->traffic = traffic;
    g->observer = observer;
    g->random = mlc_random_seeded(traffic->seed);
    g->error = error;
    mlc_status status = generate(g, path);
    for (size_t i = 0; i < traffic->streams.count; i++)
        mlc_array_free(&g->clients[i].slots);
    mlc_sink_close(&g->sink);
    free(g);
    return status;
}
