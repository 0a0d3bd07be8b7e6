/* Standard error: notices, and a progress bar when it is a terminal. */
#ifndef MLC_CLI_CONSOLE_H
#define MLC_CLI_CONSOLE_H

#include "base/observer.h"

const mlc_observer *cli_console(void);
/* Call before printing anything, so that no bar is left on the line. */
void cli_console_clear(void);

#endif
