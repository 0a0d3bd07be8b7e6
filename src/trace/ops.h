/* The names that traces give their operations, and what each means to the two kinds of replay. */
#ifndef MLC_TRACE_OPS_H
#define MLC_TRACE_OPS_H

#include "trace/event.h"
#include "trace/options.h"

/* A line's operation is an mlc_kv_op, or one of these, which no key-value replay ever sees. */
enum {
    MLC_LINE_GAT = MLC_KV_OPS, /* a get, and then an expire */
    MLC_LINE_UNKNOWN,
    MLC_LINE_OPS,
};

typedef uint8_t mlc_line_op;

/* Nor does it see this, as the `ttl_seconds` of a line whose TTL is already over. */
#define MLC_LINE_TTL_RUN_OUT (MLC_TTL_NOT_GIVEN - 1)

typedef struct mlc_named_op {
    mlc_op kind; /* as --ops sorts it in a replay of reads */
    mlc_line_op op;
    bool is_kv_store; /* the name is a cache's word for a write, and not a disk's or HTTP's */
} mlc_named_op;

/* By name, as in memcached's commands and HTTP, or as a SCSI opcode in hexadecimal. */
mlc_named_op mlc_parse_op(mlc_text cell);
mlc_op mlc_op_of_scsi(unsigned opcode);
/* A name that mlc_parse_op reads back. */
const char *mlc_line_op_name(mlc_line_op op);

#endif
