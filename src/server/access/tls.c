#include "server/access/tls.h"

#include "server/access/openssl.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>

struct srv_tls {
    const srv_tls_settings *settings;
    _Atomic time_t loaded_at;
    pthread_mutex_t lock; /* for `context`, of which each connection holds a reference */
    SSL_CTX *context;
};

const char *srv_tls_take_reason(void) {
    unsigned long code = openssl.ERR_get_error();
    const char *reason = ERR_GET_LIB(code) == ERR_LIB_SYS ? strerror(ERR_GET_REASON(code))
                                                          : openssl.ERR_reason_error_string(code);
    openssl.ERR_clear_error();
    return reason ? reason : "no reason was given";
}

static mlc_status fail(const char *subject, const char *action, mlc_error *error) {
    return mlc_fail(error, MLC_BAD_INPUT, "%s: cannot %s: %s", subject, action,
                    srv_tls_take_reason());
}

/* OpenSSL would otherwise ask at the terminal, and hold up a worker until someone answered. */
/* NOLINTNEXTLINE(readability-non-const-parameter): OpenSSL chooses the type */
static int refuse_passphrase(char *phrase, int capacity, int is_writing, void *context) {
    (void)phrase, (void)capacity, (void)is_writing, (void)context;
    return -1;
}

static mlc_status load_identity(SSL_CTX *context, const srv_tls_settings *settings,
                                mlc_error *error) {
    openssl.SSL_CTX_set_default_passwd_cb(context, refuse_passphrase);
    if (openssl.SSL_CTX_use_certificate_chain_file(context, settings->chain_path) != 1)
        return fail(settings->chain_path, "read a certificate in PEM", error);
    int format = settings->key_is_der ? SSL_FILETYPE_ASN1 : SSL_FILETYPE_PEM;
    if (openssl.SSL_CTX_use_PrivateKey_file(context, settings->key_path, format) != 1 ||
        openssl.SSL_CTX_check_private_key(context) != 1)
        return fail(settings->key_path, "read the certificate's key, which must have no passphrase",
                    error);
    return MLC_OK;
}

/* Only these authorities are trusted, and not the system's. */
static mlc_status load_authorities(SSL_CTX *context, const char *path, mlc_error *error) {
    STACK_OF(X509_NAME) *names = openssl.SSL_load_client_CA_file(path);
    openssl.SSL_CTX_set_client_CA_list(context, names);
    if (!names || openssl.SSL_CTX_load_verify_locations(context, path, NULL) != 1)
        return fail(path, "read certificates in PEM", error);
    return MLC_OK;
}

static mlc_status configure(SSL_CTX *context, const srv_tls_settings *settings, mlc_error *error) {
    static const int versions[] = {TLS1_VERSION, TLS1_1_VERSION, TLS1_2_VERSION, TLS1_3_VERSION};
    openssl.SSL_CTX_set_min_proto_version(context, versions[settings->min_version]);
    openssl.SSL_CTX_set_options(context, SSL_OP_NO_RENEGOTIATION | SSL_OP_CIPHER_SERVER_PREFERENCE);
    /* Many clients just close the socket. Every request says its own length, so none can be cut
     * short unnoticed. */
    openssl.SSL_CTX_set_options(context, SSL_OP_IGNORE_UNEXPECTED_EOF);
    openssl.SSL_CTX_set_mode(context,
                             SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER | SSL_MODE_RELEASE_BUFFERS);
    openssl.SSL_CTX_set_read_ahead(context, 1);
    if (!settings->resumes_sessions) {
        openssl.SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
        openssl.SSL_CTX_set_options(context, SSL_OP_NO_TICKET);
        openssl.SSL_CTX_set_num_tickets(context, 0);
    }
    if (settings->ciphers && openssl.SSL_CTX_set_cipher_list(context, settings->ciphers) != 1)
        return fail("-o ssl_ciphers", "choose any cipher", error);
    if (settings->authority_path)
        MLC_TRY(load_authorities(context, settings->authority_path, error));
    return load_identity(context, settings, error);
}

mlc_status srv_tls_reload(srv_tls *tls, mlc_error *error) {
    SSL_CTX *context = openssl.SSL_CTX_new(openssl.TLS_server_method());
    if (!context)
        return fail("TLS", "start", error);
    mlc_status status = configure(context, tls->settings, error);
    if (status == MLC_OK) {
        pthread_mutex_lock(&tls->lock);
        SSL_CTX *old = tls->context;
        tls->context = context;
        context = old;
        pthread_mutex_unlock(&tls->lock);
        tls->loaded_at = time(NULL);
    }
    openssl.SSL_CTX_free(context);
    return status;
}

mlc_status srv_tls_open(const srv_tls_settings *settings, srv_tls **tls, mlc_error *error) {
    MLC_TRY(srv_openssl_load(error));
    *tls = malloc(sizeof **tls);
    if (!*tls)
        return mlc_fail_memory(error);
    **tls = (srv_tls){settings, .lock = PTHREAD_MUTEX_INITIALIZER};
    return srv_tls_reload(*tls, error);
}

time_t srv_tls_loaded_at(const srv_tls *tls) {
    return tls->loaded_at;
}

SSL *srv_tls_accept(srv_tls *tls, int fd, srv_verification verification) {
    enum { REQUIRED = SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT };
    static const int modes[] = {[SRV_VERIFY_NONE] = SSL_VERIFY_NONE,
                                [SRV_VERIFY_IF_GIVEN] = SSL_VERIFY_PEER,
                                [SRV_VERIFY_ALWAYS] = REQUIRED,
                                [SRV_VERIFY_ONCE] = REQUIRED | SSL_VERIFY_CLIENT_ONCE};
    pthread_mutex_lock(&tls->lock);
    SSL *connection = openssl.SSL_new(tls->context);
    pthread_mutex_unlock(&tls->lock);
    /* A session from a port that asks for no certificate must not be resumed on one that does. */
    unsigned char realm = (unsigned char)verification;
    if (!connection || openssl.SSL_set_fd(connection, fd) != 1 ||
        openssl.SSL_set_session_id_context(connection, &realm, sizeof realm) != 1) {
        openssl.SSL_free(connection);
        openssl.ERR_clear_error();
        return NULL;
    }
    openssl.SSL_set_verify(connection, modes[verification], NULL);
    openssl.SSL_set_accept_state(connection);
    return connection;
}

void srv_tls_free(srv_tls *tls) {
    if (tls)
        openssl.SSL_CTX_free(tls->context);
    free(tls);
}
