/* Replays a trace through the live cache, with a put on each miss, and prints the counts as JSON.
 *
 *     cache_bench [--latency] TRACE POLICY MEMORY_BYTES VALUE_BYTES THREADS
 *                 [FLASH_FILE FLASH_BYTES]
 *
 * POLICY may be "default", and may end in :goal=GOAL. Keys have 20 bytes. With several threads,
 * each takes its own stretch of the trace. --latency times a sample of the requests, which slows
 * the replay. The drivers in peers/ do the same work with other caches. */
#include "base/monotonic.h"
#include "mlclock/cache.h"
#include "resident.h"
#include "trace_ids.h"

#include <inttypes.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

enum { MAX_THREADS = 64, TIMED_ONE_IN = 64, KEY_BYTES = 20 };

typedef struct worker {
    pthread_t thread;
    mlc_cache *cache;
    mlc_bytes value;
    const uint32_t *ids;
    size_t count;
    float *nanoseconds; /* NULL if no request is to be timed */
} worker;

static void *replay(void *context) {
    const worker *w = context;
    mlc_item item = {0};
    char key[KEY_BYTES] = "profile:account:";
    for (size_t i = 0; i < w->count; i++) {
        bool timed = w->nanoseconds && i % TIMED_ONE_IN == 0;
        double start = timed ? mlc_monotonic_seconds() : 0;
        memcpy(key + KEY_BYTES - 4, &w->ids[i], 4);
        if (mlc_cache_get(w->cache, (mlc_bytes){key, KEY_BYTES}, &item, NULL) == MLC_NOT_FOUND)
            mlc_cache_put(w->cache, (mlc_bytes){key, KEY_BYTES}, w->value, 0, NULL);
        if (timed)
            w->nanoseconds[i / TIMED_ONE_IN] = (float)(1e9 * (mlc_monotonic_seconds() - start));
    }
    mlc_item_free(&item);
    return NULL;
}

static void run(mlc_cache *cache, const uint32_t *ids, size_t count, size_t value_bytes,
                size_t threads, bool samples_latency, int64_t resident_before_bytes) {
    worker workers[MAX_THREADS];
    size_t each = count / threads, timed = (each + TIMED_ONE_IN - 1) / TIMED_ONE_IN;
    float *nanoseconds = calloc(timed * threads + 1, sizeof *nanoseconds);
    char *value = calloc(value_bytes + 1, 1);
    double start = mlc_monotonic_seconds();
    for (size_t i = 0; i < threads; i++) {
        float *samples = samples_latency ? nanoseconds + i * timed : NULL;
        workers[i] = (worker){0, cache, {value, value_bytes}, ids + i * each, each, samples};
        if (!nanoseconds || !value || pthread_create(&workers[i].thread, NULL, replay, &workers[i]))
            abort();
    }
    for (size_t i = 0; i < threads; i++)
        pthread_join(workers[i].thread, NULL);
    double seconds = mlc_monotonic_seconds() - start;
    int64_t grown_bytes = resident_bytes() - resident_before_bytes;
    mlc_cache_stats s;
    mlc_cache_get_stats(cache, &s);
    printf("{\"requests\": %" PRIu64 ", \"misses\": %" PRIu64 ", \"memory_items\": %" PRIu64
           ", \"item_bytes\": %" PRIu64 ", \"copied_bytes\": %" PRIu64
           ", \"flash_written_bytes\": %" PRIu64 ", \"resident_bytes\": %" PRId64
           ", \"seconds\": %f",
           s.hits + s.misses, s.misses, s.memory_items, s.item_bytes, s.copied_bytes,
           s.flash_written_bytes, grown_bytes, seconds);
    if (samples_latency)
        printf(", \"p999_nanoseconds\": %.0f",
               (double)quantile(nanoseconds, timed * threads, 0.999));
    puts("}");
    free(nanoseconds);
    free(value);
}

int main(int argc, char **argv) {
    bool samples_latency = argc > 1 && strcmp(argv[1], "--latency") == 0;
    if (samples_latency) {
        argc--;
        argv++;
    }
    size_t threads = argc == 6 || argc == 8 ? strtoul(argv[5], NULL, 10) : 0, count = 0;
    if (threads < 1 || threads > MAX_THREADS) {
        fputs("usage: cache_bench [--latency] TRACE POLICY MEMORY_BYTES VALUE_BYTES THREADS "
              "[FLASH_FILE FLASH_BYTES]\n",
              stderr);
        return 2;
    }
    char *goal = strstr(argv[2], ":goal=");
    if (goal)
        *goal = '\0';
    mlc_cache_options options = {.memory_bytes = strtoull(argv[3], NULL, 10),
                                 .policy = strcmp(argv[2], "default") == 0 ? NULL : argv[2],
                                 .goal = goal ? goal + strlen(":goal=") : NULL,
                                 .seed = 1,
                                 .flash_path = argv[6],
                                 .flash_bytes = argc == 8 ? strtoull(argv[7], NULL, 10) : 0};
    mlc_array ids = {0};
    mlc_cache *cache;
    mlc_error error;
    mlc_status status = read_ids(argv[1], &ids, &count, &error);
    int64_t resident_before_bytes = resident_bytes();
    if (status || mlc_cache_create(&options, &cache, &error)) {
        fprintf(stderr, "cache_bench: %s\n", error.message);
        return 1;
    }
    run(cache, ids.data, count, strtoul(argv[4], NULL, 10), threads, samples_latency,
        resident_before_bytes);
    mlc_cache_free(cache);
    mlc_array_free(&ids);
    return 0;
}
