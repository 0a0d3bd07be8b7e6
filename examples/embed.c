/* A look-aside cache in front of a pretend database.
 *
 *     cc embed.c $(pkg-config --cflags --libs mlclock) -o embed */
#include <mlclock/cache.h>

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

static mlc_status query(void *context, mlc_bytes key, mlc_item *item, mlc_error *error) {
    (void)error;
    char row[200];
    int length = snprintf(row, sizeof row, "the profile of %-150.*s", (int)key.length,
                          (const char *)key.data);
    ++*(uint64_t *)context;
    item->ttl_seconds = 300;
    return mlc_item_set(item, row, (size_t)length);
}

int main(void) {
    mlc_cache *cache;
    mlc_error error;
    mlc_item item = {0};
    uint64_t queries = 0;
    mlc_status status =
        mlc_cache_create(&(mlc_cache_options){.memory_bytes = 4 << 20}, &cache, &error);
    for (int i = 0; i < 1000000 && status == MLC_OK; i++) {
        char key[32];
        snprintf(key, sizeof key, "user:%d", rand() % (1 << rand() % 20)); /* a few are popular */
        status = mlc_cache_get_or_load(cache, mlc_string(key), query, &queries, &item, &error);
    }
    if (status == MLC_OK) {
        mlc_cache_stats stats;
        mlc_cache_get_stats(cache, &stats);
        printf("%" PRIu64 " hits, %" PRIu64 " misses, %" PRIu64 " queries\n", stats.hits,
               stats.misses, queries);
        printf("%" PRIu64 " items in %" PRIu64 " bytes\n", stats.items, stats.memory_bytes);
        printf("%" PRIu64 " promotions made, %" PRIu64 " skipped\n", stats.promotions,
               stats.skipped_promotions);
    } else {
        fprintf(stderr, "embed: %s\n", error.message);
    }
    mlc_item_free(&item);
    mlc_cache_free(cache);
    return status != MLC_OK;
}
