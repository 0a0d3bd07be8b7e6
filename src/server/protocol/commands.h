/* The commands of the text protocol. A new one is a function here and a row in text.c. */
#ifndef MLC_SERVER_COMMANDS_H
#define MLC_SERVER_COMMANDS_H

#include "server/protocol/line.h"

/* Returns the last line of the reply, without its ending, or NULL if there is nothing to add. A
 * command that has written the text of that line itself returns "", which ends the line. */
typedef const char *srv_command(srv_line *line);

/* In classic.c. */
srv_command srv_classic_set, srv_classic_add, srv_classic_replace, srv_classic_append,
    srv_classic_prepend, srv_classic_cas, srv_classic_delete, srv_classic_incr, srv_classic_decr,
    srv_classic_touch;

/* In admin.c. */
srv_command srv_admin_flush_all, srv_admin_verbosity, srv_admin_memory_limit,
    srv_admin_refresh_certificates, srv_admin_crawler, srv_admin_stats, srv_admin_watch,
    srv_admin_version, srv_admin_quit, srv_admin_shutdown;

/* In login.c. It is given every line of a session that has yet to log in. */
srv_command srv_login_with_set;

/* In meta.c. */
srv_command srv_meta_get, srv_meta_set, srv_meta_delete, srv_meta_arithmetic, srv_meta_debug,
    srv_meta_no_op;

/* In retrieval.c. A `get` may have more keys than a line has words, so it is no srv_command. */
bool srv_is_retrieval(mlc_text name);
/* Starts a `get` if `text` is one, and returns the bytes before its keys; or else 0. `is_whole`
 * says that `text` reaches the end of its line. */
size_t srv_retrieval_start(srv_session *session, mlc_text text, bool is_whole);

#endif
