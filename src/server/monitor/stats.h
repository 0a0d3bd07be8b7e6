#ifndef MLC_SERVER_STATS_H
#define MLC_SERVER_STATS_H

#include "server/server.h"

typedef void srv_stat_writer(void *context, const char *name, const char *value);

/* `group` is empty for the general figures. False if there is no such group. */
bool srv_stats_write(srv_server *server, mlc_text group, srv_stat_writer *write, void *context);
void srv_stats_reset(srv_server *server);

#endif
