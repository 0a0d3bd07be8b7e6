/* What the command line and the configuration file choose. */
#ifndef MLC_SERVER_SETTINGS_H
#define MLC_SERVER_SETTINGS_H

#include "base/error.h"
#include "mlclock/cache.h"

enum { SRV_MAX_ADDRESSES = 16, SRV_MAX_THREADS = 256 };

typedef enum srv_protocol { SRV_AUTO, SRV_TEXT, SRV_BINARY } srv_protocol;

/* memcached's numbers for -o ssl_verify_mode. */
typedef enum srv_verification {
    SRV_VERIFY_NONE,
    SRV_VERIFY_IF_GIVEN,
    SRV_VERIFY_ALWAYS,
    SRV_VERIFY_ONCE,
} srv_verification;

/* In the order of memcached's numbers for -o ssl_min_version. */
#define SRV_TLS_VERSIONS "tlsv1.0|tlsv1.1|tlsv1.2|tlsv1.3"

typedef struct srv_tls_settings {
    bool is_on, has_options;
    const char *chain_path, *key_path, *authority_path, *ciphers;
    bool key_is_der, resumes_sessions;
    srv_verification verification;
    unsigned min_version; /* among SRV_TLS_VERSIONS */
} srv_tls_settings;

typedef struct srv_settings {
    mlc_cache_options cache;
    const char *model_path;

    const char *addresses[SRV_MAX_ADDRESSES]; /* each a list, parted by commas */
    size_t address_count;
    unsigned tcp_port, udp_port; /* 0 is off */
    const char *socket_path;
    unsigned socket_mode, backlog;

    srv_tls_settings tls;
    const char *passwords_path;
    bool wants_sasl;

    unsigned threads, max_connections, idle_seconds, verbosity;
    uint64_t buffer_limit_bytes; /* 0 is none */
    size_t watcher_buffer_bytes;
    srv_protocol protocol;
    bool refuses_flush, refuses_dumps, refuses_watch, allows_shutdown, hides_cas;
    bool counts_prefixes, predicts_sizes;
    char prefix_delimiter;

    bool is_daemon, locks_memory;
    const char *user, *pid_path;

    struct srv_kept_text *kept; /* strings that the fields above point to */
} srv_settings;

srv_settings srv_usual_settings(void);
/* Prints notices about flags that it ignores. After --help or --version it gives MLC_CANCELLED.
 * Free the settings afterwards, whatever the result. */
mlc_status srv_settings_parse(int argc, char **argv, srv_settings *settings, mlc_error *error);
void srv_settings_free(srv_settings *settings);

#endif
