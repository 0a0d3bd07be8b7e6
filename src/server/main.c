/* mlclockd's start and end. The order of the start matters:
 *
 * 1. Passwords and keys are read first, since perhaps only root may read them. Root is then given
 * up before any socket is opened or file made, so all of those belong to the user.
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

static mlc_status read_secrets(srv_server *server, mlc_error *error) {
    const srv_settings *settings = &server->settings;
    if (settings->passwords_path)
        MLC_TRY(srv_passwords_open(settings->passwords_path, &server->passwords, error));
    return settings->tls.is_on ? srv_tls_open(&settings->tls, &server->tls, error) : MLC_OK;
}

static mlc_status start_server(program *p, mlc_error *error) {
    srv_settings *settings = &p->server.settings;
    if (settings->model_path)
        MLC_TRY(mlc_cache_model_load(settings->model_path, &p->model, error));
    settings->cache.model = p->model;
    if (settings->cache.trace_path)
        choose_recording(p);
    MLC_TRY(srv_server_start(&p->server, error));
    const char *note;
    mlc_cache_has_resumed(p->server.cache, &note);
    if (*note)
        fprintf(stderr, "mlclockd: %s\n", note);
    return MLC_OK;
}

static void warn_of_exposure(const srv_sockets *sockets) {
    if (sockets->is_open_to_all || sockets->is_in_the_clear)
        fprintf(stderr, "mlclockd: listening beyond loopback, with %s%s%s\n",
                sockets->is_open_to_all ? "no authentication" : "",
                sockets->is_open_to_all && sockets->is_in_the_clear ? " and " : "",
                sockets->is_in_the_clear ? "no TLS" : "");
}

static mlc_status serve(program *p, int argc, char **argv, mlc_error *error) {
    srv_settings *settings = &p->server.settings;
    MLC_TRY(srv_settings_parse(argc, argv, settings, error));
    MLC_TRY(read_secrets(&p->server, error));
    MLC_TRY(srv_process_begin(settings, &p->process, error));
    MLC_TRY(srv_sockets_open(settings, &p->sockets, error));
    MLC_TRY(start_server(p, error));
    MLC_TRY(srv_network_start(&p->network, &p->server, &p->sockets, error));
    warn_of_exposure(&p->sockets);
    if (settings->verbosity)
        fprintf(stderr, "mlclockd: serving with %s in %" PRIu64 " MiB\n", settings->cache.policy,
                settings->cache.memory_bytes / MLC_MIB);
    MLC_TRY(srv_process_ready(settings, &p->process, error));
    srv_network_run(&p->network);
    return MLC_OK;
}

/* Returns false if the state could not be saved. */
static bool stop(program *p) {
    mlc_error error;
    srv_network_stop(&p->network);
    srv_sockets_close(&p->sockets);
    bool is_saved = srv_server_stop(&p->server, &error) == MLC_OK;
    if (!is_saved)
        fprintf(stderr, "mlclockd: %s; the next start will be empty\n", error.message);
    mlc_cache_model_free(p->model);
    srv_process_end(&p->process);
    srv_tls_free(p->server.tls);
    srv_passwords_free(p->server.passwords);
    srv_settings_free(&p->server.settings);
    return is_saved;
}

int main(int argc, char **argv) {
    program p = {0};
    mlc_error error;
    mlc_status status = serve(&p, argc, argv, &error);
    bool is_saved = stop(&p);
    if (status == MLC_OK || status == MLC_CANCELLED)
        return is_saved ? EXIT_SUCCESS : EXIT_FAILURE;
    fprintf(stderr, "mlclockd: %s\n", error.message);
    return status == MLC_BAD_ARGUMENT ? EXIT_USAGE : EXIT_FAILURE;
}
