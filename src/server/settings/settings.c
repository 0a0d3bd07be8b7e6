/* The defaults, and the checks of options against each other. */
#include "server/settings/parts.h"

#include <stdlib.h>

enum { UNSET_PORT = 65536, USUAL_PORT = 11211, TLS_1_2 = 2 };
#define UNSET_LIMIT UINT64_MAX

/* The usual limit on buffers is the largest of these three. */
#define MIN_USUAL_BUFFER_BYTES (32 * MLC_MIB)
enum { MEMORY_BYTES_PER_BUFFER_BYTE = 32, BUFFER_BYTES_PER_CONNECTION = 32768 };

srv_settings srv_usual_settings(void) {
    return (srv_settings){.cache.memory_bytes = 64 * MLC_MIB,
                          .tcp_port = UNSET_PORT,
                          .socket_mode = 0700,
                          .backlog = 1024,
                          .tls.min_version = TLS_1_2,
                          .threads = 4,
                          .max_connections = 1024,
                          .buffer_limit_bytes = UNSET_LIMIT,
                          .watcher_buffer_bytes = 256 * MLC_KIB,
                          .predicts_sizes = true,
                          .prefix_delimiter = ':'};
}

static void fill_in(srv_settings *settings) {
    if (settings->tcp_port == UNSET_PORT)
        settings->tcp_port = settings->udp_port ? settings->udp_port : USUAL_PORT;
    if (settings->address_count == 0)
        settings->addresses[settings->address_count++] = "127.0.0.1";
    if (!settings->cache.policy)
        settings->cache.policy = settings->model_path ? "ml-clock" : "adaptive-clock";
    if (settings->wants_sasl && !settings->passwords_path)
        settings->passwords_path = getenv("MEMCACHED_SASL_PWDB");
    if (!settings->tls.key_path)
        settings->tls.key_path = settings->tls.chain_path;
    uint64_t by_memory = settings->cache.memory_bytes / MEMORY_BYTES_PER_BUFFER_BYTE;
    uint64_t by_connections = (uint64_t)settings->max_connections * BUFFER_BYTES_PER_CONNECTION;
    if (settings->buffer_limit_bytes == UNSET_LIMIT)
        settings->buffer_limit_bytes =
            MLC_MAX(MIN_USUAL_BUFFER_BYTES, MLC_MAX(by_memory, by_connections));
}

/* NULL if they agree. */
static const char *find_conflict(const srv_settings *settings) {
    const mlc_cache_options *cache = &settings->cache;
    const srv_tls_settings *tls = &settings->tls;
    if (!cache->flash_path != !cache->flash_bytes)
        return "--flash and --flash-size go together";
    if (cache->flash_write_bytes_per_second && !cache->flash_path)
        return "--flash-writes needs --flash";
    if (cache->never_evicts && cache->flash_path)
        return "-M cannot go with an SSD tier, which is filled by evicting";
    if (cache->trace_sample_rate > 0 && !cache->trace_path)
        return "--record-sample needs --record";
    if (tls->has_options && !tls->is_on)
        return "the ssl options need -Z, and going on without it would be less secure than you "
               "asked";
    if (tls->is_on && !tls->chain_path)
        return "-Z needs a certificate: give -o ssl_chain_cert=FILE";
    if (tls->is_on && settings->socket_path)
        return "a Unix socket has no TLS, so -s cannot go with -Z";
    if (tls->verification != SRV_VERIFY_NONE && !tls->authority_path)
        return "-o ssl_verify_mode needs the authorities to trust: give -o ssl_ca_cert=FILE";
    if (settings->wants_sasl && !settings->passwords_path)
        return "-S needs a file of passwords: give -Y FILE, or set MEMCACHED_SASL_PWDB";
    if (settings->udp_port && (tls->is_on || settings->passwords_path))
        return "UDP has neither TLS nor passwords, so -U cannot go with -Z, -Y or -S";
    return NULL;
}

mlc_status srv_settings_parse(int argc, char **argv, srv_settings *settings, mlc_error *error) {
    *settings = srv_usual_settings();
    MLC_TRY(srv_apply_flags(argc, argv, false, settings, error));
    fill_in(settings);
    const char *conflict = find_conflict(settings);
    return conflict ? mlc_fail(error, MLC_BAD_ARGUMENT, "%s", conflict) : MLC_OK;
}
