/* Writes a trace again in another format. */
#ifndef MLC_TRACE_CONVERT_H
#define MLC_TRACE_CONVERT_H

#include "trace/trace.h"

/* A key that is not a number becomes one, and distinct keys stay distinct. The format is a
 * recording just when the options ask for a key-value replay. */
mlc_status mlc_convert(const char *input, const mlc_trace_options *options,
                       const mlc_format *format, const char *output, mlc_error *error);

#endif
