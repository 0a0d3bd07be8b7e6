/* The server's certificate, and whose it trusts. Any thread may call, apart from the first and the
 * last function. */
#ifndef MLC_SERVER_TLS_H
#define MLC_SERVER_TLS_H

#include "server/settings/settings.h"

#include <time.h>

typedef struct srv_tls srv_tls;
struct ssl_st;

/* `settings` must outlive it. Free `*tls` afterwards, whatever the result. */
mlc_status srv_tls_open(const srv_tls_settings *settings, srv_tls **tls, mlc_error *error);
/* Reads the files again, for the connections to come. After a failure, the old ones stay. */
mlc_status srv_tls_reload(srv_tls *tls, mlc_error *error);
time_t srv_tls_loaded_at(const srv_tls *tls);
/* The server's side of a new connection, which has yet to shake hands. NULL if memory ran out. */
struct ssl_st *srv_tls_accept(srv_tls *tls, int fd, srv_verification verification);
/* Why the last call into OpenSSL on this thread failed. It forgets the failure. */
const char *srv_tls_take_reason(void);
void srv_tls_free(srv_tls *tls);

#endif
