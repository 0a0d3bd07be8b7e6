/* Writes key-value traffic in the form of the server's recordings. */
#ifndef MLC_TRACE_RECORDING_H
#define MLC_TRACE_RECORDING_H

#include "trace/format.h"

#define MLC_RECORDING_HEADER "time,key,key_size,value_size,op,ms,ttl,namespace,fill\n"

typedef struct mlc_recorded {
    mlc_kv_event event; /* its time is written as it is */
    uint64_t key, key_bytes, value_bytes;
} mlc_recorded;

extern const mlc_format mlc_format_recording;

/* Fails if the format's `name`, which may be NULL, or else the path asks for another format. */
mlc_status mlc_recording_for_output(const char *name, const char *path, mlc_error *error);
/* Returns the bytes that it put in `out`, which are at most MLC_RECORD_MAX_BYTES. */
size_t mlc_recording_write(const mlc_recorded *line, char *out);

#endif
