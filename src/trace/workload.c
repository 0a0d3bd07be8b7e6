#include "trace/workload.h"

#include "trace/sink.h"
#include "trace/zipf.h"

#include <math.h>

enum { REQUESTS_PER_SECOND = 1000, DEFAULT_PHASES = 8, CHUNK_REQUESTS = 1024 };
enum { FIELDS = MLC_FIELD_SIZE | MLC_FIELD_TIME };

/* Each pattern numbers its objects in a range of its own, so that patterns never share a key. */
#define LOOP_BASE ((uint64_t)1 << 60)
#define SCAN_BASE ((uint64_t)2 << 60)
#define RECENCY_BASE ((uint64_t)3 << 60)
#define LARGE_BASE ((uint64_t)4 << 60) /* objects from here on are LARGE_FACTOR times the size */
enum { LARGE_FACTOR = 8, RESIZE_MIN_BYTES = 100, RESIZE_MAX_BYTES = 400 };

typedef struct generator {
    const mlc_workload *workload;
    mlc_random random;
    mlc_zipf zipf;
    uint64_t phase_requests;
    uint64_t phase, phase_position;
    uint64_t looped, scanned, arrivals;
} generator;

struct mlc_workload_type {
    const char *name, *summary;
    uint64_t (*next_object)(generator *g); /* NULL for key-value traffic */
};

static uint64_t next_zipf(generator *g) {
    return mlc_zipf_draw(&g->zipf, &g->random);
}

static uint64_t next_shift(generator *g) {
    uint64_t objects = g->workload->objects;
    uint64_t offset = mlc_scale64(g->phase * 0x9e3779b97f4a7c15, objects);
    return (next_zipf(g) - 1 + offset) % objects + 1;
}

static uint64_t next_in_loop(generator *g, uint64_t length) {
    return g->looped++ % length + 1;
}

static uint64_t next_loop(generator *g) {
    return next_in_loop(g, g->workload->objects);
}

static uint64_t next_scan(generator *g) {
    bool is_scanning = g->phase_position >= g->phase_requests - g->phase_requests / 4;
    return is_scanning ? SCAN_BASE + g->scanned++ : next_zipf(g);
}

/* One request in four is for a new object. The rest look back an exponentially distributed number
 * of arrivals, so that past counts say nothing and age says everything. */
static uint64_t next_recent(generator *g) {
    if (g->arrivals == 0 || mlc_random_below(&g->random, 4) == 0)
        return RECENCY_BASE + g->arrivals++;
    double mean_age = (double)g->workload->objects / 20;
    uint64_t age = (uint64_t)(-mean_age * log1p(-mlc_random_unit(&g->random)));
    return RECENCY_BASE + g->arrivals - 1 - age % g->arrivals;
}

static uint64_t next_mixed(generator *g) {
    switch (g->phase % 4) {
    case 0:
        return next_zipf(g);
    case 1:
        return LOOP_BASE + next_in_loop(g, g->workload->objects / 5 + 1);
    case 2:
        return next_scan(g);
    default:
        return next_recent(g);
    }
}

static uint64_t next_resized(generator *g) {
    return (g->phase % 2 ? LARGE_BASE : 0) + next_zipf(g);
}

static const mlc_workload_type types[] = {
    {"zipf", "independent requests, with popularity falling as rank^-alpha", next_zipf},
    {"shift", "Zipf, with other objects on top in each phase", next_shift},
    {"loop", "all the objects in order, again and again", next_loop},
    {"scan", "Zipf, with the last quarter of each phase spent on keys seen only once", next_scan},
    {"recency", "new objects keep arriving, and are requested while they are young", next_recent},
    {"mixed", "phases of zipf, loop (over a fifth of the objects), scan and recency", next_mixed},
    {"resize", "Zipf over small objects, then over others 8 times their size", next_resized},
    {"kv", "key-value traffic, with sets, deletes, touches and TTLs, as a recording", NULL},
};

mlc_status mlc_workload_find(const char *name, const mlc_workload_type **type, mlc_error *error) {
    char known[128] = "";
    for (size_t i = 0; i < MLC_COUNT(types); i++) {
        *type = &types[i];
        if (mlc_name_is(mlc_text_of(name), types[i].name))
            return MLC_OK;
        mlc_list_append(known, sizeof known, types[i].name);
    }
    return mlc_fail(error, MLC_BAD_ARGUMENT, "unknown workload '%s'; the workloads are %s", name,
                    known);
}

bool mlc_workload_is_kv(const mlc_workload_type *type) {
    return type->next_object == NULL;
}

bool mlc_workload_describe(size_t index, const char **name, const char **summary) {
    if (index >= MLC_COUNT(types))
        return false;
    *name = types[index].name;
    *summary = types[index].summary;
    return true;
}

/* Log-uniform, and a function of the object alone, so that it is the same on every request. */
static uint64_t size_of(const mlc_workload *workload, uint64_t object) {
    if (workload->min_size_bytes == workload->max_size_bytes)
        return workload->min_size_bytes;
    double low = (double)workload->min_size_bytes, high = (double)workload->max_size_bytes + 1;
    double size = low * pow(high / low, mlc_unit64(mlc_mix64(~object)));
    return MLC_MIN((uint64_t)size, workload->max_size_bytes);
}

static mlc_request next_request(generator *g, uint64_t position) {
    const mlc_workload *workload = g->workload;
    uint64_t object = workload->type->next_object(g);
    g->phase_position++;
    if (g->phase_position == g->phase_requests) {
        g->phase++;
        g->phase_position = 0;
    }
    return (mlc_request){.key.value = workload->rank_keys ? object : mlc_mix64(object),
                         .time_seconds = (uint32_t)(position / REQUESTS_PER_SECOND),
                         .size_bytes =
                             size_of(workload, object) * (object >= LARGE_BASE ? LARGE_FACTOR : 1)};
}

static mlc_status write_all(const mlc_workload *workload, const mlc_format *format, mlc_sink *sink,
                            const mlc_observer *observer, mlc_error *error) {
    uint64_t default_phase = MLC_MAX(workload->requests / DEFAULT_PHASES, (uint64_t)1);
    generator g = {
        .workload = workload,
        .random = mlc_random_seeded(workload->seed),
        .zipf = mlc_zipf_make(workload->objects, workload->alpha),
        .phase_requests = workload->phase_requests ? workload->phase_requests : default_phase,
    };
    char records[CHUNK_REQUESTS * MLC_RECORD_MAX_BYTES];
    if (format->write_header)
        MLC_TRY(mlc_sink_write(sink, records, format->write_header(FIELDS, records), error));
    for (uint64_t position = 0; position < workload->requests;) {
        size_t bytes = 0;
        for (uint64_t end = MLC_MIN(position + CHUNK_REQUESTS, workload->requests); position < end;
             position++) {
            mlc_written request = {next_request(&g, position), FIELDS};
            bytes += format->write(&request, records + bytes);
        }
        MLC_TRY(mlc_sink_write(sink, records, bytes, error));
        MLC_TRY(mlc_observe_progress(observer, "generating",
                                     mlc_ratio(position, workload->requests), position, error));
    }
    return mlc_sink_commit(sink, error);
}

mlc_status mlc_workload_write(const mlc_workload *workload, const mlc_format *format,
                              const char *path, const mlc_observer *observer, mlc_error *error) {
    assert(!mlc_workload_is_kv(workload->type));
    mlc_workload settled = *workload;
    uint64_t growth = 1;
    if (workload->type->next_object == next_resized) {
        growth = LARGE_FACTOR;
        settled.phase_requests =
            workload->phase_requests ? workload->phase_requests : (workload->requests + 1) / 2;
        settled.min_size_bytes =
            workload->max_size_bytes > 1 ? workload->min_size_bytes : RESIZE_MIN_BYTES;
        settled.max_size_bytes =
            workload->max_size_bytes > 1 ? workload->max_size_bytes : RESIZE_MAX_BYTES;
    }
    if (settled.max_size_bytes * growth > MLC_MAX(format->max_size_bytes, (uint64_t)1))
        return mlc_fail(error, MLC_BAD_ARGUMENT, "the %s format cannot hold objects of these sizes",
                        format->name);
    mlc_sink sink;
    MLC_TRY(mlc_sink_open(&sink, path, error));
    mlc_status status = write_all(&settled, format, &sink, observer, error);
    mlc_sink_close(&sink);
    return status;
}
