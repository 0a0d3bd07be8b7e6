/* What the command line chooses. */
#ifndef MLC_SERVER_SETTINGS_H
#define MLC_SERVER_SETTINGS_H

#include "base/error.h"
#include "mlclock/cache.h"

enum { SRV_MAX_ADDRESSES = 16, SRV_MAX_THREADS = 256 };

typedef enum srv_protocol { SRV_AUTO, SRV_TEXT, SRV_BINARY } srv_protocol;

typedef struct srv_settings {
    mlc_cache_options cache;
    const char *model_path;

    const char *addresses[SRV_MAX_ADDRESSES]; /* each a list, parted by commas */
    size_t address_count;
    unsigned tcp_port, udp_port; /* 0 is off */
    const char *socket_path;
    unsigned socket_mode, backlog;

    unsigned threads, max_connections, idle_seconds, verbosity;
    srv_protocol protocol;
    bool refuses_flush, allows_shutdown;

    bool is_daemon;
    const char *user, *pid_path;
} srv_settings;

/* Prints notices about flags that it ignores. After --help or --version it gives MLC_CANCELLED. */
mlc_status srv_settings_parse(int argc, char **argv, srv_settings *settings, mlc_error *error);

#endif
