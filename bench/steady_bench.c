/* Looks for stalls and starvation in the live cache, and prints what it finds as JSON.
 *
 *     steady_bench fill MEMORY_BYTES    the longest put as the cache fills, and then a clear
 *     steady_bench crowd MEMORY_BYTES   one writer among many readers, on two processors
 *
 * Keys have 20 bytes and values 16, since small items make for the largest index. */
#include "mlclock/cache.h"
#include "resident.h"

#include <inttypes.h>
#include <math.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <time.h>
#include <unistd.h>

enum { KEY_BYTES = 20, VALUE_BYTES = 16, BATCH_PUTS = 32, PUTS_BETWEEN_STATS = 1 << 14 };
enum { SETTLE_SECONDS = 3, CROWD_SECONDS = 3, READERS = 8, PROCESSORS = 2 };

static double seconds_on(clockid_t clock) {
    struct timespec now;
    clock_gettime(clock, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static mlc_bytes make_key(char key[KEY_BYTES], uint32_t id) {
    static const char prefix[KEY_BYTES - sizeof id] = "profile:account:";
    memcpy(key, prefix, sizeof prefix);
    memcpy(key + sizeof prefix, &id, sizeof id);
    return (mlc_bytes){key, KEY_BYTES};
}

static void put(mlc_cache *cache, uint32_t id) {
    static const char value[VALUE_BYTES];
    char key[KEY_BYTES];
    mlc_error error;
    if (mlc_cache_put(cache, make_key(key, id), (mlc_bytes){value, VALUE_BYTES}, 0, &error)) {
        fprintf(stderr, "steady_bench: %s\n", error.message);
        exit(1);
    }
}

static mlc_cache_stats stats_of(mlc_cache *cache) {
    mlc_cache_stats stats;
    mlc_cache_get_stats(cache, &stats);
    return stats;
}

typedef struct filling {
    uint32_t puts;
    double longest_seconds;
} filling;

/* Returns the longest put, by the wall clock. */
static double put_batch(mlc_cache *cache, filling *progress) {
    double longest_seconds = 0, start = seconds_on(CLOCK_MONOTONIC);
    for (int i = 0; i < BATCH_PUTS; i++) {
        put(cache, progress->puts++);
        double end = seconds_on(CLOCK_MONOTONIC);
        longest_seconds = fmax(longest_seconds, end - start);
        start = end;
    }
    return longest_seconds;
}

/* CPU time leaves out the spells when another process ran, but reading it costs as much as a put.
 * So it is read for small batches. A put's CPU time is at most its batch's, and at most its own
 * time by the wall clock. */
static void put_new_keys(mlc_cache *cache, filling *progress, uint32_t count) {
    double start = seconds_on(CLOCK_THREAD_CPUTIME_ID);
    for (uint32_t done = 0; done < count; done += BATCH_PUTS) {
        double wall_seconds = put_batch(cache, progress), end = seconds_on(CLOCK_THREAD_CPUTIME_ID);
        progress->longest_seconds =
            fmax(progress->longest_seconds, fmin(wall_seconds, end - start));
        start = end;
    }
}

/* Goes on for half as many puts again after the first eviction, so that every shard is full. */
static filling overfill(mlc_cache *cache) {
    filling progress = {0};
    while (!stats_of(cache).evicted)
        put_new_keys(cache, &progress, PUTS_BETWEEN_STATS);
    put_new_keys(cache, &progress, progress.puts / 2);
    return progress;
}

static void fill(mlc_cache *cache) {
    filling progress = overfill(cache);
    uint64_t items = stats_of(cache).memory_items;
    int64_t full_bytes = resident_bytes();
    double start = seconds_on(CLOCK_MONOTONIC);
    mlc_cache_clear(cache);
    double clear_seconds = seconds_on(CLOCK_MONOTONIC) - start;
    int64_t cleared_bytes = resident_bytes();
    sleep(SETTLE_SECONDS);
    printf("{\"puts\": %" PRIu32 ", \"memory_items\": %" PRIu64
           ", \"longest_put_seconds\": %f, \"clear_seconds\": %f, \"full_bytes\": %" PRId64
           ", \"cleared_bytes\": %" PRId64 ", \"settled_bytes\": %" PRId64 "}\n",
           progress.puts, items, progress.longest_seconds, clear_seconds, full_bytes, cleared_bytes,
           resident_bytes());
}

typedef struct crowd_state {
    mlc_cache *cache;
    uint32_t recent_keys; /* readers choose among this many of the newest, so that they hit */
    _Atomic uint32_t next_id;
    atomic_bool stop;
    pthread_barrier_t start;
} crowd_state;

typedef struct worker {
    pthread_t thread;
    crowd_state *state;
    unsigned seed;
    double cpu_seconds;
} worker;

static void *keep_reading(void *context) {
    worker *w = context;
    crowd_state *state = w->state;
    unsigned seed = w->seed;
    mlc_item item = {0};
    char key[KEY_BYTES];
    pthread_barrier_wait(&state->start);
    while (!state->stop) {
        uint32_t id = state->next_id - 1 - (uint32_t)rand_r(&seed) % state->recent_keys;
        mlc_cache_get(state->cache, make_key(key, id), &item, NULL);
    }
    w->cpu_seconds = seconds_on(CLOCK_THREAD_CPUTIME_ID);
    mlc_item_free(&item);
    return NULL;
}

static void *keep_writing(void *context) {
    worker *w = context;
    crowd_state *state = w->state;
    pthread_barrier_wait(&state->start);
    /* Progress is published in batches, so that readers seldom lose this cache line. */
    for (uint32_t id = state->next_id; !state->stop; state->next_id = id)
        for (int i = 0; i < BATCH_PUTS; i++)
            put(state->cache, id++);
    w->cpu_seconds = seconds_on(CLOCK_THREAD_CPUTIME_ID);
    return NULL;
}

/* Threads must outnumber processors on any machine, so that readers are preempted in mid-read. */
static void pin_to_few_processors(void) {
    cpu_set_t allowed, chosen;
    CPU_ZERO(&chosen);
    if (sched_getaffinity(0, sizeof allowed, &allowed))
        abort();
    for (size_t cpu = 0; cpu < CPU_SETSIZE && CPU_COUNT(&chosen) < PROCESSORS; cpu++)
        if (CPU_ISSET(cpu, &allowed))
            CPU_SET(cpu, &chosen);
    if (sched_setaffinity(0, sizeof chosen, &chosen))
        abort();
}

static void crowd(mlc_cache *cache) {
    pin_to_few_processors();
    uint32_t first_id = overfill(cache).puts;
    crowd_state state = {cache, (uint32_t)(stats_of(cache).memory_items / 4), first_id};
    worker workers[READERS + 1];
    pthread_barrier_init(&state.start, NULL, READERS + 2);
    for (unsigned i = 0; i <= READERS; i++) {
        workers[i] = (worker){.state = &state, .seed = i + 1};
        if (pthread_create(&workers[i].thread, NULL, i < READERS ? keep_reading : keep_writing,
                           &workers[i]))
            abort();
    }
    pthread_barrier_wait(&state.start);
    double start = seconds_on(CLOCK_MONOTONIC);
    sleep(CROWD_SECONDS);
    state.stop = true;
    double seconds = seconds_on(CLOCK_MONOTONIC) - start, readers_seconds = 0;
    for (int i = 0; i <= READERS; i++)
        pthread_join(workers[i].thread, NULL);
    pthread_barrier_destroy(&state.start);
    for (int i = 0; i < READERS; i++)
        readers_seconds += workers[i].cpu_seconds;
    mlc_cache_stats stats = stats_of(cache);
    printf("{\"puts\": %" PRIu32 ", \"hits\": %" PRIu64 ", \"misses\": %" PRIu64
           ", \"seconds\": %f, \"writer_cpu_seconds\": %f, \"reader_cpu_seconds\": %f}\n",
           state.next_id - first_id, stats.hits, stats.misses, seconds,
           workers[READERS].cpu_seconds, readers_seconds / READERS);
}

int main(int argc, char **argv) {
    if (argc != 3 || (strcmp(argv[1], "fill") != 0 && strcmp(argv[1], "crowd") != 0)) {
        fputs("usage: steady_bench fill|crowd MEMORY_BYTES\n", stderr);
        return 2;
    }
    mlc_cache_options options = {.memory_bytes = strtoull(argv[2], NULL, 10), .seed = 1};
    mlc_cache *cache;
    mlc_error error;
    if (mlc_cache_create(&options, &cache, &error)) {
        fprintf(stderr, "steady_bench: %s\n", error.message);
        return 1;
    }
    if (strcmp(argv[1], "fill") == 0)
        fill(cache);
    else
        crowd(cache);
    mlc_cache_free(cache);
    return 0;
}
