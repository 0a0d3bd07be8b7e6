/* From a command line to the command that it names. The program and the Python package both come
 * through here. */
#ifndef MLC_CLI_DISPATCH_H
#define MLC_CLI_DISPATCH_H

#include "base/observer.h"

#include <stdio.h>

void cli_print_overview(FILE *out);

/* `argv` starts with the subcommand and ends with NULL. An embedded command writes only the files
 * that it is asked for, and nothing to standard output. */
mlc_status cli_dispatch(int argc, char **argv, const mlc_observer *observer, bool is_embedded,
                        mlc_error *error);

#endif
