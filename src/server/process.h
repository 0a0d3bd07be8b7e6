/* Being a daemon: privileges, limits, the background, and the pid file. */
#ifndef MLC_SERVER_PROCESS_H
#define MLC_SERVER_PROCESS_H

#include "server/settings/settings.h"

typedef struct srv_process {
    int ready_fd; /* the parent of a daemon waits on this; -1 if there is none */
    const char *pid_path;
} srv_process;

/* Call before any thread starts. Under -d the parent stays in here, and exits once the child is
 * serving or has failed, with a status that says which. */
mlc_status srv_process_begin(const srv_settings *settings, srv_process *process, mlc_error *error);
mlc_status srv_process_ready(const srv_settings *settings, srv_process *process, mlc_error *error);
void srv_process_end(const srv_process *process);

#endif
