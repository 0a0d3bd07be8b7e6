/* mlclockd's start and end. The order of the start matters:
 *
 * 1. Root is given up before any socket or file is opened, so all of them belong to the user.
 * 2. A daemon forks before any thread starts, since threads do not survive a fork.
 * 3. The sockets open before the cache is made, so a port that is taken fails early.
 * 4. The pid file and the word to a waiting parent come last, so either one means "serving".
 *
 * Whichever step fails, `main` undoes them all. Each part is safe to stop while it is all zero. */
#include "mlclock/model.h"
#include "server/net/network.h"
#include "server/process.h"
#include "server/recordings.h"

#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

enum { EXIT_USAGE = 2 };

/* In the order of their making. */
typedef struct program {
    srv_process process;
    srv_sockets sockets;
    mlc_cache_model *model;
    char recording_path[PATH_MAX];
    srv_server server;
    srv_network network;
} program;

static void choose_recording(program *p) {
    const char **path = &p->server.settings.cache.trace_path, *given = *path;
    *path = srv_free_recording_path(given, p->recording_path, sizeof p->recording_path);
    if (*path != given)
        fprintf(stderr, "mlclockd: %s exists, so this recording goes to %s\n", given, *path);
}

static mlc_status start_cache(program *p, mlc_error *error) {
    srv_server *server = &p->server;
    srv_settings *settings = &server->settings;
    if (settings->model_path)
        MLC_TRY(mlc_cache_model_load(settings->model_path, &p->model, error));
    settings->cache.model = p->model;
    settings->cache.maintains_itself = settings->cache.never_waits = true;
    if (settings->cache.trace_path)
        choose_recording(p);
    MLC_TRY(mlc_cache_create(&settings->cache, &server->cache, error));
    const char *note;
    mlc_cache_has_resumed(server->cache, &note);
    if (*note)
        fprintf(stderr, "mlclockd: %s\n", note);
    mlc_cache_stats stats;
    mlc_cache_get_stats(server->cache, &stats);
    /* The cache settles the real limit, and the protocols refuse values by that. */
    settings->cache.max_value_bytes = stats.max_value_bytes;

    server->threads =
        aligned_alloc(_Alignof(srv_thread), (settings->threads + 1) * sizeof(srv_thread));
    if (!server->threads)
        return mlc_fail_memory(error);
    for (size_t i = 0; i <= settings->threads; i++)
        server->threads[i] = (srv_thread){server, .namespaces = SRV_NAMESPACES_INITIALIZER};
    server->started_at = time(NULL);
    server->verbosity = settings->verbosity;
    return MLC_OK;
}

static mlc_status serve(program *p, int argc, char **argv, mlc_error *error) {
    srv_settings *settings = &p->server.settings;
    MLC_TRY(srv_settings_parse(argc, argv, settings, error));
    MLC_TRY(srv_process_begin(settings, &p->process, error));
    MLC_TRY(srv_sockets_open(settings, &p->sockets, error));
    MLC_TRY(start_cache(p, error));
    MLC_TRY(srv_network_start(&p->network, &p->server, &p->sockets, error));
    if (p->sockets.reaches_network)
        fputs("mlclockd: listening beyond loopback, with no authentication and no TLS\n", stderr);
    if (settings->verbosity)
        fprintf(stderr, "mlclockd: serving with %s in %" PRIu64 " MiB\n", settings->cache.policy,
                settings->cache.memory_bytes / MLC_MIB);
    MLC_TRY(srv_process_ready(settings, &p->process, error));
    srv_network_run(&p->network);
    return MLC_OK;
}

/* A flush that is still to come would be forgotten by the next run, so it is done now. */
static bool stop_cache(srv_server *server) {
    mlc_error error;
    if (server->flush_at)
        mlc_cache_clear(server->cache);
    if (mlc_cache_close(server->cache, &error) == MLC_OK)
        return true;
    fprintf(stderr, "mlclockd: %s; the next start will be empty\n", error.message);
    return false;
}

int main(int argc, char **argv) {
    program p = {.server.lock = PTHREAD_MUTEX_INITIALIZER};
    mlc_error error;
    mlc_status status = serve(&p, argc, argv, &error);
    srv_network_stop(&p.network);
    free(p.server.threads);
    srv_sockets_close(&p.sockets);
    bool is_saved = stop_cache(&p.server);
    mlc_cache_model_free(p.model);
    srv_process_end(&p.process);
    if (status == MLC_OK || status == MLC_CANCELLED)
        return is_saved ? EXIT_SUCCESS : EXIT_FAILURE;
    fprintf(stderr, "mlclockd: %s\n", error.message);
    return status == MLC_BAD_ARGUMENT ? EXIT_USAGE : EXIT_FAILURE;
}
