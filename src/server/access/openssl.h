/* OpenSSL is loaded only for a server that has TLS or passwords, since it takes nearly 2 MiB of
 * memory even while it is unused. Write `openssl.` before each of its functions and macros. */
#ifndef MLC_SERVER_OPENSSL_H
#define MLC_SERVER_OPENSSL_H

#include "base/error.h"

#include <openssl/crypto.h>
#include <openssl/err.h>
#include <openssl/sha.h>
#include <openssl/ssl.h>

/* clang-format off */
#define SRV_OPENSSL_FUNCTIONS(X) \
    X(CRYPTO_memcmp) X(SHA256) X(ERR_clear_error) X(ERR_get_error) X(ERR_reason_error_string) \
    X(TLS_server_method) X(SSL_CTX_new) X(SSL_CTX_free) X(SSL_CTX_ctrl) X(SSL_CTX_set_options) \
    X(SSL_CTX_set_num_tickets) X(SSL_CTX_set_cipher_list) X(SSL_CTX_set_default_passwd_cb) \
    X(SSL_CTX_use_certificate_chain_file) X(SSL_CTX_use_PrivateKey_file) \
    X(SSL_CTX_check_private_key) X(SSL_load_client_CA_file) X(SSL_CTX_set_client_CA_list) \
    X(SSL_CTX_load_verify_locations) X(SSL_new) X(SSL_free) X(SSL_set_fd) X(SSL_set_verify) \
    X(SSL_set_session_id_context) X(SSL_set_accept_state) X(SSL_is_init_finished) X(SSL_read) \
    X(SSL_write) X(SSL_has_pending) X(SSL_get_error) X(SSL_shutdown)
/* clang-format on */

#define SRV_POINTER_TO(function) __typeof__(function) *(function);
extern struct srv_openssl { SRV_OPENSSL_FUNCTIONS(SRV_POINTER_TO) } openssl;

/* Call before any thread starts. A second call is harmless. */
mlc_status srv_openssl_load(mlc_error *error);

#endif
