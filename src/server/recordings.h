/* A server that is restarted with the same options must start, and lose no recording. */
#ifndef MLC_SERVER_RECORDINGS_H
#define MLC_SERVER_RECORDINGS_H

#include "base/error.h"

/* If `path` is taken, gives the first free name of the form "trace.2.csv.zst" in its place. The
 * result is `path` itself, or lies in `buffer`. */
const char *srv_free_recording_path(const char *path, char *buffer, size_t buffer_bytes);

#endif
