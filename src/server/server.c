#include "server/monitor/events.h"

#include <stdlib.h>

uint64_t srv_total(const srv_server *server, size_t counter) {
    uint64_t sum = 0;
    for (size_t i = 0; i <= server->settings.threads; i++)
        sum += atomic_load_explicit(&server->threads[i].counts[counter], memory_order_relaxed);
    return sum;
}

static uint64_t count_misses(const void *server) {
    return srv_total(server, SRV_get_misses) + srv_total(server, SRV_touch_misses) +
           srv_total(server, SRV_incr_misses) + srv_total(server, SRV_decr_misses);
}

static mlc_status start_threads(srv_server *server, mlc_error *error) {
    size_t count = server->settings.threads + 1;
    server->threads = aligned_alloc(_Alignof(srv_thread), count * sizeof(srv_thread));
    if (!server->threads)
        return mlc_fail_memory(error);
    for (srv_thread *thread = server->threads; thread < server->threads + count; thread++) {
        *thread = (srv_thread){server, .clients.lock = PTHREAD_MUTEX_INITIALIZER,
                               .namespaces = SRV_NAMESPACES_INITIALIZER};
        srv_item_init(&thread->item, server->settings.hides_cas);
    }
    return MLC_OK;
}

static mlc_status start_cache(srv_server *server, mlc_error *error) {
    mlc_cache_options *options = &server->settings.cache;
    mlc_cache_stats stats;
    options->maintains_itself = options->never_waits = options->stamps_uses = true;
    options->on_loss = srv_note_loss;
    options->loss_context = server;
    MLC_TRY(mlc_cache_create(options, &server->cache, error));
    mlc_cache_get_stats(server->cache, &stats);
    /* The cache settles the real limit, and the protocols refuse values by that. */
    options->max_value_bytes = stats.max_value_bytes;
    srv_budget_follow_memory(&server->budget, options->memory_bytes);
    return MLC_OK;
}

/* A limit that left no room for the largest value would keep its sender waiting for ever. */
static uint64_t buffer_limit_of(const srv_settings *settings) {
    uint64_t least_bytes = 2 * settings->cache.max_value_bytes + MLC_MIB;
    return settings->buffer_limit_bytes ? MLC_MAX(settings->buffer_limit_bytes, least_bytes) : 0;
}

mlc_status srv_server_start(srv_server *server, mlc_error *error) {
    const srv_settings *settings = &server->settings;
    pthread_mutex_t *locks[] = {&server->lock, &server->log.lock, &server->prefixes.lock,
                                &server->budget.lock};
    for (size_t i = 0; i < MLC_COUNT(locks); i++)
        pthread_mutex_init(locks[i], NULL);
    server->verbosity = settings->verbosity;
    server->prefixes.is_on = settings->counts_prefixes;
    server->prefixes.delimiter = settings->prefix_delimiter;
    MLC_TRY(start_threads(server, error));
    MLC_TRY(start_cache(server, error));
    server->budget.limit_bytes = buffer_limit_of(settings);
    server->started_at = time(NULL);
    return settings->predicts_sizes
               ? srv_sizing_start(&server->sizing, server->cache, &settings->cache,
                                  (srv_miss_counter){count_misses, server}, error)
               : MLC_OK;
}

/* A flush that is still to come would be forgotten by the next run, so it is done now. */
mlc_status srv_server_stop(srv_server *server, mlc_error *error) {
    if (!server->threads)
        return MLC_OK;
    for (size_t i = 0; i < server->settings.threads; i++) {
        srv_item_free(&server->threads[i].item);
        srv_buffer_free(&server->threads[i].joined);
    }
    if (server->flush_at)
        mlc_cache_clear(server->cache);
    mlc_status status = mlc_cache_close(server->cache, error);
    srv_sizing_stop(&server->sizing);
    srv_prefixes_clear(&server->prefixes);
    free(server->threads);
    return status;
}
