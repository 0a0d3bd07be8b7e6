/* Writes an output file, compressed if its name ends in .zst, .gz, .xz or .bz2. */
#ifndef MLC_TRACE_SINK_H
#define MLC_TRACE_SINK_H

#include "base/output.h"
#include "trace/codec.h"

/* All zero is a closed sink. */
typedef struct mlc_sink {
    mlc_output output;
    const mlc_codec *codec;
    void *encoder;
} mlc_sink;

mlc_status mlc_sink_open(mlc_sink *sink, const char *path, mlc_error *error);
mlc_status mlc_sink_write(mlc_sink *sink, char *data, size_t bytes, mlc_error *error);
/* Publishes the file. Close the sink afterwards, whatever the result. */
mlc_status mlc_sink_commit(mlc_sink *sink, mlc_error *error);
/* Drops whatever was not committed. */
void mlc_sink_close(mlc_sink *sink);

#endif
