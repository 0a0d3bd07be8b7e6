/* Policies from shared libraries, as include/mlclock/sim.h describes them. */
#ifndef MLC_POLICY_PLUGIN_H
#define MLC_POLICY_PLUGIN_H

#include "base/error.h"

/* Adds the library's policy to the table for the rest of the process. Not thread-safe. */
mlc_status mlc_plugin_load(const char *path, mlc_error *error);

#endif
