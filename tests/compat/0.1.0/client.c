/* A program written against this release's headers, which calls every function of both libraries.
 *
 *     client MODEL.onnx FLASH_FILE RECORDING.csv
 *
 * Guard bytes follow each struct that it hands over. A library that writes past the released size
 * changes them, and one that reads past it finds nonsense there. */
#include "include/mlclock/model.h"

#include <stdio.h>
#include <stdlib.h>

enum { GUARD_BYTES = 256, GUARD = 0xa5, MIB = 1 << 20, LARGEST_VALUE_BYTES = 1000 };

#define GUARDED(type)                     \
    struct {                              \
        type value;                       \
        unsigned char guard[GUARD_BYTES]; \
    }
#define CHECK(condition) check(condition, #condition, __LINE__)

static GUARDED(mlc_cache_options) options;
static GUARDED(mlc_item) item;
static GUARDED(mlc_cas) cas;
static GUARDED(mlc_cache_stats) stats;
static GUARDED(mlc_error) error;

static unsigned char *const guards[] = {options.guard, item.guard, cas.guard, stats.guard,
                                        error.guard};
enum { GUARD_COUNT = sizeof guards / sizeof *guards };

static bool guards_are_whole(void) {
    for (size_t i = 0; i < GUARD_COUNT; i++)
        for (size_t byte = 0; byte < GUARD_BYTES; byte++)
            if (guards[i][byte] != GUARD)
                return false;
    return true;
}

static void check(bool holds, const char *condition, int line) {
    if (holds && guards_are_whole())
        return;
    fprintf(stderr, "client.c:%d: %s: %s\n", line,
            holds ? "a guard was overwritten by" : "this is false", condition);
    _Exit(1);
}

static bool item_is(const char *text) {
    return item.value.length == strlen(text) && item.value.capacity > item.value.length &&
           strcmp(item.value.data, text) == 0;
}

static mlc_status get(mlc_cache *cache, const char *key) {
    return mlc_cache_get(cache, mlc_string(key), &item.value, &error.value);
}

static mlc_status put(mlc_cache *cache, const char *key, const char *value) {
    return mlc_cache_put(cache, mlc_string(key), mlc_string(value), 0, &error.value);
}

static mlc_status swap(mlc_cache *cache, const char *key, mlc_cas condition) {
    cas.value = condition;
    return mlc_cache_cas(cache, mlc_string(key), mlc_string("swapped"), &cas.value, &error.value);
}

static void check_put_and_get(mlc_cache *cache) {
    CHECK(get(cache, "a") == MLC_NOT_FOUND);
    CHECK(put(cache, "a", "one") == MLC_OK);
    CHECK(mlc_cache_peek(cache, mlc_string("a"), &item.value, &error.value) == MLC_OK);
    CHECK(get(cache, "a") == MLC_OK && item_is("one") && !item.value.was_read);
    CHECK(get(cache, "a") == MLC_OK && item.value.was_read);
    CHECK(item.value.version != 0 && item.value.flags == 0 && item.value.ttl_seconds == 0);
}

static void check_conditions(mlc_cache *cache) {
    const uint64_t flags = 0x1122334455667788;
    CHECK(swap(cache, "b", (mlc_cas){.expects = MLC_EXPECT_PRESENT}) == MLC_NOT_FOUND);
    CHECK(swap(cache, "b", (mlc_cas){.expects = MLC_EXPECT_ABSENT, .ttl_seconds = 9000}) == MLC_OK);
    uint64_t first = cas.value.version;
    CHECK(swap(cache, "b", (mlc_cas){.expects = MLC_EXPECT_ABSENT}) == MLC_CONFLICT);
    CHECK(swap(cache, "b", (mlc_cas){.version = first, .flags = flags, .keeps_ttl = true}) ==
          MLC_OK);
    CHECK(get(cache, "b") == MLC_OK && item_is("swapped") && item.value.flags == flags);
    CHECK(item.value.version == cas.value.version && item.value.version > first);
    CHECK(item.value.ttl_seconds > 8000 && item.value.ttl_seconds <= 9001);
    CHECK(swap(cache, "b", (mlc_cas){.version = first}) == MLC_CONFLICT);
    CHECK(swap(cache, "b", (mlc_cas){.expects = MLC_EXPECT_ANYTHING}) == MLC_OK);

    CHECK(mlc_cache_touch(cache, mlc_string("b"), 0, 5000, &error.value) == MLC_OK);
    CHECK(get(cache, "b") == MLC_OK && item.value.ttl_seconds > 4000);
    CHECK(mlc_cache_delete(cache, mlc_string("b"), first, &error.value) == MLC_CONFLICT);
    CHECK(mlc_cache_delete(cache, mlc_string("b"), 0, &error.value) == MLC_OK);
}

static mlc_status load(void *context, mlc_bytes key, mlc_item *loaded, mlc_error *failure) {
    (void)failure;
    loaded->flags = *(const uint64_t *)context;
    return mlc_item_set(loaded, key.data, key.length);
}

static bool visit(void *context, size_t index, mlc_status status, const mlc_item *found) {
    size_t *lengths = context;
    lengths[index] = status == MLC_OK ? found->length : 0;
    return true;
}

static void check_callbacks(mlc_cache *cache) {
    uint64_t flags = 7;
    const mlc_bytes keys[] = {mlc_string("loaded"), mlc_string("absent"), mlc_string("a")};
    size_t lengths[] = {9, 9, 9};
    CHECK(mlc_cache_get_or_load(cache, keys[0], load, &flags, &item.value, &error.value) == MLC_OK);
    CHECK(get(cache, "loaded") == MLC_OK && item_is("loaded") && item.value.flags == flags);
    CHECK(mlc_cache_get_many(cache, keys, 3, &item.value, visit, lengths) == 3);
    CHECK(lengths[0] == 6 && lengths[1] == 0 && lengths[2] == 3);
}

/* The counts are those of the three functions above. */
static void check_stats(mlc_cache *cache) {
    const mlc_cache_stats *now = &stats.value;
    mlc_cache_get_stats(cache, &stats.value);
    CHECK(now->hits == 7 && now->misses == 3);
    CHECK(now->stored == 5 && now->replaced == 2 && now->deleted == 1 && now->items == 2);
    CHECK(now->expired == 0 && now->evicted == 0 && now->memory_items == 2);
    CHECK(now->item_bytes == strlen("a"
                                    "one"
                                    "loaded"
                                    "loaded"));
    CHECK(now->memory_bytes > 0 && now->memory_bytes <= options.value.memory_bytes);
    CHECK(now->max_value_bytes == LARGEST_VALUE_BYTES);
    CHECK(now->gate_caution >= 0 && now->gate_caution <= 1);
}

static void check_limits(mlc_cache *cache) {
    static const char zeros[LARGEST_VALUE_BYTES + 1];
    const mlc_bytes longest = {zeros, MLC_CACHE_MAX_KEY_BYTES}, too_large = {zeros, sizeof zeros};
    CHECK(mlc_cache_put(cache, longest, longest, 0, NULL) == MLC_OK);
    CHECK(mlc_cache_put(cache, longest, too_large, 0, &error.value) == MLC_TOO_LARGE);
    CHECK(put(cache, "", "empty key") == MLC_BAD_ARGUMENT);
    mlc_cache_clear(cache);
    CHECK(get(cache, "a") == MLC_NOT_FOUND);
}

static void check_cache(mlc_cache_options chosen) {
    mlc_cache *cache = NULL;
    options.value = chosen;
    options.value.memory_bytes = 8 * MIB;
    options.value.max_value_bytes = LARGEST_VALUE_BYTES;
    CHECK(mlc_cache_create(&options.value, &cache, &error.value) == MLC_OK);
    check_put_and_get(cache);
    check_conditions(cache);
    check_callbacks(cache);
    check_stats(cache);
    check_limits(cache);
    mlc_cache_free(cache);
}

/* The message names the path, and so fills the whole of mlc_error. */
static void check_long_message(void) {
    static char path[sizeof(mlc_error) + GUARD_BYTES];
    mlc_cache_model *model = NULL;
    memset(path, 'x', sizeof path - 1);
    CHECK(mlc_cache_model_load(path, &model, &error.value) == MLC_IO_FAILED);
    CHECK(strstr(error.value.message, "xxx") && strlen(error.value.message) < sizeof(mlc_error));
}

int main(int argc, char **argv) {
    for (size_t i = 0; i < GUARD_COUNT; i++)
        memset(guards[i], GUARD, GUARD_BYTES);
    CHECK(argc == 4);
    mlc_cache_model *model = NULL;
    CHECK(mlc_cache_model_load(argv[1], &model, &error.value) == MLC_OK);

    check_cache((mlc_cache_options){0});
    check_cache((mlc_cache_options){.policy = "adaptive-clock", .goal = "writes", .seed = 1});
    check_cache((mlc_cache_options){.goal = "misses", .shards = 2});
    check_cache((mlc_cache_options){.policy = "ml-clock", .model = model});
    check_cache(
        (mlc_cache_options){.policy = "clock", .flash_path = argv[2], .flash_bytes = 16 * MIB});
    check_cache(
        (mlc_cache_options){.policy = "fifo", .trace_path = argv[3], .trace_sample_rate = 1});
    check_long_message();

    mlc_cache_model_free(model);
    mlc_item_free(&item.value);
    CHECK(guards_are_whole());
    return 0;
}
