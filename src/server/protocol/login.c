/* Logging in. Until that has succeeded, a session is given no other command. */
#include "server/protocol/commands.h"

#include <stdio.h>

static bool log_in(srv_session *session, mlc_text user, mlc_text password) {
    srv_thread *thread = session->thread;
    session->is_trusted = srv_passwords_accept(thread->server->passwords, user, password);
    srv_count(thread, SRV_auth_cmds, 1);
    srv_count(thread, SRV_auth_errors, !session->is_trusted);
    /* Not even the name is shown, since people type passwords there. */
    if (!session->is_trusted && thread->server->verbosity)
        fprintf(stderr, "mlclockd: connection %d failed to log in\n", thread->client_fd);
    return session->is_trusted;
}

/* set KEY FLAGS EXPTIME BYTES, and then the user and the password as its value. */
const char *srv_login_with_set(srv_line *line) {
    size_t value_bytes;
    if (line->word_count < 5 || !srv_word_is(line->words[0], "set") ||
        !srv_parse_length(line->words[4], &value_bytes))
        return "CLIENT_ERROR unauthenticated";
    if (value_bytes > SRV_MAX_LOGIN_BYTES + 1)
        return "CLIENT_ERROR authentication token too long";
    line->needs_more = line->following.length < value_bytes + SRV_CRLF_BYTES;
    if (line->needs_more)
        return NULL;
    line->value_bytes = value_bytes + SRV_CRLF_BYTES;
    mlc_text user, password = {line->following.data, value_bytes};
    if (memcmp(password.data + value_bytes, "\r\n", SRV_CRLF_BYTES) != 0)
        return "CLIENT_ERROR bad command line termination";
    mlc_text_split(&password, ' ', &user);
    if (!password.data)
        return "CLIENT_ERROR bad authentication token format";
    return log_in(line->session, user, password) ? "STORED" : "CLIENT_ERROR authentication failure";
}

/* RFC 4616: whom to act as, the user and the password, parted by zero bytes. Every user may do
 * everything, so the first makes no difference. */
bool srv_login_with_sasl(srv_session *session, mlc_text mechanism, mlc_text message) {
    mlc_text role, user = {0};
    if (srv_word_is(mechanism, SRV_SASL_MECHANISM) && mlc_text_split(&message, '\0', &role))
        mlc_text_split(&message, '\0', &user);
    return log_in(session, user, message);
}
